// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Keyed hashes of endpoints and conversations.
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
	return scramble(scramble(address->halves[0] ^ config.seed) ^ address->halves[1]) >> 17 << 16;
}

// Completes the folded addresses with their ports, and hashes the pair.
static __always_inline void hash_conversation(struct packet *packet)
{
	__u64 seed = config.seed + packet->proto;

	packet->src_end |= packet->sport;
	packet->dst_end |= packet->dport;
	packet->hash =
	        (scramble(packet->src_end ^ seed) + scramble(packet->dst_end ^ seed)) * HASH_MULTIPLIER;
}

// A flow is known by the hash of its conversation, with its direction in the
// lowest bit. Addresses are not stored: the answer carries them too.
static __always_inline __u64 flow_between(const struct packet *packet, __u64 from, __u64 to)
{
	return (packet->hash & ~1ULL) | (from - to) >> 63;
}

static __always_inline __u64 own_flow(const struct packet *packet)
{
	return flow_between(packet, packet->src_end, packet->dst_end);
}

static __always_inline __u64 answered_flow(const struct packet *packet)
{
	return flow_between(packet, packet->dst_end, packet->src_end);
}
