// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Packets on their way through this host, each in the one slot that its id gives.
// A tracepoint may take no spin lock, so a slot is held by swapping its id out.
#pragma once

#include "transit/record.h"

#define TRANSIT_SLOTS 32768
#define SLOT_FREE 0
#define SLOT_HELD 1

struct in_flight {
	struct timing timing;
	// Of the packet as it arrived: NAT may change it on the way.
	__u64 src_end, dst_end;
	struct flow_key key;
};

// The loader sizes both if transit is measured.
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, __u64);
} transit_ids SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct in_flight);
} in_flight SEC(".maps");

struct slot {
	__u64 *id;
	struct in_flight *held;
};

static __always_inline __u64 transit_id(__u64 identity, __u32 more)
{
	return scramble(scramble(identity ^ SETTING(seed)) + more) | 2;
}

static __always_inline bool open_slot(__u32 index, struct slot *slot)
{
	slot->id = bpf_map_lookup_elem(&transit_ids, &index);
	slot->held = bpf_map_lookup_elem(&in_flight, &index);
	return slot->id && slot->held;
}

static __always_inline bool slot_of(__u64 id, struct slot *slot)
{
	return open_slot((id >> 32) % TRANSIT_SLOTS, slot);
}

// Succeeds if the slot has this id. Most packets fail at the plain read.
static __always_inline bool hold(const struct slot *slot, __u64 id)
{
	return READ_ONCE(*slot->id) == id && __sync_val_compare_and_swap(slot->id, id, SLOT_HELD) == id;
}

static __always_inline void release(const struct slot *slot, __u64 id)
{
	__sync_lock_test_and_set(slot->id, id);
}

// Files a packet in flight. If the slot is taken, the two are merged.
static __always_inline void file_in_flight(__u64 id, struct in_flight *new, struct counters *counters)
{
	struct slot slot;

	if (!slot_of(id, &slot))
		return;
	__u64 old_id = READ_ONCE(*slot.id);
	count(&counters->stamps, 1);
	if (old_id == SLOT_HELD || !hold(&slot, old_id)) {
		count(&counters->table_full, 1);
		return;
	}
	count(&counters->table_full, old_id != SLOT_FREE);
	if (old_id != SLOT_FREE && merge_timings(&new->timing, &slot.held->timing, new->timing.time)) {
		slot.held->timing = new->timing;
		id = old_id;
	} else {
		*slot.held = *new;
	}
	release(&slot, id);
}

// Gives up the timing of a packet that will not leave.
__stage int forget_in_flight(__u64 id)
{
	struct counters *counters = this_cpu_counters();
	struct slot slot;

	if (counters && slot_of(id, &slot) && hold(&slot, id)) {
		count(&counters->expired, 1);
		release(&slot, SLOT_FREE);
	}
	return 0;
}

#define SLOTS_PER_BLOCK 128

__stage int sweep_in_flight(__u32 first, __u64 now)
{
#pragma nounroll
	for (__u32 i = 0; i < SLOTS_PER_BLOCK; i++) {
		struct slot slot;
		if (!open_slot(first + i, &slot))
			break;
		__u64 id = READ_ONCE(*slot.id);
		if (id > SLOT_HELD && has_expired(&slot.held->timing, now))
			forget_in_flight(id);
	}
	return 0;
}
