// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The path of a packet through any hook: a glance, and for a few a close look.
#pragma once

#include "match.h"
#include "parse.h"
#include "parse_routine.h"

static __always_inline __u32 link_length(bool ethernet)
{
	return ethernet ? sizeof(struct ethernet_header) : 0;
}

static __always_inline bool parse_routine(struct frame frame, bool ethernet, struct packet *packet)
{
	return parse_routine_ipv4(frame, link_length(ethernet), packet) ||
	       parse_routine_ipv6(frame, link_length(ethernet), packet);
}

static __always_inline int inspect(struct frame frame, bool ethernet, enum side side)
{
	struct packet packet = {.side = side};
	bool routine = ethernet ? parse_routine(frame, true, &packet) : parse_routine(frame, false, &packet);

	if (!routine) {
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
	if (likely(parse_routine_ipv4(frame, link_length(ethernet), &glance))) {
		if (likely(!routine_matters(&glance)))
			return;
	} else if (parse_routine_ipv6(frame, link_length(ethernet), &glance) && !routine_matters(&glance)) {
		return;
	}
	if (frame.is_xdp)
		inspect_xdp(frame.xdp, side);
	else
		inspect_skb(frame.skb, ethernet, side);
}
