// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Where the queues live: a set-associative table for each kind, with a lock for
// each set, and beside it a small array of tags that is read without a lock.
// A packet whose tag is not there has cost one load from that array.
#pragma once

#include "queue.h"

#define MAX_SETS 4096
#define WAYS 4

// A tag is 13 bits of the flow's hash, its direction, and these two bits.
// No two ways of a set have the same one.
#define TAG_PENDING 1
#define TAG_OWNED 4
#define EACH_WAY 0x0001000100010001ULL

// A flow that is being answered keeps its queue against newcomers, so that a
// flood of one-packet flows leaves the heavy ones their samples.
#define ESTABLISHED_ANSWERS 4
#define ESTABLISHED_FOR_NS 250000000LL

union tags {
	__u64 all;
	__u16 ways[WAYS];
};

union tags tags[KIND_COUNT][MAX_SETS];

struct set {
	struct bpf_spin_lock lock;
	struct queue ways[WAYS];
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1); // The loader sizes it for the kinds in use.
	__type(key, __u32);
	__type(value, struct set);
} sets SEC(".maps");

// A flow's place in the table.
struct place {
	struct set *set;
	union tags *tags;
	__u64 flow;
};

static __always_inline __u32 set_of(__u64 flow)
{
	return (flow >> 32) & config.set_mask & (MAX_SETS - 1);
}

static __always_inline __u16 tag_of(__u64 flow)
{
	return (flow >> 51) << 3 | TAG_OWNED | (flow & 1) << 1;
}

// Marks, in its top bit, each way whose tag is the wanted one. The lowest mark
// is always right; a borrow can add false ones above it.
static __always_inline __u64 matching_ways(__u64 all, __u64 wanted)
{
	__u64 difference = all ^ wanted * EACH_WAY;

	return (difference - EACH_WAY) & ~difference & EACH_WAY << 15;
}

// False only if the flow has no pending stamp.
static __always_inline bool may_be_pending(enum kind kind, __u64 flow)
{
	return matching_ways(READ_ONCE(tags[kind][set_of(flow)].all), tag_of(flow) | TAG_PENDING);
}

static __always_inline bool locate_set(enum kind kind, __u32 set, struct place *place)
{
	__u32 index = config.first_set[kind] + set;

	place->tags = &tags[kind][set];
	place->set = bpf_map_lookup_elem(&sets, &index);
	return place->set;
}

static __always_inline bool locate(enum kind kind, __u64 flow, struct place *place)
{
	place->flow = flow;
	return locate_set(kind, set_of(flow), place);
}

static __always_inline struct queue *queue_of(const struct place *place, __u32 way)
{
	return &place->set->ways[way % WAYS];
}

// Returns the way with the flow's tag, or WAYS. Arithmetic instead of a loop
// spares the CPU its branches, and the verifier a walk for each way.
static __always_inline __u32 tagged_way(const struct place *place)
{
	__u64 all = READ_ONCE(place->tags->all) | TAG_PENDING * EACH_WAY;
	__u64 marks = matching_ways(all, tag_of(place->flow) | TAG_PENDING);

	if (!marks)
		return WAYS;
	return (((marks & -marks) >> 15) * 0x0000000100020003ULL >> 48) % WAYS;
}

// Returns the way that the flow owns, or WAYS. Without the lock it is a hint.
static __always_inline __u32 find_way(const struct place *place)
{
	__u32 way = tagged_way(place);

	return way < WAYS && READ_ONCE(queue_of(place, way)->flow) == place->flow ? way : WAYS;
}

// The flow's queue, if it has one, for a look without the lock.
static __always_inline const struct queue *peek(enum kind kind, __u64 flow)
{
	struct place place;

	if (!locate(kind, flow, &place))
		return NULL;
	__u32 way = find_way(&place);
	return way < WAYS ? queue_of(&place, way) : NULL;
}

static __always_inline const struct queue *peek_pending(enum kind kind, __u64 flow)
{
	return unlikely(may_be_pending(kind, flow)) ? peek(kind, flow) : NULL;
}

// Brings what is read without the lock up to date after a change to a queue.
static __always_inline void publish(const struct place *place, __u32 way)
{
	struct queue *queue = queue_of(place, way);
	__u32 watched = queue_at(queue, 0)->token;

	if (!queue->count)
		queue->recovering = false;
	if (queue->recovering && before(queue->resent_end, watched))
		watched = queue->resent_end;
	WRITE_ONCE(queue->watched_ack, watched);
	WRITE_ONCE(place->tags->ways[way % WAYS], tag_of(queue->flow) | (queue->count ? TAG_PENDING : 0));
}

// What is lost by giving the queue away: least if it is empty and long unused,
// then if it is light, and most if its flow is established.
static __always_inline __u64 eviction_cost(const struct queue *queue, __u64 now)
{
	__u64 cost = queue->count ? 1ULL << 62 | queue->weight >> 2 : queue->last_start >> 2;

	if (queue->answers >= ESTABLISHED_ANSWERS && (__s64)(now - queue->last_start) < ESTABLISHED_FOR_NS)
		cost |= 1ULL << 63;
	return cost;
}

static __always_inline __u32 cheapest_way(const struct place *place, __u64 now)
{
	__u64 cheapest = ~0ULL;

#pragma nounroll
	for (__u32 way = 0; way < WAYS; way++) {
		__u64 ranked = eviction_cost(queue_of(place, way), now) / WAYS * WAYS + way;
		if (ranked < cheapest)
			cheapest = ranked;
	}
	return cheapest % WAYS;
}

// Gets a queue for a flow that has none, and returns its way. If all are busy,
// the cheapest one's stamps and the newcomer are merged into one. Should an old
// stamp be the one kept, its flow stays the owner and the result is WAYS.
static __always_inline __u32 claim_way(const struct place *place, struct stamp *newcomer,
                                       struct counters *counters)
{
	__u64 now = newcomer->time;
	__u32 way = tagged_way(place);

	if (way == WAYS)
		way = cheapest_way(place, now);
	struct queue *queue = queue_of(place, way);
	bool owner_stays = false;

	for_each_position(position, queue)
		owner_stays |= merge_stamps(newcomer, queue_at(queue, position), now);
	counters->table_full += queue->count;
	if (!owner_stays) {
		queue_reset(queue, place->flow);
		return way;
	}
	queue_clear(queue);
	queue_append(queue, newcomer);
	publish(place, way);
	return WAYS;
}

// Expires the stamps of one set, for flows that have gone quiet.
__stage int sweep_set(__u32 kind, __u32 set, __u64 now)
{
	struct counters *counters = this_cpu_counters();
	struct place place;

	if (!counters || kind >= KIND_COUNT || set >= MAX_SETS || !locate_set(kind, set, &place))
		return 0;
	bpf_spin_lock(&place.set->lock);
#pragma nounroll
	for (__u32 way = 0; way < WAYS; way++) {
		if (!queue_of(&place, way)->count)
			continue;
		queue_expire(queue_of(&place, way), now, counters);
		publish(&place, way);
	}
	bpf_spin_unlock(&place.set->lock);
	return 0;
}

__stage int sweep_kind(__u32 kind, __u64 now)
{
	if (kind >= KIND_COUNT)
		return 0;
#pragma nounroll
	for (__u32 set = 0; set < MAX_SETS; set++) {
		if (READ_ONCE(tags[kind][set].all) & TAG_PENDING * EACH_WAY)
			sweep_set(kind, set, now);
	}
	return 0;
}
