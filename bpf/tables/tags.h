// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Which connection has which entry. Every packet reads its set's tags, without a lock,
// and they fill only 32 KiB of cache.
#pragma once

#include "hash.h"

#define SET_BITS 12
#define SETS (1 << SET_BITS)
#define WAYS 4
#define EACH_WAY 0x0001000100010001ULL

// A tag is from its connection's hash, and no other way of the set has the same. Its lowest
// bit says that packets must read the entry.
#define TAG_ACTIVE 1

union tags {
	__u64 all;
	__u16 ways[WAYS];
};

union tags tags[SETS];

static __always_inline __u64 set_of(__u64 hash)
{
	return hash >> (64 - SET_BITS);
}

static __always_inline __u64 active_tag_of(__u64 hash)
{
	return (hash << SET_BITS >> 48) | TAG_ACTIVE;
}

// Marks, in its top bit, each 16-bit quarter that equals wanted. The lowest mark
// is always right; a borrow can add false ones above it.
static __always_inline __u64 matching_ways(__u64 all, __u64 wanted)
{
	__u64 difference = all ^ wanted * EACH_WAY;

	return (difference - EACH_WAY) & ~difference & EACH_WAY << 15;
}

// The place of the lowest mark. Arithmetic spares the CPU a branch, and the verifier a walk, for each.
static __always_inline __u64 first_way(__u64 found)
{
	return (((found & -found) >> 15) * 0x0000000100020003ULL >> 48) % WAYS;
}

static __always_inline __u64 active_ways(const struct packet *packet)
{
	return matching_ways(READ_ONCE(tags[set_of(packet->hash)].all), active_tag_of(packet->hash));
}

// Active or not.
static __always_inline __u64 tagged_ways(const struct packet *packet)
{
	return matching_ways(READ_ONCE(tags[set_of(packet->hash)].all) | EACH_WAY * TAG_ACTIVE,
	                     active_tag_of(packet->hash));
}

static __always_inline __u32 slot_of_way(const struct packet *packet, __u64 way)
{
	return set_of(packet->hash) * WAYS + way;
}

// It needs the entry's lock. Every CPU reads the tags, so a needless write would cost each a cache miss.
static __always_inline void set_tag(const struct packet *packet, __u32 slot, __u64 active)
{
	__u16 *tag = &tags[set_of(packet->hash)].ways[slot % WAYS];
	__u16 wanted = active_tag_of(packet->hash) - TAG_ACTIVE + active;

	if (*tag != wanted)
		WRITE_ONCE(*tag, wanted);
}
