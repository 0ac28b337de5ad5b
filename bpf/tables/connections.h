// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The TCP connections that have timings running. An entry holds only what tells which packets Go needs.
//
// A packet and its answer mostly run on different CPUs, and moving a cache line between two costs more
// than all else that is done for a drawn packet. So an entry is one line, with its lock in it.
#pragma once

#include "tables/eviction.h"
#include "tables/tags.h"

#define CACHE_LINE 64

// A direction's drawn segments that wait for an ACK.
enum awaited {
	AWAITS_NONE,
	AWAITS_ONE,
	// Also after a resend or a SACK block.
	AWAITS_BACKLOG,
};

// Of a direction's latest drawn request. All are clear unless it waits.
enum request_state {
	REQUEST_WAITS = 1,
	// An earlier one waits too.
	REQUEST_CHAINED = 2,
	// The client's next segment has not been seen. It tells whether this one was a request's last.
	REQUEST_TAIL_OPEN = 4,
	REQUEST_FULL_SIZED = 8,
	// It was drawn with p = 1.
	REQUEST_UNSAMPLED = 16,
	REQUEST_STUDIED = 32,
	// Data has come from beyond the first byte of its answer, and the client has said that it lacks that
	// byte.
	REQUEST_GAPPED = 64,
	REQUEST_HOLED = 128,
};

enum want {
	WANT_ACKS = 1,
	WANT_RESENDS = 2,
	WANT_DATA = 4,
	// A count of the short segments that are wanted after an answer. They tell Go whether the server
	// talks unasked. Only a service that is light enough for p = 1 pays for them.
	ONE_SEQUEL = 8,
	WANT_SEQUELS = 3 * ONE_SEQUEL,
	// One segment with data beyond the other end's awaited_seq, and one pure ACK.
	WANT_NEXT_DATA = 32,
	WANT_NEXT_ACK = 64,
	// No timing depends on these.
	WANT_EXTRAS = WANT_SEQUELS | WANT_NEXT_DATA | WANT_NEXT_ACK,
};

// What one end has sent.
struct direction {
	// Data below this is a resend.
	__u32 highest_sent;
	// The lowest ACK that would change anything.
	__u32 awaited_ack;
	// Of the request: its end, its time in microseconds, and the first byte that can answer it.
	__u32 request_end, request_time, awaited_seq;
	__u8 awaited;
	__u8 request;
	// Segments that may or may not have been the answer.
	__u8 doubts;
	// Which of this end's packets are wanted.
	__u8 wants;
};

enum connection_state {
	// Only a SYN-ACK waits, as in a flood.
	HALF_OPEN = 1,
	AWAITS_STREAMS = 2,
};

struct connection {
	struct bpf_spin_lock lock;
	// Zero if the entry is free.
	__u32 owner;
	__u32 drawn_at;
	__u16 shares;
	__u8 draws;
	__u8 state;
	struct direction directions[2];
};

_Static_assert(sizeof(struct connection) == CACHE_LINE, "an entry must fill one cache line");

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, SETS *WAYS);
	// It is never mapped, but the flag makes the values begin on a page.
	__uint(map_flags, BPF_F_MMAPABLE);
	__type(key, __u32);
	__type(value, struct connection);
} connections SEC(".maps");

static __always_inline struct connection *connection_at(__u32 slot)
{
	return bpf_map_lookup_elem(&connections, &slot);
}

// The bits of the hash that neither the set nor the tag has.
static __always_inline __u32 owner_of(const struct packet *packet)
{
	return packet->hash >> 4 | 1;
}

// Returns the entry that has the packet's tag, or NULL. It may have another owner.
static __always_inline struct connection *find_connection(const struct packet *packet, __u32 *slot)
{
	__u64 found = tagged_ways(packet);

	*slot = slot_of_way(packet, first_way(found));
	return found ? connection_at(*slot) : NULL;
}

// Both the entry and the handshake are mostly out of the cache. Read together, they cost one wait.
static __always_inline void touch_connection(const struct packet *packet)
{
	__u32 slot;
	const struct connection *entry = find_connection(packet, &slot);

	if (entry)
		(void)READ_ONCE(entry->owner);
}

// For a packet in mid-connection, without the lock. Another connection's tag can only cause a needless slow
// path.
static __always_inline bool is_wanted(const struct packet *packet)
{
	__u64 found = active_ways(packet);

	if (likely(!found))
		return false;
	const struct connection *entry = connection_at(slot_of_way(packet, first_way(found)));
	if (!entry)
		return false;
	const struct direction *own = &entry->directions[direction(packet)];
	__u32 wants = READ_ONCE(own->wants);
	if (likely(!wants))
		return false;
	if (packet->side & ARRIVES && wants & WANT_ACKS &&
	    !before(packet->ack, entry->directions[direction(packet) ^ 1].awaited_ack))
		return true;
	if (!packet->payload)
		return wants & WANT_NEXT_ACK;
	return wants & (WANT_DATA | WANT_NEXT_DATA) ||
	       (wants & WANT_SEQUELS && packet->payload < FULL_SIZED_PAYLOAD) ||
	       (wants & WANT_RESENDS && before(packet->seq, own->highest_sent));
}

static __always_inline bool is_busy(const struct connection *entry)
{
	return (entry->directions[0].wants | entry->directions[1].wants) & ~WANT_EXTRAS;
}

// All that follows needs the entry's lock, unless it takes it.

static __always_inline void clear_connection(struct connection *entry)
{
#pragma unroll
	for (int i = 0; i < 2; i++) {
		struct direction *sender = &entry->directions[i];
		sender->awaited = sender->request = sender->doubts = sender->wants = 0;
	}
	entry->shares = 1;
	entry->state = 0;
}

// Without branches, of which the verifier would walk every combination.
static __always_inline __u32 wants_of(const struct direction *own, const struct direction *other,
                                      __u32 streams)
{
	__u32 undecided = (own->request & REQUEST_TAIL_OPEN) | own->doubts;

	return is_set(other->awaited) * WANT_ACKS | is_set(own->awaited | own->request) * WANT_RESENDS |
	       is_set(other->request | streams | own->request * undecided) * WANT_DATA |
	       (own->wants & WANT_EXTRAS);
}

// Tells the fast path and Go of a change to an entry.
static __always_inline void publish(struct packet *packet, struct connection *entry, __u32 slot)
{
	struct direction *own = &entry->directions[direction(packet)],
	                 *other = &entry->directions[direction(packet) ^ 1];
	__u32 streams = is_set(entry->state & AWAITS_STREAMS);
	__u32 own_wants = wants_of(own, other, streams), others_wants = wants_of(other, own, streams);

	// The numbers that go with the wants must be there first.
	asm volatile("" ::: "memory");
	own->wants = own_wants;
	other->wants = others_wants;
	set_tag(packet, slot, is_set(own_wants | others_wants));
	packet->news = (packet->news & ~(ENTRY_ASKS | ENTRY_ASKED | ENTRY_STREAMS)) |
	               is_set(own->request) * ENTRY_ASKS | is_set(other->request) * ENTRY_ASKED |
	               streams * ENTRY_STREAMS;
}

// A connection that is drawn again and again keeps its entry against newcomers,
// so that a flood of one-packet flows leaves the heavy ones their samples.
#define ESTABLISHED_DRAWS 4
#define ESTABLISHED_FOR 250

static __always_inline void note_draw(struct connection *entry, const struct packet *packet)
{
	entry->state = (entry->state & AWAITS_STREAMS) | is_set(packet->flags & TCP_SYN) * HALF_OPEN;
	entry->drawn_at = coarse_time(packet->now);
	entry->draws += entry->draws < ESTABLISHED_DRAWS;
}

// What is lost by giving an entry away.
enum loss {
	LOSS_NONE,
	LOSS_HALF_OPEN,
	LOSS_TIMINGS,
};

static __always_inline enum loss loss_of(const struct connection *entry, __u64 now)
{
	if (!is_busy(entry) || is_stale(entry->drawn_at, now))
		return LOSS_NONE;
	return entry->state & HALF_OPEN ? LOSS_HALF_OPEN : LOSS_TIMINGS;
}

// It needs no lock, as any choice is a sound one.
__stage __u32 cost_of_evicting(__u32 slot, __u64 now)
{
	const struct connection *entry = connection_at(slot);

	if (!entry || !entry->owner)
		return 0;
	const __u32 oldest = (1 << 26) - 1;
	__u32 age = coarse_time(now) - entry->drawn_at, loss = loss_of(entry, now);
	bool established = entry->draws >= ESTABLISHED_DRAWS && age < ESTABLISHED_FOR;
	return established << 28 | loss << 26 |
	       (loss == LOSS_TIMINGS ? entry->shares : oldest - (age < oldest ? age : oldest));
}

static __always_inline __u32 cheapest_way(const struct packet *packet)
{
	__u64 cheapest = ~0U;

#pragma unroll
	for (__u32 way = 0; way < WAYS; way++)
		cheapest =
		        lower(cheapest, cost_of_evicting(slot_of_way(packet, way), packet->now) * WAYS + way);
	return cheapest % WAYS;
}

// Gives a packet's connection an entry, unless it loses the draw for one.
__stage int claim_connection(struct packet *packet)
{
	if (!packet)
		return 0;
	__u64 namesake = tagged_ways(packet);
	__u32 slot = slot_of_way(packet, namesake ? first_way(namesake) : cheapest_way(packet)), shares = 1;
	struct connection *entry = connection_at(slot);
	if (!entry)
		return 0;
	bpf_spin_lock(&entry->lock);
	if (entry->owner == owner_of(packet) && tagged_ways(packet))
		goto unlock;
	if (loss_of(entry, packet->now) == LOSS_TIMINGS) {
		if (packet->flags & TCP_SYN || !packet->limit)
			goto unlock;
		entry->shares = shares = draw_eviction(packet, entry->shares);
		packet->slot = slot;
		if (packet->news & ENTRY_LOST)
			goto unlock;
	}
	clear_connection(entry);
	entry->owner = owner_of(packet);
	entry->shares = shares;
	entry->draws = 0;
	entry->drawn_at = coarse_time(packet->now);
	set_tag(packet, slot, false);
unlock:
	bpf_spin_unlock(&entry->lock);
	return 0;
}

// Go will miss a packet of this connection, and can then trust none of its timings.
__stage int drop_connection(struct packet *packet)
{
	__u32 slot;
	struct connection *entry = packet ? find_connection(packet, &slot) : NULL;

	if (!entry)
		return 0;
	bpf_spin_lock(&entry->lock);
	if (entry->owner == owner_of(packet)) {
		clear_connection(entry);
		entry->owner = 0;
		set_tag(packet, slot, false);
	}
	bpf_spin_unlock(&entry->lock);
	return 0;
}
