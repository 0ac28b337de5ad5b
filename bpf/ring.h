// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The way out.
#pragma once

#include "counters.h"
#include "packet.h"

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 4096); // The loader sizes it.
} ring SEC(".maps");

// Laid out as flow.Key, and two more bytes.
struct flow_key {
	union address src, dst;
	__u16 sport, dport;
	__u8 proto;
	__u8 zero;
	__u8 flags;
	__u8 context;
};

static __always_inline void name_flow(struct flow_key *key, const struct packet *packet)
{
	*key = (struct flow_key){
	        .src = packet->src,
	        .dst = packet->dst,
	        .sport = bpf_ntohs(packet->sport),
	        .dport = bpf_ntohs(packet->dport),
	        .proto = packet->proto,
	        .flags = packet->flags,
	        .context = packet->context,
	};
}

// The reader's own timer collects what is too little to wake it for. Each CPU wakes
// it only once for as long as it does not move, since a wake-up costs an interrupt.
static __always_inline void submit(void *entry, struct counters *counters)
{
	__u64 flags = BPF_RB_NO_WAKEUP;

	count(&counters->events, 1);
	if (unlikely(bpf_ringbuf_query(&ring, BPF_RB_AVAIL_DATA) >= SETTING(wake_bytes))) {
		__u64 place = bpf_ringbuf_query(&ring, BPF_RB_CONS_POS) + 1;
		if (counters->woke_reader_at != place)
			flags = BPF_RB_FORCE_WAKEUP;
		counters->woke_reader_at = place;
	}
	bpf_ringbuf_submit(entry, flags);
}
