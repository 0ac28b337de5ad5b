// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The general parser: one header a step, in any order that the wire allows.
#pragma once

#include "parse_ip.h"
#include "parse_link.h"
#include "parse_transport.h"

// Room for 40 one-byte TCP options behind the deepest headers that we follow.
#define MAX_PARSE_STEPS 64

static __always_inline enum layer parse_step(struct frame frame, struct cursor *cursor, struct packet *packet)
{
	if (!cursor || !packet)
		return UNPARSED;
	switch (cursor->layer) {
	case LAYER_ETHERNET:
		return parse_ethernet(frame, cursor);
	case LAYER_IPV4:
		return parse_ipv4(frame, cursor, packet);
	case LAYER_IPV6:
		return parse_ipv6(frame, cursor, packet);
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

// Returns PARSED, NOTHING_TO_TIME or UNPARSED.
static __always_inline enum layer parse(struct frame frame, bool ethernet, struct packet *packet)
{
	struct cursor cursor = {
	        .layer = ethernet ? LAYER_ETHERNET : layer_of_ether_type(frame.skb->protocol),
	        .end = frame_length(frame),
	};

#pragma nounroll
	for (int step = 0; step < MAX_PARSE_STEPS; step++) {
		cursor.layer = frame.is_xdp ? parse_xdp_step(frame.xdp, &cursor, packet)
		                            : parse_skb_step(frame.skb, &cursor, packet);
		if (cursor.layer <= UNPARSED)
			break;
	}
	if (cursor.layer != PARSED)
		return cursor.layer == NOTHING_TO_TIME ? NOTHING_TO_TIME : UNPARSED;
	hash_conversation(packet);
	return PARSED;
}
