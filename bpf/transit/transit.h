// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Time through this host: from TC ingress to the hand-over to a driver.
//
// A packet must be known again after routing, NAT and queueing. TCP data may be
// cut into segments on the way, so each segment is known by its numbers. Anything
// else is known by the address of its skb, which tells even identical packets apart.
#pragma once

#include "filter.h"
#include "parse/parse.h"
#include "tables/handshakes.h"
#include "tables/limits.h"
#include "tables/scratch.h"
#include "transit/in_flight.h"

// Enough for BIG TCP.
#define MAX_SEGMENTS 512

static __always_inline bool is_known_by_numbers(const struct packet *packet)
{
	return packet->proto == PROTO_TCP && packet->payload;
}

static __always_inline __u64 segment_id(const struct packet *packet, __u32 offset)
{
	return transit_id((__u64)(packet->seq + offset) << 32 | packet->ack, packet->timestamp);
}

// Older verifiers walk every round once for each way to reach the loop and for
// each branch in it, so it has no branch and stands in a stage of its own.
#define for_each_segment(offset, packet, stride) \
	_Pragma("nounroll") for (__u32 n = 0, offset = 0; n < MAX_SEGMENTS && offset < (packet)->payload; \
	                         n++, offset += (stride))

__stage int forget_segments(const struct packet *packet, __u32 stride)
{
	if (!packet)
		return 0;
	for_each_segment(offset, packet, stride)
		forget_in_flight(segment_id(packet, offset));
	return 0;
}

// The address of a dropped packet's skb is soon another's. This tells the two apart.
static __always_inline __u32 fingerprint(const struct packet *packet)
{
	return scramble(scramble((__u64)packet->seq << 32 | packet->payload << 8 | packet->proto) +
	                packet->ip_id);
}

static __always_inline bool is_same_packet(const struct in_flight *held, const struct packet *packet)
{
	if (is_known_by_numbers(packet))
		return true;
	return held->timing.token == fingerprint(packet) &&
	       (held->src_end == packet->src_end || held->dst_end == packet->dst_end);
}

__stage int start_transit(struct packet *packet, __u32 segment_size)
{
	struct counters *counters = this_cpu_counters();
	struct in_flight held = {};

	if (!packet || !counters)
		return 0;
	// An older timing with the same id is of a dropped packet. Left there, it would be timed by this one.
	__u64 id = transit_id(packet->skb_address, 0);
	if (is_known_by_numbers(packet))
		forget_segments(packet, segment_size ?: packet->payload);
	else
		forget_in_flight(id);
	__u64 drawn = bpf_get_prandom_u32(), limit = limit_for(packet, CLASS_TRANSIT, drawn);
	if (drawn >= limit)
		return 0;
	if (is_known_by_numbers(packet)) {
		// One segment stands for all. Were it always the last, the time that a shaper takes over the
		// others would count too often.
		__u32 segments = segment_size ? (packet->payload + segment_size - 1) / segment_size : 1;
		id = segment_id(packet, bpf_get_prandom_u32() % segments % MAX_SEGMENTS * segment_size);
	}
	start_timing(packet, limit, &held.timing);
	held.timing.token = fingerprint(packet);
	held.src_end = packet->src_end;
	held.dst_end = packet->dst_end;
	name_flow(&held.key, packet);
	if (packet->proto == PROTO_TCP)
		held.key.context |= context_from_handshake(packet);
	file_in_flight(id, &held, counters);
	return 0;
}

__stage int stop_transit(struct packet *packet, __u64 id)
{
	struct counters *counters = this_cpu_counters();
	struct slot slot;

	if (!packet || !counters || !slot_of(id, &slot) || !hold(&slot, id))
		return 0;
	if (is_same_packet(slot.held, packet))
		send_record(&slot.held->key, &slot.held->timing, packet_time(packet), counters);
	else
		count(&counters->expired, 1);
	release(&slot, SLOT_FREE);
	return 0;
}

__stage int stop_segments(struct packet *packet, __u32 stride)
{
	if (!packet)
		return 0;
	for_each_segment(offset, packet, stride)
		stop_transit(packet, segment_id(packet, offset));
	return 0;
}

// The filter judges arrivals alone, as NAT may change a packet before it leaves.
static __always_inline void see_arrival(struct frame frame)
{
	if (is_filtered_out_early(frame))
		return;
	struct scratch *scratch = borrow_scratch(ARRIVES, SETTING(hooks_interleave));

	if (!scratch)
		return;
	if (parse(frame, &scratch->packet) == PARSED && !(scratch->packet.context & QUOTED) &&
	    !is_filtered_out(&scratch->packet)) {
		scratch->packet.skb_address = (__u64)frame.skb;
		start_transit(&scratch->packet, frame.skb->gso_size);
	}
	return_scratch(scratch, SETTING(hooks_interleave));
}
