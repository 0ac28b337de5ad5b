// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The probabilities of a draw: one limit for each sampling class, and lower ones for its busy services.
#pragma once

#include "hash.h"

#define LIMIT_BITS 11
#define LIMIT_WAYS 4
#define NO_LIMIT (1ULL << 32)
#define LIMIT_TAG 0xffffffff00000000ULL

// A packet is drawn when its 32-bit draw is below its limit, which is even.
__u64 sample_limit[CLASSES];

// The upper half of an end's hash, and its limit. The busiest services have the first way.
__u64 service_limits[CLASSES][LIMIT_WAYS][1 << LIMIT_BITS];

// Another end's entry leaves bits in the upper half, and so limits nothing.
static __always_inline __u64 first_limit(__u64 end)
{
	__u64 hash = hash_end(end);

	return READ_ONCE(service_limits[CLASS_DATA][0][hash >> (64 - LIMIT_BITS)]) ^ (hash & LIMIT_TAG);
}

// Half of an end's limit. The ways fill in order, so most have none to read but the first.
__stage __u32 half_limit_of_end(__u32 class, __u64 end)
{
	__u64 hash = hash_end(end);

	if (class >= CLASSES)
		return 0;
#pragma unroll
	for (int way = 0; way < LIMIT_WAYS; way++) {
		__u64 entry = READ_ONCE(service_limits[class][way][hash >> (64 - LIMIT_BITS)]);
		if (!entry)
			break;
		if (!((entry ^ hash) & LIMIT_TAG))
			return (__u32)entry / 2;
	}
	return NO_LIMIT / 2;
}

// Which end is the server is not known here, so either may set the limit. Mostly it has the lower
// port, and a draw that is not below its limit is spared a look at the other's, which may be anywhere
// in the table. The result is then only some limit that the draw is not below.
static __always_inline __u64 limit_for(const struct packet *packet, enum sampling_class class, __u64 drawn)
{
	if (!SETTING(fair))
		return READ_ONCE(sample_limit[class]);
	__u64 first = bpf_ntohs(packet->sport) < bpf_ntohs(packet->dport) ? packet->src_end : packet->dst_end;
	__u64 own = half_limit_of_end(class, first);

	if (drawn < 2 * own)
		own = lower(own, half_limit_of_end(class, packet->src_end ^ packet->dst_end ^ first));
	return lower(2 * own, READ_ONCE(sample_limit[class]));
}

static __always_inline bool wins(const struct packet *packet, enum sampling_class class, __u64 drawn)
{
	return drawn < limit_for(packet, class, drawn);
}

// The fast path's quick test, which may pass a draw that will not win.
static __always_inline bool surely_loses(const struct packet *packet, __u64 drawn)
{
	if (SETTING(fair) && (drawn >= first_limit(packet->dst_end) || drawn >= first_limit(packet->src_end)))
		return true;
	return drawn >= sample_limit[CLASS_DATA];
}
