// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The path of a packet through any hook: a glance, and for a few a close look.
#pragma once

#include "match.h"
#include "parse.h"

static __always_inline void count_bulk(const struct packet *packet, enum side side, struct counters *counters)
{
	if (side == ARRIVES)
		counters->bulk_received += packet->payload >= FULL_SIZED_PAYLOAD;
}

static __always_inline int inspect(struct frame frame, bool ethernet, enum side side)
{
	struct counters *counters = this_cpu_counters();
	struct packet *packet = fresh_packet(config.mirror ? ARRIVES | LEAVES : side);

	if (!counters || !packet)
		return 0;
	enum layer outcome = parse(frame, ethernet, packet);
	if (outcome != PARSED) {
		counters->unparsed += outcome == UNPARSED;
		return 0;
	}
	if (packet->proto == PROTO_TCP)
		count_bulk(packet, packet->side, counters);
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

static __always_inline bool dismiss(const struct packet *packet, struct counters *counters)
{
	if (unlikely(routine_matters(packet)))
		return false;
	count_bulk(packet, packet->side, counters);
	return true;
}

// The glance lives in registers. Most packets end here, having read no clock
// and written only their CPU's own counters.
static __always_inline bool glance(struct frame frame, bool ethernet, enum side side,
                                   struct counters *counters)
{
	struct packet packet = {.side = side};

	if (likely(parse_routine_ipv4(frame, link_length(ethernet), &packet)))
		return dismiss(&packet, counters);
	return parse_routine_ipv6(frame, link_length(ethernet), &packet) && dismiss(&packet, counters);
}

static __always_inline void observe(struct frame frame, bool ethernet, enum side side)
{
	struct counters *counters = this_cpu_counters();

	if (unlikely(!counters))
		return;
	counters->packets++;
	if (likely(!config.skip_glance && glance(frame, ethernet, side, counters)))
		return;
	if (frame.source == FROM_XDP)
		inspect_xdp(frame.xdp);
	else
		inspect_skb(frame.skb, ethernet, side);
}
