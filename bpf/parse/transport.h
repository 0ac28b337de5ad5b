// SPDX-License-Identifier: MIT OR GPL-2.0-only
// TCP with its options, UDP with DNS, and ICMP echo.
#pragma once

#include "parse/cursor.h"
#include "tables/servers.h"

#define OPTION_END 0
#define OPTION_NOP 1
#define OPTION_SACK 5
#define OPTION_TIMESTAMPS 8

#define PORT_DNS 53
#define PORT_GTP 2152
#define PORT_VXLAN 4789
#define PORT_GENEVE 6081
// Linux's default, which is older than the standard.
#define PORT_LINUX_VXLAN 8472

#define DNS_IS_ANSWER 0x8000
#define DNS_OPCODE 0x7800
#define DNS_RESPONSE_CODE 0x000f

#define ICMP_ECHO_REQUEST 8
#define ICMP_ECHO_REPLY 0
#define ICMP_UNREACHABLE 3
#define ICMP_NEEDS_FRAGMENTS 4
#define ICMP_TIME_EXCEEDED 11
#define ICMP_PARAMETER_PROBLEM 12
#define ICMPV6_UNREACHABLE 1
#define ICMPV6_TIME_EXCEEDED 3
#define ICMPV6_PARAMETER_PROBLEM 4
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

// An option's numbers follow two bytes, and the verifier allows no unaligned read of a copy.
struct option_pair {
	__be16 first[2], second[2];
};

static __always_inline __u32 option_number(const __be16 halves[2])
{
	return (__u32)bpf_ntohs(halves[0]) << 16 | bpf_ntohs(halves[1]);
}

// An ICMP error need quote no more than the ports and the sequence number.
static __always_inline enum layer parse_quoted_tcp(const struct cursor *cursor, struct packet *packet)
{
	const struct tcp_header *tcp = (const void *)cursor->header;

	if (cursor->copied < __builtin_offsetof(struct tcp_header, ack))
		return UNPARSED;
	packet->proto = PROTO_TCP;
	packet->sport = tcp->sport;
	packet->dport = tcp->dport;
	packet->seq = bpf_ntohl(tcp->seq);
	return PARSED;
}

static __always_inline enum layer parse_tcp(struct cursor *cursor, struct packet *packet)
{
	HEADER(struct tcp_header, tcp, cursor);

	if (packet->context & QUOTED)
		return parse_quoted_tcp(cursor, packet);
	if (!tcp)
		return UNPARSED;
	__u32 header_length = tcp_header_length(tcp);
	__u32 payload_start = cursor->offset + header_length;
	if (header_length < sizeof(*tcp) || payload_start > cursor->end)
		return UNPARSED;
	take_tcp(packet, tcp);
	packet->payload = cursor->end - payload_start;
	packet->payload_offset = cursor->end = payload_start;
	return advance(cursor, sizeof(*tcp), header_length > sizeof(*tcp) ? LAYER_TCP_OPTION : PARSED);
}

static __always_inline void parse_sack(const struct cursor *cursor, __u32 blocks, struct packet *packet)
{
#pragma unroll
	for (__u32 i = 0; i < MAX_SACK_BLOCKS; i++) {
		if (i >= blocks)
			return;
		HEADER_AFTER(struct option_pair, edges, cursor,
		             sizeof(struct tcp_option) + i * sizeof(*edges));
		if (!edges)
			return;
		__u32 left = option_number(edges->first), right = option_number(edges->second);
		if (before(left, right)) {
			packet->sack[i] = (struct sack_block){.left = left, .length = right - left};
			packet->has_sack = true;
		}
	}
}

static __always_inline void parse_timestamps(const struct cursor *cursor, struct packet *packet)
{
	HEADER_AFTER(struct option_pair, timestamps, cursor, sizeof(struct tcp_option));

	if (timestamps)
		take_timestamps(packet, option_number(timestamps->first), option_number(timestamps->second));
}

// A malformed option ends the list but not the parse, as in TCP itself.
static __always_inline enum layer parse_tcp_option(struct cursor *cursor, struct packet *packet)
{
	HEADER(struct tcp_option, option, cursor);

	if (!option || option->kind == OPTION_END)
		return PARSED;
	__u32 length = 1;
	if (option->kind != OPTION_NOP) {
		length = option->length;
		if (length < sizeof(*option) || cursor->offset + length > cursor->end)
			return PARSED;
		if (option->kind == OPTION_TIMESTAMPS &&
		    length == sizeof(*option) + sizeof(struct option_pair))
			parse_timestamps(cursor, packet);
		else if (option->kind == OPTION_SACK)
			parse_sack(cursor, (length - sizeof(*option)) / sizeof(struct option_pair), packet);
	}
	cursor->offset += length;
	return cursor->offset < cursor->end ? LAYER_TCP_OPTION : PARSED;
}

// A packet that was only too large is sent again, and so is not refused.
static __always_inline bool is_refusal(const struct echo_header *icmp, bool ipv6)
{
	if (ipv6)
		return icmp->type == ICMPV6_UNREACHABLE || icmp->type == ICMPV6_TIME_EXCEEDED ||
		       icmp->type == ICMPV6_PARAMETER_PROBLEM;
	return (icmp->type == ICMP_UNREACHABLE && icmp->code != ICMP_NEEDS_FRAGMENTS) ||
	       icmp->type == ICMP_TIME_EXCEEDED || icmp->type == ICMP_PARAMETER_PROBLEM;
}

// An error stands for the packet that it quotes.
static __always_inline enum layer parse_icmp(struct cursor *cursor, struct packet *packet, bool ipv6)
{
	__u8 request_type = ipv6 ? ICMPV6_ECHO_REQUEST : ICMP_ECHO_REQUEST,
	     reply_type = ipv6 ? ICMPV6_ECHO_REPLY : ICMP_ECHO_REPLY;
	HEADER(struct echo_header, echo, cursor);

	if (!echo)
		return UNPARSED;
	if (is_refusal(echo, ipv6) && !(packet->context & QUOTED)) {
		packet->context |= QUOTED;
		cursor->partial = true;
		return advance(cursor, sizeof(*echo), LAYER_IP);
	}
	if (echo->type != request_type && echo->type != reply_type)
		return NOTHING_TO_TIME;
	packet->proto = PROTO_ICMP;
	packet->sport = packet->dport = 0;
	packet->payload = cursor->end - cursor->offset - sizeof(*echo);
	packet->flags = echo->type == request_type ? NUMBERED_REQUEST : NUMBERED_REPLY;
	packet->seq = bpf_ntohl(echo->id_seq);
	return advance(cursor, sizeof(*echo), PARSED);
}

static __always_inline enum layer layer_of_ports(const struct udp_header *udp)
{
	__u16 sport = bpf_ntohs(udp->sport), dport = bpf_ntohs(udp->dport);

	// DNS first: its answer goes to whatever port the client drew.
	if (sport == PORT_DNS || dport == PORT_DNS ||
	    (SETTING(has_server_ports) && (server_ports[udp->sport] || server_ports[udp->dport])))
		return LAYER_DNS;
	if (dport == PORT_VXLAN || dport == PORT_LINUX_VXLAN)
		return LAYER_VXLAN;
	if (dport == PORT_GTP)
		return LAYER_GTP;
	return dport == PORT_GENEVE ? LAYER_GENEVE : PARSED;
}

static __always_inline enum layer parse_udp(struct cursor *cursor, struct packet *packet)
{
	HEADER(struct udp_header, udp, cursor);

	if (!udp)
		return UNPARSED;
	packet->proto = PROTO_UDP;
	packet->sport = udp->sport;
	packet->dport = udp->dport;
	packet->payload = cursor->end - cursor->offset - sizeof(*udp);
	return advance(cursor, sizeof(*udp), layer_of_ports(udp));
}

static __always_inline enum layer parse_dns(struct cursor *cursor, struct packet *packet)
{
	HEADER(struct dns_header, dns, cursor);
	bool standard = packet->sport == bpf_htons(PORT_DNS) || packet->dport == bpf_htons(PORT_DNS);

	if (!dns)
		return standard ? UNPARSED : PARSED;
	// A port may be listed for TCP's sake, with QUIC on it too. An ordinary query has one question.
	if (!standard && (packet->payload < sizeof(*dns) || dns->flags & bpf_htons(DNS_OPCODE) ||
	                  dns->counts[0] != bpf_htons(1)))
		return PARSED;
	packet->flags = dns->flags & bpf_htons(DNS_IS_ANSWER) ? NUMBERED_REPLY : NUMBERED_REQUEST;
	packet->seq = bpf_ntohs(dns->id);
	packet->ack = bpf_ntohs(dns->flags) & DNS_RESPONSE_CODE;
	return advance(cursor, sizeof(*dns), PARSED);
}
