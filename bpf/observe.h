// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The path of a packet through any hook: a glance, and for a few a close look.
#pragma once

#include "match.h"
#include "parse.h"
#include "parse_plain.h"

static __always_inline int inspect(struct frame frame, bool ethernet, enum side side)
{
	struct packet packet = {.side = side};

	if (!parse_plain(frame, ethernet, &packet)) {
		enum layer outcome = parse(frame, ethernet, &packet);
		if (outcome != PARSED) {
			struct counters *counters = this_cpu_counters();
			if (counters && outcome == UNPARSED)
				counters->unparsed++;
			return 0;
		}
	}
	packet.ifindex = frame_ifindex(frame);
	packet.segments = wire_segments(frame, packet.payload);
	// On the wire, each segment has headers of its own.
	packet.bytes += (packet.segments - 1) * (packet.bytes - packet.payload);
	return match(&packet);
}

__stage int inspect_xdp(struct xdp_md *ctx, __u32 side)
{
	return inspect(XDP_FRAME(ctx), true, side);
}

__stage int inspect_skb(struct __sk_buff *ctx, __u32 ethernet, __u32 side)
{
	return inspect(SKB_FRAME(ctx), ethernet, side);
}

// The glance lives in registers. Most packets end here, having read no clock
// and written only their CPU's own counter.
static __always_inline void observe(struct frame frame, bool ethernet, enum side side)
{
	struct counters *counters = this_cpu_counters();
	struct packet glance = {.side = side};

	if (counters)
		counters->packets++;
	if (likely(parse_plain(frame, ethernet, &glance) && !tcp_matters(&glance)))
		return;
	if (frame.is_xdp)
		inspect_xdp(frame.xdp, side);
	else
		inspect_skb(frame.skb, ethernet, side);
}
