// SPDX-License-Identifier: MIT OR GPL-2.0-only
// TCP with its options, UDP with DNS, and ICMP echo.
#pragma once

#include "cursor.h"

#define OPTION_END 0
#define OPTION_NOP 1
#define OPTION_SACK 5
#define OPTION_TIMESTAMPS 8

#define PORT_DNS 53
#define PORT_VXLAN 4789
#define PORT_GENEVE 6081
// Linux's default, which is older than the standard.
#define PORT_LINUX_VXLAN 8472

#define DNS_IS_ANSWER 0x8000

#define ICMP_ECHO_REQUEST 8
#define ICMP_ECHO_REPLY 0
#define ICMPV6_ECHO_REQUEST 128
#define ICMPV6_ECHO_REPLY 129

struct tcp_option {
	__u8 kind;
	__u8 length;
};

struct dns_header {
	__be16 id;
	__be16 flags;
	__be16 counts[4];
};

struct sack_edges {
	__be32 left, right;
};

static __always_inline enum layer parse_tcp(struct frame frame, struct cursor *cursor, struct packet *packet)
{
	HEADER_AT(struct tcp_header, tcp, frame, cursor->offset);

	if (!tcp)
		return UNPARSED;
	__u32 header_length = tcp_header_length(tcp);
	__u32 payload_start = cursor->offset + header_length;
	if (header_length < sizeof(*tcp) || payload_start > cursor->end)
		return UNPARSED;
	take_tcp(packet, tcp);
	packet->payload = cursor->end - payload_start;
	cursor->end = payload_start;
	return advance(cursor, sizeof(*tcp), header_length > sizeof(*tcp) ? LAYER_TCP_OPTION : PARSED);
}

static __always_inline void parse_sack(struct frame frame, __u32 offset, __u32 blocks, struct packet *packet)
{
	for (__u32 i = 0; i < MAX_SACK_BLOCKS; i++) {
		if (i >= blocks)
			return;
		HEADER_AT(struct sack_edges, edges, frame, offset + i * (__u32)sizeof(struct sack_edges));
		if (!edges)
			return;
		__u32 left = bpf_ntohl(edges->left), right = bpf_ntohl(edges->right);
		if (before(left, right)) {
			packet->sack[i] = (struct sack_block){.left = left, .length = right - left};
			packet->has_sack = true;
		}
	}
}

static __always_inline void parse_timestamps(struct frame frame, __u32 offset, struct packet *packet)
{
	HEADER_AT(struct tcp_timestamps, timestamps, frame, offset);

	if (timestamps)
		take_timestamps(packet, timestamps);
}

// A malformed option ends the list but not the parse, as in TCP itself.
static __always_inline enum layer parse_tcp_option(struct frame frame, struct cursor *cursor,
                                                   struct packet *packet)
{
	HEADER_AT(struct tcp_option, option, frame, cursor->offset);

	if (!option || option->kind == OPTION_END)
		return PARSED;
	__u32 length = 1;
	if (option->kind != OPTION_NOP) {
		length = option->length;
		if (length < sizeof(*option) || cursor->offset + length > cursor->end)
			return PARSED;
		if (option->kind == OPTION_TIMESTAMPS &&
		    length == sizeof(*option) + sizeof(struct tcp_timestamps))
			parse_timestamps(frame, cursor->offset + sizeof(*option), packet);
		else if (option->kind == OPTION_SACK)
			parse_sack(frame, cursor->offset + sizeof(*option),
			           (length - sizeof(*option)) / sizeof(struct sack_edges), packet);
	}
	cursor->offset += length;
	return cursor->offset < cursor->end ? LAYER_TCP_OPTION : PARSED;
}

static __always_inline enum layer parse_echo(struct frame frame, struct cursor *cursor, struct packet *packet,
                                             __u8 request_type, __u8 reply_type)
{
	HEADER_AT(struct echo_header, echo, frame, cursor->offset);

	if (!echo)
		return UNPARSED;
	if (echo->type != request_type && echo->type != reply_type)
		return NOTHING_TO_TIME;
	packet->proto = PROTO_ICMP;
	packet->sport = packet->dport = 0;
	packet->payload = cursor->end - cursor->offset - sizeof(*echo);
	packet->flags = echo->type == request_type ? NUMBERED_REQUEST : NUMBERED_REPLY;
	packet->seq = bpf_ntohl(echo->id_seq);
	return advance(cursor, sizeof(*echo), PARSED);
}

static __always_inline enum layer layer_of_ports(__u16 sport, __u16 dport)
{
	// DNS first: its answer goes to whatever port the client drew.
	if (sport == PORT_DNS || dport == PORT_DNS)
		return LAYER_DNS;
	if (dport == PORT_VXLAN || dport == PORT_LINUX_VXLAN)
		return LAYER_VXLAN;
	return dport == PORT_GENEVE ? LAYER_GENEVE : PARSED;
}

static __always_inline enum layer parse_udp(struct frame frame, struct cursor *cursor, struct packet *packet)
{
	HEADER_AT(struct udp_header, udp, frame, cursor->offset);

	if (!udp)
		return UNPARSED;
	packet->proto = PROTO_UDP;
	packet->sport = udp->sport;
	packet->dport = udp->dport;
	packet->payload = cursor->end - cursor->offset - sizeof(*udp);
	return advance(cursor, sizeof(*udp), layer_of_ports(bpf_ntohs(udp->sport), bpf_ntohs(udp->dport)));
}

static __always_inline enum layer parse_dns(struct frame frame, struct cursor *cursor, struct packet *packet)
{
	HEADER_AT(struct dns_header, dns, frame, cursor->offset);

	if (!dns)
		return UNPARSED;
	packet->flags = dns->flags & bpf_htons(DNS_IS_ANSWER) ? NUMBERED_REPLY : NUMBERED_REQUEST;
	packet->seq = bpf_ntohs(dns->id);
	return advance(cursor, sizeof(*dns), PARSED);
}
