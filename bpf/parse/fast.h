// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The short cut for most traffic: TCP straight over IP, with the options that Linux sends.
// It accepts only what parse.h would read in the same way. Every instruction counts here,
// so neighbouring fields are tested together.
#pragma once

#include "parse/frame.h"
#include "parse/headers.h"

#define IPV4_WITHOUT_OPTIONS 0x45
// NOP, NOP, then kind 8 of length 10.
#define TIMESTAMP_OPTION_PREFIX 0x0101080a
#define TIMESTAMP_OPTION_SPACE 12

// MSS, SACK permitted, timestamps, NOP and window scale.
#define HANDSHAKE_OPTION_SPACE 20

// The header length and the flags that segments in mid-connection agree in.
#define TCP_SHAPE(length) bpf_htons((length) / 4 << 12 | TCP_ACK)
#define TCP_SHAPE_MASK bpf_htons(0xf000 | TCP_ACK | TCP_SYN | TCP_FIN | TCP_RST)

// Which segments are accepted.
enum segment_sort {
	// With an open window, too.
	MID_CONNECTION,
	ANY_SEGMENT,
};

static __always_inline __u32 link_length(struct frame frame)
{
	return frame.ethernet ? sizeof(struct ethernet_header) : frame.start;
}

static __always_inline bool link_carries(struct frame frame, const struct ethernet_header *link, __u16 type)
{
	return (frame.ethernet ? link->type : frame.type) == bpf_htons(type);
}

// Whether length bytes follow from, which is at offset. A multi-buffer XDP frame
// fails this, and goes to the general parser.
static __always_inline bool holds_datagram(struct frame frame, const void *from, __u32 offset, __u64 length,
                                           const void *end)
{
	return frame.source == FROM_XDP ? length <= (__u64)(end - from) : offset + length <= frame.skb->len;
}

static __always_inline bool take_handshake_options(const __be32 *option, const void *end,
                                                   struct packet *packet)
{
	if ((void *)option + HANDSHAKE_OPTION_SPACE > end || bpf_ntohl(option[0]) >> 16 != 0x0204 ||
	    option[1] != bpf_htonl(0x0402080a) || bpf_ntohl(option[4]) >> 8 != 0x010303)
		return false;
	take_timestamps(packet, bpf_ntohl(option[2]), bpf_ntohl(option[3]));
	return true;
}

static __always_inline bool parse_fast_tcp(const struct tcp_header *tcp, __s64 length, const void *end,
                                           struct packet *packet, enum segment_sort sort)
{
	const __be32 *option = (const void *)(tcp + 1);
	__u32 shape = *(const __be16 *)&tcp->words & TCP_SHAPE_MASK;

	if (sort == ANY_SEGMENT)
		shape = (shape & bpf_htons(0xf000)) | bpf_htons(TCP_ACK);
	if (likely(shape == TCP_SHAPE(sizeof(*tcp) + TIMESTAMP_OPTION_SPACE))) {
		if (unlikely((void *)(option + 3) > end || *option != bpf_htonl(TIMESTAMP_OPTION_PREFIX)))
			return false;
		length -= TIMESTAMP_OPTION_SPACE;
		take_timestamps(packet, bpf_ntohl(option[1]), bpf_ntohl(option[2]));
	} else if (sort == ANY_SEGMENT && shape == TCP_SHAPE(sizeof(*tcp) + HANDSHAKE_OPTION_SPACE)) {
		if (!take_handshake_options(option, end, packet))
			return false;
		length -= HANDSHAKE_OPTION_SPACE;
	} else if (unlikely(shape != TCP_SHAPE(sizeof(*tcp)))) {
		return false;
	}
	length -= sizeof(*tcp);
	if (unlikely(length < 0 || (sort == MID_CONNECTION && !tcp->window)))
		return false;
	take_tcp(packet, tcp);
	if (sort == MID_CONNECTION) {
		// Stating what is known lets the compiler drop the matchers' rare cases.
		packet->flags = TCP_ACK | (tcp->flags & TCP_PSH);
		packet->zero_window = false;
	}
	packet->payload = length;
	// It held the end of the datagram.
	packet->payload_offset -= length;
	hash_connection(packet);
	return true;
}

// Whether the frame has room for TCP behind an IPv4 header without options.
static __always_inline bool carries_ipv4(struct frame frame)
{
	const void *start = linear_start(frame);
	const struct ipv4_header *ip = start + link_length(frame);

	return (void *)(ip + 1) + sizeof(struct tcp_header) <= linear_end(frame) &&
	       link_carries(frame, start, ETHER_IPV4) && ip->version_words == IPV4_WITHOUT_OPTIONS;
}

// Only after carries_ipv4.
static __always_inline bool parse_fast_ipv4(struct frame frame, struct packet *packet, enum segment_sort sort)
{
	const void *end = linear_end(frame);
	const struct ipv4_header *ip = linear_start(frame) + link_length(frame);
	// The fragment fields, the TTL and the protocol.
	const __be32 *middle = (const void *)&ip->fragment;

	if (unlikely((*middle & bpf_htonl((IPV4_FRAGMENT_OFFSET | IPV4_MORE_FRAGMENTS) << 16 | 0xff)) !=
	             bpf_htonl(PROTO_TCP)))
		return false;
	__u64 length = bpf_ntohs(ip->length);
	if (unlikely(!holds_datagram(frame, ip, link_length(frame), length, end)))
		return false;
	packet->bytes = length;
	packet->payload_offset = link_length(frame) + length;
	take_ipv4(packet, ip);
	return parse_fast_tcp((const void *)(ip + 1), length - sizeof(*ip), end, packet, sort);
}

static __always_inline bool parse_fast_ipv6(struct frame frame, struct packet *packet, enum segment_sort sort)
{
	const void *start = linear_start(frame), *end = linear_end(frame);
	const struct ipv6_header *ip = start + link_length(frame);

	if ((void *)(ip + 1) + sizeof(struct tcp_header) > end || !link_carries(frame, start, ETHER_IPV6) ||
	    ip->version_class >> 4 != 6 || ip->proto != PROTO_TCP)
		return false;
	__u64 length = bpf_ntohs(ip->payload_length);
	if (unlikely(!holds_datagram(frame, ip + 1, link_length(frame) + sizeof(*ip), length, end)))
		return false;
	packet->bytes = sizeof(*ip) + length;
	packet->payload_offset = link_length(frame) + packet->bytes;
	take_ipv6(packet, ip);
	return parse_fast_tcp((const void *)(ip + 1), length, end, packet, sort);
}

static __always_inline bool parse_fast(struct frame frame, struct packet *packet, enum segment_sort sort)
{
	return carries_ipv4(frame) ? parse_fast_ipv4(frame, packet, sort)
	                           : parse_fast_ipv6(frame, packet, sort);
}
