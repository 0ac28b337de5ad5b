// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Which packets a round trip needs: the first ACK or SACK block that covers a drawn
// segment, and any resend meanwhile. Callers hold the lock.
#pragma once

#include "match/draw.h"
#include "tables/backlogs.h"
#include "tables/connections.h"

// For an end that has no slot, or is out of order.
static __always_inline void spill(struct segments *segments, __u32 end)
{
	if (!segments->spilling || before(end, segments->spill_from))
		segments->spill_from = end;
	if (!segments->spilling || before(segments->spill_end, end))
		segments->spill_end = end;
	segments->spilling = true;
}

// Moves the one end that the entry holds into the backlog.
static __always_inline void open_backlog(struct direction *sender, struct segments *segments)
{
	if (sender->awaited != AWAITS_ONE)
		return;
	segments->ends[0] = sender->awaited_ack;
	segments->count = 1;
	segments->sacked = segments->head = segments->spilling = segments->recovering = 0;
	sender->awaited = AWAITS_BACKLOG;
}

// Tells the entry of a change to its backlog.
static __always_inline void sum_up_backlog(struct direction *sender, const struct segments *segments)
{
	__u32 lowest = segments->ends[segments->head % END_SLOTS];

	if (unlikely(segments->spilling) && (!segments->count || before(segments->spill_from, lowest)))
		lowest = segments->spill_from;
	if (unlikely(segments->recovering) && before(segments->resent_end, lowest))
		lowest = segments->resent_end;
	sender->awaited_ack = lowest;
	sender->awaited = is_set(segments->count | segments->spilling) * AWAITS_BACKLOG;
}

static __always_inline void enqueue(struct segments *segments, __u32 end)
{
	__u32 count = segments->count, slot = (segments->head + count) % END_SLOTS;

	if (unlikely(count >= END_SLOTS) || (count && before(end, segments->ends[(slot - 1) % END_SLOTS]))) {
		spill(segments, end);
		return;
	}
	segments->ends[slot] = end;
	segments->sacked &= ~(1 << slot);
	segments->count++;
}

// Takes a segment that is sent again, or drawn, or both.
static __always_inline void await_ack(struct direction *sender, struct segments *segments, __u32 end,
                                      bool resent, bool drawn)
{
	if (likely(!sender->awaited)) {
		sender->awaited_ack = end;
		sender->awaited = drawn * AWAITS_ONE;
		return;
	}
	open_backlog(sender, segments);
	if (resent && (!segments->recovering || before(segments->resent_end, end))) {
		segments->resent_end = end;
		segments->recovering = true;
	}
	if (drawn)
		enqueue(segments, end);
	sum_up_backlog(sender, segments);
}

// Returns whether the ACK changed anything.
static __always_inline bool take_ack(struct direction *sender, struct segments *segments, __u32 ack)
{
	if (!sender->awaited || before(ack, sender->awaited_ack))
		return false;
	if (likely(sender->awaited == AWAITS_ONE)) {
		sender->awaited = AWAITS_NONE;
		return true;
	}
	// The ends rise, so bisection finds how many are covered, without a branch.
	__u32 covered = 0, count = segments->count;
#pragma unroll
	for (__u32 step = END_SLOTS; step; step /= 2) {
		__u32 last = covered + step - 1;
		covered += step *
		           ((~(ack - segments->ends[(segments->head + last) % END_SLOTS]) & (last - count)) >>
		            31);
	}
	segments->head += covered;
	segments->count -= covered;
	if (unlikely(segments->spilling) && !before(ack, segments->spill_from))
		segments->spilling = before(ack, segments->spill_end);
	if (unlikely(segments->recovering) && !before(ack, segments->resent_end))
		segments->recovering = false;
	sum_up_backlog(sender, segments);
	return true;
}

// 1 if a block holds the last byte of the segment, else 0.
static __always_inline __u32 sack_covers(const struct packet *packet, __u32 end)
{
	__u64 covered = 0;

#pragma unroll
	for (int i = 0; i < MAX_SACK_BLOCKS; i++) {
		__u64 beyond = (__u64)(end - 1 - packet->sack[i].left) - packet->sack[i].length;
		asm volatile("" : "+r"(beyond));
		covered |= beyond >> 63;
	}
	return covered;
}

// Returns whether a block covers a drawn segment for the first time. It takes the lock itself.
__stage int take_sack(const struct packet *packet)
{
	__u32 slot, news = 0;
	struct connection *entry = packet ? find_connection(packet, &slot) : NULL;
	struct backlog *backlog = entry ? backlog_at(slot) : NULL;

	if (!backlog)
		return false;
	struct direction *sender = &entry->directions[direction(packet) ^ 1];
	struct segments *segments = &backlog->segments[direction(packet) ^ 1];
	bpf_spin_lock(&entry->lock);
	if (entry->owner == owner_of(packet) && sender->awaited) {
		open_backlog(sender, segments);
#pragma nounroll
		for (__u32 position = 0; position < END_SLOTS && position < READ_ONCE(segments->count);
		     position++) {
			__u32 at = (READ_ONCE(segments->head) + position) % END_SLOTS;
			news |= sack_covers(packet, segments->ends[at]) << at & ~segments->sacked;
		}
		segments->sacked |= news;
		news |= segments->spilling;
	}
	bpf_spin_unlock(&entry->lock);
	return news;
}
