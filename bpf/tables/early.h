// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The latest answers on a mirror port. Its two directions may come by different queues,
// so that an answer is seen just before its request, which would then wait in vain.
#pragma once

#include "tables/exchanges.h"

#define EARLY_BITS 12
// As far as a capture's packets are reordered.
#define EARLY_BY_NS 10000000

struct early_answer {
	__u64 id;
	// A request that is seen after this is a new one.
	__u64 until;
};

struct early_answer early_answers[1 << EARLY_BITS];

static __always_inline struct early_answer *early_answer_of(__u64 id)
{
	return &early_answers[id >> (64 - EARLY_BITS)];
}

// The id of a TCP segment with data is apart from that of a bare ACK.
static __always_inline __u64 with_data(__u64 id)
{
	return id * HASH_MULTIPLIER;
}

static __always_inline void note_early_answer(struct packet *answer, __u64 id, __u64 within)
{
	*early_answer_of(id) = (struct early_answer){.id = id, .until = packet_time(answer) + within};
}

static __always_inline bool came_early(const struct packet *request, __u64 id)
{
	const struct early_answer *answer = early_answer_of(id);

	return READ_ONCE(answer->id) == id && request->now < READ_ONCE(answer->until);
}

// Tells Go if a drawn packet's answer has passed. It comes after the packet is filed, and an
// answer is noted before it is looked up, so that of two on different CPUs one sees the other.
__stage int find_early_answer(struct packet *packet, __u32 number)
{
	if (!packet)
		return 0;
	__u64 id = exchange_id(packet, number, false);
	if (came_early(packet, with_data(id)))
		packet->news |= ENTRY_ACKED_EARLY | ENTRY_ANSWERED_EARLY;
	else if (came_early(packet, id))
		packet->news |= ENTRY_ACKED_EARLY;
	if (packet->news & ENTRY_ACKED_EARLY && packet->exchange)
		close_exchange(packet->exchange_sort, packet->exchange, ARRIVES);
	return 0;
}
