// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Keyed hashes of endpoints and connections.
#pragma once

#include "packet.h"

#define HASH_MULTIPLIER 0x9e3779b97f4a7c15ULL

static __always_inline __u64 scramble(__u64 x)
{
	x *= HASH_MULTIPLIER;
	return x ^ (x >> 32);
}

static __always_inline __u64 fold_ipv4(__be32 address)
{
	return (__u64)address << 16;
}

static __always_inline __u64 fold_ipv6(const union address *address)
{
	return scramble(scramble(address->halves[0] ^ SETTING(seed)) ^ address->halves[1]) >> 17 << 16;
}

static __always_inline __u64 hash_end(__u64 end)
{
	return (end ^ SETTING(seed)) * HASH_MULTIPLIER;
}

// Completes the folded addresses with their ports, and hashes the pair with one
// multiplication. Only the upper half of the result is well mixed.
static __always_inline void hash_connection(struct packet *packet)
{
	__u64 seed = SETTING(seed);

	packet->src_end |= packet->sport;
	packet->dst_end |= packet->dport;
	packet->hash = (packet->src_end ^ seed) * (packet->dst_end ^ seed);
}

// 0 for one direction of a connection, and 1 for the other.
static __always_inline __u64 direction(const struct packet *packet)
{
	return (packet->src_end - packet->dst_end) >> 63;
}
