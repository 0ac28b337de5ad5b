// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Single packets that wait for a single answer: SYNs, DNS queries, pings and TCP timestamps.
#pragma once

#include "tables/eviction.h"
#include "tables/tags.h"

// Each sort has sets of its own, so that a flood of one takes nothing from the others.
enum exchange_sort {
	EXCHANGE_HANDSHAKE,
	EXCHANGE_NUMBERED,
	EXCHANGE_TIMESTAMP,
	EXCHANGE_SORTS,
};

// Wider sets than the connections have, as lost requests stay for the whole timeout.
#define EXCHANGE_WAYS (2 * WAYS)
#define EXCHANGE_SETS (SETS / 2)

struct exchange {
	__u32 drawn_at;
	__u16 shares;
	// It was seen to leave, so only an answer that arrives is the last that Go needs.
	__u16 left;
};

struct exchange_set {
	struct bpf_spin_lock lock;
	__u32 unused;
	// Zero where the way is free.
	__u64 owners[EXCHANGE_WAYS];
	struct exchange ways[EXCHANGE_WAYS];
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, EXCHANGE_SORTS *EXCHANGE_SETS);
	__type(key, __u32);
	__type(value, struct exchange_set);
} exchanges SEC(".maps");

// The same for a request and its answer.
static __always_inline __u64 exchange_id(const struct packet *packet, __u32 number, bool is_answer)
{
	__u64 asker = is_answer ? packet->dst_end : packet->src_end;

	return scramble(packet->hash + scramble(asker) + number) * HASH_MULTIPLIER | 1;
}

static __always_inline struct exchange_set *exchange_set_of(__u32 sort, __u64 id)
{
	__u32 index = sort * EXCHANGE_SETS + set_of(id) / 2;

	return bpf_map_lookup_elem(&exchanges, &index);
}

// Returns the way that owner has, or WAYS.
static __always_inline __u32 find_way(const __u64 owners[WAYS], __u64 owner)
{
	__u64 found = 0;

#pragma unroll
	for (int way = 0; way < WAYS; way++)
		found |= (is_set(READ_ONCE(owners[way]) ^ owner) ^ 1) << (16 * way + 15);
	return found ? first_way(found) : WAYS;
}

// Returns the way that has the id, or EXCHANGE_WAYS.
static __always_inline __u32 find_exchange(const struct exchange_set *set, __u64 id)
{
	__u32 way = find_way(set->owners, id);

	return way < WAYS ? way : WAYS + find_way(set->owners + WAYS, id);
}

// Has a free way cost nothing, and any other its shares.
static __always_inline __u32 cheapest_exchange(const struct exchange_set *set, __u64 now)
{
	__u32 cheapest = ~0U;

#pragma nounroll
	for (__u32 way = 0; way < EXCHANGE_WAYS; way++) {
		const struct exchange *held = &set->ways[way];
		__u32 cost = !set->owners[way] || is_stale(held->drawn_at, now) ? 0 : held->shares;
		if (cost * EXCHANGE_WAYS + way < cheapest)
			cheapest = cost * EXCHANGE_WAYS + way;
	}
	return cheapest;
}

// Files a drawn request. Returns whether Go needs the packet, as it does any repeat of a request that waits.
__stage int open_exchange(struct packet *packet, __u32 sort, __u64 id)
{
	struct exchange_set *set = exchange_set_of(sort, id);

	if (!packet || !set || (!packet->limit && find_exchange(set, id) == EXCHANGE_WAYS))
		return false;
	__u64 now = packet_time(packet);
	bpf_spin_lock(&set->lock);
	__u32 way = find_exchange(set, id);
	if (way < EXCHANGE_WAYS) {
		packet->news |= ENTRY_CONTINUED;
	} else if (packet->limit) {
		__u32 cheapest = cheapest_exchange(set, now), shares = cheapest / EXCHANGE_WAYS;
		way = cheapest % EXCHANGE_WAYS;
		set->ways[way].shares = shares ? draw_eviction(packet, shares) : 1;
		if (!(packet->news & ENTRY_LOST)) {
			set->owners[way] = id;
			set->ways[way].left = false;
		}
	}
	packet->slot = set_of(id) / 2 * EXCHANGE_WAYS + way % EXCHANGE_WAYS;
	if (packet->limit && !(packet->news & ENTRY_LOST)) {
		packet->exchange = id;
		packet->exchange_sort = sort;
		set->ways[way % EXCHANGE_WAYS].drawn_at = coarse_time(now);
		set->ways[way % EXCHANGE_WAYS].left |= packet->side & LEAVES;
	}
	bpf_spin_unlock(&set->lock);
	return true;
}

// Returns whether a request waited for this answer.
__stage int close_exchange(__u32 sort, __u64 id, __u32 side)
{
	struct exchange_set *set = exchange_set_of(sort, id);

	if (!set || find_exchange(set, id) == EXCHANGE_WAYS)
		return false;
	bpf_spin_lock(&set->lock);
	__u32 way = find_exchange(set, id);
	if (way < EXCHANGE_WAYS && (side & ARRIVES || !set->ways[way % EXCHANGE_WAYS].left))
		set->owners[way % EXCHANGE_WAYS] = 0;
	bpf_spin_unlock(&set->lock);
	return way < EXCHANGE_WAYS;
}
