// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Which packets the streams of cleartext HTTP/2 need: those with a frame of a drawn stream.
#pragma once

#include "match/requests.h"
#include "tables/backlogs.h"

// After so many segments that hide their frames, and no new draw, the answers are taken for missed.
#define MAX_OBSCURED 64

// Adds or removes one stream, and returns whether it was there. It has no branch,
// as the verifier walks it once for each unit.
static __always_inline __u64 update_stream(struct streams *streams, __u32 unit, __u64 add)
{
	__u32 number = unit >> (UNIT_STREAM_SHIFT + 1);
	__u64 *word = &streams->words[number % STREAM_WORDS], tag = (__u16)(number / STREAM_WORDS) | 0x8000;
	__u64 found = matching_ways(*word, tag);

	found = (found & -found) >> 15;
	__u64 rest = *word - found * tag, free = ~rest & EACH_WAY << 15;
	free = ((free & -free) >> 15) * add;
	*word = rest + free * tag;
	streams->count += is_set(free) - is_set(found);
	streams->spilling |= (add - is_set(free)) * 2;
	return found;
}

// Returns whether Go needs the segment.
__stage int follow_streams(struct packet *packet, __u32 asks)
{
	__u32 slot;
	struct connection *entry = packet ? find_connection(packet, &slot) : NULL;
	struct backlog *backlog = entry ? backlog_at(slot) : NULL;

	if (!backlog)
		return false;
	struct streams *streams = &backlog->streams;
	__u64 needed = 0;
	bpf_spin_lock(&entry->lock);
	if (entry->owner != owner_of(packet) || !(asks || entry->state & AWAITS_STREAMS))
		goto unlock;
	if (!(entry->state & AWAITS_STREAMS))
		*streams = (struct streams){};
	if (asks) {
		streams->asker = direction(packet);
		streams->obscured = 0;
		streams->received = packet->ack;
	}
	// An old answer that is sent again must not end the wait for its stream's next.
	if (direction(packet) != streams->asker && !before(streams->received, packet->seq + packet->payload))
		goto unlock;
	if (packet->framing != FRAMING_HTTP2 || !packet->whole) {
		needed = true;
		if (direction(packet) != streams->asker && ++streams->obscured == MAX_OBSCURED)
			*streams = (struct streams){};
	}
	if (packet->framing == FRAMING_HTTP2) {
#pragma nounroll
		for (__u32 i = 0; i < MAX_UNITS && i < packet->unit_count; i++)
			needed |= update_stream(streams, packet->units[i],
			                        asks & ~(packet->units[i] / UNIT_RESET) & 1);
	}
	if (streams->spilling > 1)
		streams->spilled_at = coarse_time(packet->now);
	needed |= streams->spilling;
	streams->spilling = streams->spilling && !is_stale(streams->spilled_at, packet->now);
	if (!streams->count)
		streams->obscured = 0;
	entry->state = (entry->state & ~AWAITS_STREAMS) |
	               is_set(streams->count | streams->spilling) * AWAITS_STREAMS;
	publish(packet, entry, slot);
unlock:
	bpf_spin_unlock(&entry->lock);
	return needed != 0;
}
