// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The general parser: one header a step, in any order that the wire allows.
#pragma once

#include "parse_ip.h"
#include "parse_link.h"
#include "parse_routine.h"
#include "parse_transport.h"
#include "parse_tunnel.h"

// Room for 40 one-byte TCP options behind the deepest headers that we follow.
#define MAX_PARSE_STEPS 64

static __always_inline enum layer parse_step(struct frame frame, struct cursor *cursor, struct packet *packet)
{
	struct ipv6_header largest;

	if (!cursor || !packet)
		return UNPARSED;
	frame.spare = &largest;
	switch (cursor->layer) {
	case LAYER_ETHERNET:
		return parse_ethernet(frame, cursor);
	case LAYER_VLAN:
		return parse_vlan(frame, cursor);
	case LAYER_PPPOE:
		return parse_pppoe(frame, cursor);
	case LAYER_MPLS:
		return parse_mpls(frame, cursor);
	case LAYER_IP:
		return parse_ip_version(frame, cursor);
	case LAYER_IPV4:
		return parse_ipv4(frame, cursor, packet);
	case LAYER_IPV6:
		return parse_ipv6(frame, cursor, packet);
	case LAYER_IPV6_OPTIONS:
	case LAYER_IPV6_FRAGMENT:
	case LAYER_AUTHENTICATION:
		return parse_extension(frame, cursor);
	case LAYER_GRE:
	case LAYER_VXLAN:
	case LAYER_GENEVE:
		return parse_tunnel(frame, cursor);
	case LAYER_UDP:
		return parse_udp(frame, cursor, packet);
	case LAYER_DNS:
		return parse_dns(frame, cursor, packet);
	case LAYER_TCP:
		return parse_tcp(frame, cursor, packet);
	case LAYER_TCP_OPTION:
		return parse_tcp_option(frame, cursor, packet);
	case LAYER_ICMP:
		return parse_echo(frame, cursor, packet, ICMP_ECHO_REQUEST, ICMP_ECHO_REPLY);
	case LAYER_ICMPV6:
		return parse_echo(frame, cursor, packet, ICMPV6_ECHO_REQUEST, ICMPV6_ECHO_REPLY);
	default:
		return cursor->layer;
	}
}

__stage int parse_xdp_step(struct xdp_md *ctx, struct cursor *cursor, struct packet *packet)
{
	return parse_step(XDP_FRAME(ctx), cursor, packet);
}

__stage int parse_skb_step(struct __sk_buff *ctx, struct cursor *cursor, struct packet *packet)
{
	return parse_step(SKB_FRAME(ctx), cursor, packet);
}

__stage int parse_memory_step(const struct memory *memory, struct cursor *cursor, struct packet *packet)
{
	return memory ? parse_step(MEMORY_FRAME(memory), cursor, packet) : UNPARSED;
}

static __always_inline enum layer parse_layers(struct frame frame, bool ethernet, struct packet *packet)
{
	struct cursor cursor = {.layer = ethernet ? LAYER_ETHERNET : LAYER_IP, .end = frame_length(frame)};

#pragma nounroll
	for (int step = 0; step < MAX_PARSE_STEPS && cursor.layer > UNPARSED; step++) {
		if (frame.source == FROM_XDP)
			cursor.layer = parse_xdp_step(frame.xdp, &cursor, packet);
		else if (frame.source == FROM_SKB)
			cursor.layer = parse_skb_step(frame.skb, &cursor, packet);
		else
			cursor.layer = parse_memory_step(frame.memory, &cursor, packet);
	}
	if (cursor.layer != PARSED)
		return cursor.layer == NOTHING_TO_TIME ? NOTHING_TO_TIME : UNPARSED;
	hash_conversation(packet);
	return PARSED;
}

// Parses a hook's frame into a zeroed packet. Returns PARSED, NOTHING_TO_TIME or UNPARSED.
static __always_inline enum layer parse(struct frame frame, bool ethernet, struct packet *packet)
{
	// Each call has a constant offset, which the verifier needs.
	bool routine = ethernet ? parse_routine(frame, true, packet) : parse_routine(frame, false, packet);
	enum layer outcome = routine ? PARSED : parse_layers(frame, ethernet, packet);

	if (outcome == PARSED) {
		packet->segments = wire_segments(frame, packet->payload);
		// On the wire, each segment has headers of its own.
		packet->bytes += (packet->segments - 1) * (packet->bytes - packet->payload);
	}
	return outcome;
}
