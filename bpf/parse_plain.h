// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The short cut for most traffic: TCP straight over IP, with no option but a
// timestamp. It accepts only what parse.h would read in the same way.
#pragma once

#include "frame.h"
#include "headers.h"

#define IPV4_WITHOUT_OPTIONS 0x45
// NOP, NOP, then kind 8 of length 10.
#define TIMESTAMP_OPTION_PREFIX 0x0101080a
#define TIMESTAMP_OPTION_SPACE 12

static __always_inline bool parse_plain_tcp(struct frame frame, const struct tcp_header *tcp, __u32 length,
                                            struct packet *packet)
{
	__u32 header_length = tcp_header_length(tcp);
	const __be32 *option = (const void *)(tcp + 1);

	if (header_length != sizeof(*tcp)) {
		if (unlikely(header_length != sizeof(*tcp) + TIMESTAMP_OPTION_SPACE ||
		             (void *)(option + 1) > linear_end(frame) ||
		             *option != bpf_htonl(TIMESTAMP_OPTION_PREFIX)))
			return false;
	}
	if (unlikely(length < header_length))
		return false;
	take_tcp(packet, tcp);
	packet->payload = length - header_length;
	hash_conversation(packet);
	return true;
}

static __always_inline bool parse_plain(struct frame frame, bool ethernet, struct packet *packet)
{
	const __u32 link_length = ethernet ? sizeof(struct ethernet_header) : 0;
	const struct ethernet_header *link = linear_start(frame);
	const struct ipv4_header *ipv4 = (const void *)link + link_length;
	const struct ipv6_header *ipv6 = (const void *)ipv4;

	if (unlikely((void *)(ipv4 + 1) + sizeof(struct tcp_header) > linear_end(frame)))
		return false;
	__be16 type = ethernet ? link->type : frame.skb->protocol;

	if (likely(type == bpf_htons(ETHER_IPV4))) {
		packet->bytes = bpf_ntohs(ipv4->length);
		if (unlikely(ipv4->version_words != IPV4_WITHOUT_OPTIONS || ipv4->proto != PROTO_TCP ||
		             ipv4->fragment & bpf_htons(IPV4_FRAGMENT_OFFSET | IPV4_MORE_FRAGMENTS) ||
		             packet->bytes < sizeof(*ipv4) ||
		             link_length + packet->bytes > quick_length(frame)))
			return false;
		take_ipv4(packet, ipv4);
		return parse_plain_tcp(frame, (const void *)(ipv4 + 1), packet->bytes - sizeof(*ipv4),
		                       packet);
	}
	if (type != bpf_htons(ETHER_IPV6) ||
	    (void *)(ipv6 + 1) + sizeof(struct tcp_header) > linear_end(frame))
		return false;
	packet->bytes = sizeof(*ipv6) + bpf_ntohs(ipv6->payload_length);
	if (unlikely(ipv6->version_class >> 4 != 6 || ipv6->proto != PROTO_TCP ||
	             link_length + packet->bytes > quick_length(frame)))
		return false;
	take_ipv6(packet, ipv6);
	return parse_plain_tcp(frame, (const void *)(ipv6 + 1), packet->bytes - sizeof(*ipv6), packet);
}
