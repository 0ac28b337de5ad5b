// SPDX-License-Identifier: MIT OR GPL-2.0-only
// A running timing of transit.
#pragma once

#include "hash.h"

// Weights are fixed-point numbers with this many bits behind the point.
#define WEIGHT_SHIFT 16

// A started timing.
struct timing {
	__u64 time;
	// The weights: wire segments and IP bytes, times 1/p.
	__u64 packets;
	__u64 bytes;
	// Tells the packet from a later one at the same address.
	__u32 token;
	__u32 unused;
};

static __always_inline void start_timing(struct packet *packet, __u64 limit, struct timing *timing)
{
	__u64 weight = (1ULL << (32 + WEIGHT_SHIFT)) / limit;

	timing->time = packet_time(packet);
	timing->packets = weight * packet->segments;
	timing->bytes = weight * packet->bytes;
}

static __always_inline bool has_expired(const struct timing *timing, __u64 now)
{
	return (__s64)(now - timing->time) > (__s64)SETTING(timeout_ns);
}

static __always_inline __u64 timing_weight(const struct timing *timing)
{
	return SETTING(by_bytes) ? timing->bytes : timing->packets;
}

// Makes one timing of two: keeps either, drawn by weight, with both weights.
// Each one's expected weight is as before, whenever its answer comes, which is
// why a lack of room adds noise but no bias. Returns whether other was kept.
static __always_inline bool merge_timings(struct timing *kept, const struct timing *other, __u64 now)
{
	__u64 packets = kept->packets + other->packets, bytes = kept->bytes + other->bytes;
	__u64 coin = scramble(scramble(SETTING(seed) ^ now) + ((__u64)kept->token << 32 | other->token));
	bool take_other = coin % (SETTING(by_bytes) ? bytes : packets) < timing_weight(other);

	if (take_other)
		*kept = *other;
	kept->packets = packets;
	kept->bytes = bytes;
	return take_other;
}
