// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Room for a packet on the slow path: all calls together have only 512 bytes of stack.
#pragma once

#include "packet.h"

// The first is for hooks that have their CPU to themselves. The others are claimed: under
// PREEMPT_RT, and by the tracepoint, which netconsole can fire from an interrupt.
#define SCRATCHES 8

struct scratch {
	__u64 users;
	struct packet packet;
};

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, SCRATCHES);
	__type(key, __u32);
	__type(value, struct scratch);
} scratches SEC(".maps");

static __always_inline void return_scratch(struct scratch *scratch, bool shared)
{
	if (shared)
		__sync_fetch_and_add(&scratch->users, -1);
}

// Returns the number of a scratch that is now the caller's, or SCRATCHES. It only
// adds, as arm64 had no other atomic operation before Linux 5.18.
__stage int claim_scratch(void)
{
#pragma nounroll
	for (__u32 i = 1; i < SCRATCHES; i++) {
		__u32 index = i;
		struct scratch *scratch = bpf_map_lookup_elem(&scratches, &index);
		if (!scratch)
			break;
		__sync_fetch_and_add(&scratch->users, 1);
		if (READ_ONCE(scratch->users) == 1)
			return i;
		return_scratch(scratch, true);
	}
	return SCRATCHES;
}

static __always_inline struct scratch *borrow_scratch(enum side side, bool shared)
{
	__u32 index = shared ? claim_scratch() : 0;
	struct scratch *scratch = bpf_map_lookup_elem(&scratches, &index);

	if (scratch) {
		// Units beyond their count are never read.
		__builtin_memset(&scratch->packet, 0, __builtin_offsetof(struct packet, units));
		scratch->packet.side = side;
	}
	return scratch;
}
