// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Per-CPU counts of work done and lost; stats.Counters explains each one.
#pragma once

#include "config.h"

struct counters {
	__u64 packets;
	__u64 bulk_received;
	__u64 unparsed;
	__u64 ring_full;
	__u64 events;
	// Of transit, whose timings run here.
	__u64 stamps, records, table_full, expired;
	// No count: one more than the reader's position when this CPU last woke it.
	__u64 woke_reader_at;
};

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct counters);
} cpu_counters SEC(".maps");

static __always_inline struct counters *this_cpu_counters(void)
{
	__u32 first = 0;

	return bpf_map_lookup_elem(&cpu_counters, &first);
}

// Go relies on counters that never go back, as a preempted addition would make them.
static __always_inline void count(__u64 *counter, __u64 more)
{
	if (SETTING(hooks_interleave))
		__sync_fetch_and_add(counter, more);
	else
		*counter += more;
}
