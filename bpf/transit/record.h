// SPDX-License-Identifier: MIT OR GPL-2.0-only
// A finished timing of transit, on its way to Go.
#pragma once

#include "ring.h"
#include "transit/timing.h"

// Decoded by internal/ringbuf, which tells it from an event by its size.
struct record {
	struct flow_key key;
	__u64 time;
	__u64 latency;
	__u64 packets;
	__u64 bytes;
};

static __always_inline void send_record(const struct flow_key *key, const struct timing *timing, __u64 now,
                                        struct counters *counters)
{
	if (has_expired(timing, now)) {
		count(&counters->expired, 1);
		return;
	}
	struct record *record = bpf_ringbuf_reserve(&ring, sizeof(*record), 0);
	if (!record) {
		count(&counters->ring_full, 1);
		return;
	}
	// Two CPUs can read the clock in one order and reach the timing in the other.
	*record = (struct record){*key, now, now > timing->time ? now - timing->time : 0, timing->packets,
	                          timing->bytes};
	count(&counters->records, 1);
	submit(record, counters);
}
