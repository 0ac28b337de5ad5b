// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The path of a packet through any hook: a glance, and for a few a close look.
#pragma once

#include "match.h"
#include "parse.h"

static __always_inline void count_packet(struct counters *counters, enum side side, __u64 tcp_payload)
{
	counters->packets++;
	if (side == ARRIVES)
		counters->bulk_received += (FULL_SIZED_PAYLOAD - 1 - tcp_payload) >> 63;
}

static __always_inline int inspect(struct frame frame, bool ethernet, enum side side)
{
	struct counters *counters = this_cpu_counters();
	struct packet *packet = fresh_packet(config.mirror ? ARRIVES | LEAVES : side);

	if (!counters || !packet)
		return 0;
	enum layer outcome = parse(frame, ethernet, packet);
	count_packet(counters, packet->side,
	             outcome == PARSED && packet->proto == PROTO_TCP ? packet->payload : 0);
	if (outcome != PARSED) {
		counters->unparsed += outcome == UNPARSED;
		return 0;
	}
	packet->vantage = frame_ifindex(frame) << 2 | side;
	match(packet);
	return 0;
}

__stage int inspect_xdp(struct xdp_md *ctx)
{
	return inspect(XDP_FRAME(ctx), true, ARRIVES);
}

__stage int inspect_skb(struct __sk_buff *ctx, __u32 ethernet, __u32 side)
{
	return inspect(SKB_FRAME(ctx), ethernet, side);
}

// Counts a routine packet and returns true, unless it needs a close look. A kind
// that is switched off samples nothing and has nothing pending, so needs no test.
static __always_inline bool dismiss(const struct packet *packet)
{
	struct counters *counters;

	if (packet->side == ARRIVES && unlikely(ack_matters(packet)))
		return false;
	// Pure ACKs leave early, by a path of their own.
	if (!packet->payload) {
		if ((counters = this_cpu_counters()))
			counters->packets++;
		return true;
	}
	if (unlikely((packet->side == LEAVES && segment_matters(packet)) || response_matters(packet)))
		return false;
	if ((counters = this_cpu_counters()))
		count_packet(counters, packet->side, packet->payload);
	return true;
}

// The glance lives in registers. Most packets end here, having read no clock
// and written only their CPU's own counters.
static __always_inline bool glance(struct frame frame, bool ethernet, enum side side)
{
	struct packet packet = {.side = side};

	if (likely(carries_ipv4(frame, link_length(ethernet))))
		return parse_routine_ipv4(frame, link_length(ethernet), &packet) && dismiss(&packet);
	return parse_routine_ipv6(frame, link_length(ethernet), &packet) && dismiss(&packet);
}

static __always_inline void observe(struct frame frame, bool ethernet, enum side side)
{
	if (likely(!config.skip_glance && glance(frame, ethernet, side)))
		return;
	if (frame.source == FROM_XDP)
		inspect_xdp(frame.xdp);
	else
		inspect_skb(frame.skb, ethernet, side);
}
