// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The odds of a draw: one limit for each lottery, and lower ones for its busy services.
#pragma once

#include "hash.h"

#define LIMIT_BITS 11
#define LIMIT_WAYS 4
#define NO_LIMIT (1ULL << 32)
#define LIMIT_TAG 0xffffffff00000000ULL

// A packet is drawn when its 32-bit draw is below its limit, which is even.
__u64 sample_limit[LOTTERIES];

// The upper half of an end's hash, and its limit. The busiest services have the first way.
__u64 service_limits[LOTTERIES][LIMIT_WAYS][1 << LIMIT_BITS];

// Another end's entry leaves bits in the upper half, and so limits nothing.
static __always_inline __u64 first_limit(__u64 end)
{
	__u64 hash = hash_end(end);

	return READ_ONCE(service_limits[LOTTERY_DATA][0][hash >> (64 - LIMIT_BITS)]) ^ (hash & LIMIT_TAG);
}

// Half of an end's limit. The ways fill in order, so most have none to read but the first.
__stage __u32 half_limit_of_end(__u32 lottery, __u64 end)
{
	__u64 hash = hash_end(end);

	if (lottery >= LOTTERIES)
		return 0;
#pragma unroll
	for (int way = 0; way < LIMIT_WAYS; way++) {
		__u64 entry = READ_ONCE(service_limits[lottery][way][hash >> (64 - LIMIT_BITS)]);
		if (!entry)
			break;
		if (!((entry ^ hash) & LIMIT_TAG))
			return (__u32)entry / 2;
	}
	return NO_LIMIT / 2;
}

// Which end is the server is not known here, so either may set the limit.
static __always_inline __u64 limit_of(const struct packet *packet, enum lottery lottery)
{
	if (!SETTING(fair))
		return READ_ONCE(sample_limit[lottery]);
	__u64 own = half_limit_of_end(lottery, packet->src_end);

	own = lower(own, half_limit_of_end(lottery, packet->dst_end));
	return lower(2 * own, READ_ONCE(sample_limit[lottery]));
}

// The glance's quick test, which may pass a draw that limit_of will not.
static __always_inline bool surely_loses(const struct packet *packet, __u64 drawn)
{
	if (SETTING(fair) && (drawn >= first_limit(packet->dst_end) || drawn >= first_limit(packet->src_end)))
		return true;
	return drawn >= sample_limit[LOTTERY_DATA];
}
