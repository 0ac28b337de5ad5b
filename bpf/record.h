// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The way out: records in the ring buffer.
#pragma once

#include "queue.h"
#include "server.h"

// Each CPU wakes the reader once in this many records; the reader's own timer
// collects the rest.
#define RECORDS_PER_WAKEUP 512

// Decoded by internal/ringbuf.
struct record {
	union address src, dst;
	__u64 time;
	__u64 latency;
	__u64 packets;
	__u64 bytes;
	__be16 sport, dport;
	__u16 segments;
	__u8 proto;
	__u8 kind;
	bool src_is_server;
	bool src_is_far;
};

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 4096); // The loader sizes it.
} ring SEC(".maps");

// Reports that answer stopped the clock of stamp.
__stage int emit(const struct packet *answer, const struct stamp *stamp, __u32 kind)
{
	struct counters *counters = this_cpu_counters();

	if (!answer || !stamp || !counters)
		return 0;
	if (has_expired(stamp, answer->now)) {
		counters->expired++;
		return 0;
	}
	bool src_is_server = !sender_is_server(answer);
	struct record *record = bpf_ringbuf_reserve(&ring, sizeof(*record), 0);
	if (!record) {
		counters->ring_full++;
		return 0;
	}
	*record = (struct record){
	        .src = answer->dst,
	        .dst = answer->src,
	        .time = answer->now,
	        // Two CPUs can read the clock in one order and take the lock in the other.
	        .latency = answer->now > stamp->time ? answer->now - stamp->time : 0,
	        .packets = stamp->packets,
	        .bytes = stamp->bytes,
	        .sport = answer->dport,
	        .dport = answer->sport,
	        .segments = stamp->segments,
	        .proto = answer->proto,
	        .kind = kind,
	        .src_is_server = src_is_server,
	        .src_is_far = answer->side == LEAVES,
	};
	counters->records++;
	bpf_ringbuf_submit(record,
	                   counters->records % RECORDS_PER_WAKEUP ? BPF_RB_NO_WAKEUP : BPF_RB_FORCE_WAKEUP);
	return 0;
}
