// SPDX-License-Identifier: MIT OR GPL-2.0-only
// A packet as Go sees it: its time, its numbers and what its framing showed. No byte of payload is in it.
#pragma once

#include "ring.h"

#define FEW_UNITS 2

enum event_bit {
	// The two lowest are enum side.
	EVENT_ZERO_WINDOW = 4,
	EVENT_TIMESTAMPS = 8,
	EVENT_SACK = 16,
	EVENT_WHOLE = 32,
	// 64 is for captures.
	EVENT_ENDS_FULL = 128,
};

// Laid out as event.Event; struct packet explains the fields. Most events
// end after FEW_UNITS.
struct event {
	struct flow_key key;
	__u64 time;
	__u32 seq, ack;
	__u32 payload, bytes;
	__u32 timestamp, timestamp_echo;
	__u32 limit;
	__u32 point, came_from;
	__u16 segments, ip_id;
	__u16 slot, shares;
	__u8 bits, entry, framing, unit_count;
	__u32 units[MAX_UNITS];
	struct sack_block sack[MAX_SACK_BLOCKS];
};

#define SHORT_EVENT __builtin_offsetof(struct event, units[FEW_UNITS])

static __always_inline void describe(struct event *event, const struct packet *packet)
{
	name_flow(&event->key, packet);
	event->time = packet->now;
	event->seq = packet->seq;
	event->ack = packet->ack;
	event->payload = packet->payload;
	event->bytes = packet->bytes;
	event->timestamp = packet->timestamp;
	event->timestamp_echo = packet->timestamp_echo;
	event->limit = packet->news & ENTRY_LOST ? 0 : packet->limit;
	event->point = packet->point;
	event->came_from = packet->came_from;
	event->segments = packet->segments;
	event->ip_id = bpf_ntohs(packet->ip_id);
	event->slot = packet->slot;
	event->shares = packet->shares;
	event->bits = packet->side | packet->zero_window * EVENT_ZERO_WINDOW |
	              packet->has_timestamps * EVENT_TIMESTAMPS | packet->has_sack * EVENT_SACK |
	              packet->whole * EVENT_WHOLE | packet->ends_full * EVENT_ENDS_FULL;
	event->entry = packet->news;
	event->framing = packet->framing;
	event->unit_count = packet->unit_count;
	__builtin_memcpy(event->units, packet->units, FEW_UNITS * sizeof(__u32));
}

// Returns false if the ring is full.
__stage int send_event(const struct packet *packet)
{
	struct counters *counters = this_cpu_counters();
	struct event *event;

	if (!packet || !counters)
		return false;
	if (likely(!packet->has_sack && packet->unit_count <= FEW_UNITS)) {
		if ((event = bpf_ringbuf_reserve(&ring, SHORT_EVENT, 0))) {
			describe(event, packet);
			submit(event, counters);
			return true;
		}
	} else if ((event = bpf_ringbuf_reserve(&ring, sizeof(*event), 0))) {
		__builtin_memcpy(event->units, packet->units, sizeof(event->units));
		__builtin_memcpy(event->sack, packet->sack, sizeof(event->sack));
		describe(event, packet);
		submit(event, counters);
		return true;
	}
	count(&counters->ring_full, 1);
	return false;
}

// Has the compiler describe the type, so that a test can compare Go's layout with it.
const struct event *event_layout __attribute__((unused));
