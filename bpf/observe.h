// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The path of a packet through any hook: the fast path, and for a few the slow one.
#pragma once

#include "filter.h"
#include "match/match.h"
#include "parse/framing.h"
#include "parse/parse.h"
#include "tables/scratch.h"

static __always_inline void count_packet(struct counters *counters, enum side side, __u64 tcp_payload)
{
	count(&counters->packets, 1);
	if (side == ARRIVES)
		count(&counters->bulk_received, (FULL_SIZED_PAYLOAD - 1 - tcp_payload) >> 63);
}

static __always_inline void inspect(struct frame frame, enum side side)
{
	struct counters *counters = this_cpu_counters();

	if (!counters)
		return;
	struct scratch *scratch =
	        borrow_scratch(SETTING(mirror) ? ARRIVES | LEAVES : side, SETTING(hooks_interleave));
	if (!scratch) {
		count(&counters->unparsed, 1);
		return;
	}
	struct packet *packet = &scratch->packet;
	enum layer outcome = parse(frame, packet);
	if (outcome == PARSED && is_filtered_out(packet))
		outcome = NOTHING_TO_TIME;
	count_packet(counters, packet->side,
	             outcome == PARSED && packet->proto == PROTO_TCP && !(packet->context & QUOTED)
	                     ? packet->payload
	                     : 0);
	count(&counters->unparsed, outcome == UNPARSED);
	if (outcome == PARSED) {
		packet->point = frame_ifindex(frame) << 2 | side;
		int needs = classify(packet);
		if (needs & NEEDS_ENTRY && SETTING(responses) && carries_data(packet))
			read_framing(frame, packet);
		if (needs) {
			packet->came_from =
			        frame.source == FROM_SKB && side == LEAVES ? frame.skb->ingress_ifindex : 0;
			match(packet, needs);
		}
	}
	return_scratch(scratch, SETTING(hooks_interleave));
}

static __always_inline bool may_start_timing(const struct packet *packet)
{
	if (likely(surely_loses(packet, draw(packet, packet->seq + packet->payload))))
		return false;
	// A server's bulk data is spared the slow path, even at p = 1.
	return starts_round_trip(packet) || (SETTING(responses) && !sender_is_known_server(packet));
}

static __always_inline bool count_and_dismiss(void)
{
	struct counters *counters = this_cpu_counters();

	if (counters)
		count(&counters->packets, 1);
	return true;
}

// Counts a packet and returns true, unless it needs the slow path.
static __always_inline bool dismiss(const struct packet *packet)
{
	struct counters *counters;

	// Pure ACKs leave early, by a path of their own.
	if (!packet->payload)
		return !unlikely(is_wanted(packet)) && count_and_dismiss();
	if (unlikely(may_start_timing(packet) || is_wanted(packet)))
		return false;
	if ((counters = this_cpu_counters()))
		count_packet(counters, packet->side, packet->payload);
	return true;
}

enum verdict {
	UNUSUAL,
	NEEDS_SLOW_PATH,
	DISMISSED,
};

// The fast path lives in registers. Most packets end here, having read no clock
// and written only their CPU's own counters.
static __always_inline enum verdict judge_tcp(struct frame frame, enum side side)
{
	struct packet packet = {.side = side};

	if (likely(carries_ipv4(frame)))
		return !parse_fast_ipv4(frame, &packet, MID_CONNECTION) ? UNUSUAL
		       : dismiss(&packet)                               ? DISMISSED
		                                                        : NEEDS_SLOW_PATH;
	return !parse_fast_ipv6(frame, &packet, MID_CONNECTION) ? UNUSUAL
	       : dismiss(&packet)                               ? DISMISSED
	                                                        : NEEDS_SLOW_PATH;
}

// The fast path of plain UDP, and of TCP behind tags or in an overlay.
static __always_inline bool dismiss_wrapped(struct frame frame, enum side side)
{
	enum contents contents = unwrap(&frame);

	if (contents == HOLDS_PLAIN_UDP || (contents == HOLDS_MORE && SETTING(filtered) && prefilter(frame)))
		return count_and_dismiss();
	return contents == HOLDS_MORE && judge_tcp(frame, side) == DISMISSED;
}

// Functions of their own leave plain TCP its registers.
static __attribute__((noinline)) int dismiss_wrapped_xdp(struct xdp_md *xdp)
{
	return dismiss_wrapped(XDP_FRAME(xdp), ARRIVES);
}

static __attribute__((noinline)) int dismiss_wrapped_skb(struct __sk_buff *skb, enum side side)
{
	return dismiss_wrapped(SKB_FRAME(skb), side);
}

static __always_inline bool fast_path(struct frame frame, enum side side)
{
	enum verdict verdict = judge_tcp(frame, side);

	if (likely(verdict != UNUSUAL))
		return verdict == DISMISSED;
	if (!frame.ethernet)
		return carries_plain_udp(frame) && count_and_dismiss();
	return frame.source == FROM_XDP ? dismiss_wrapped_xdp(frame.xdp)
	                                : dismiss_wrapped_skb(frame.skb, side);
}

static __always_inline void observe(struct frame frame, enum side side)
{
	if (is_filtered_out_early(frame))
		count_and_dismiss();
	else if (unlikely(SETTING(skip_fast_path) || !fast_path(frame, side)))
		inspect(frame, side);
}
