// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The second half of the slow path: the connection's entry is brought up to date, and Go gets the packets
// that it needs.
#pragma once

#include "match/classify.h"
#include "match/segments.h"
#include "match/streams.h"
#include "event.h"

static __always_inline __u32 roles_of(const struct packet *packet)
{
	bool drawn = packet->limit && packet->class != CLASS_TIMESTAMP;
	__u32 roles = drawn && starts_round_trip(packet) ? ROLE_TIMED : 0;

	if (!SETTING(responses))
		return roles;
	if (!packet->payload && (packet->unit_count || (roles && packet->flags & TCP_FIN)))
		return roles | ROLE_AWAITS_DATA;
	if (!carries_data(packet) || looks_like_probe(packet))
		return roles;
	roles |= packet->asks ? ROLE_DATA | ROLE_ASKS : ROLE_DATA;
	if (is_sure_data(packet))
		roles |= may_be_ticket(packet) ? ROLE_SURE : ROLE_SURE | ROLE_FINAL;
	return roles;
}

// The sender's side of a segment. Returns whether Go needs it.
static __always_inline bool take_segment(struct direction *own, struct segments *segments,
                                         const struct packet *packet, __u32 roles)
{
	__u32 end = segment_end(packet);
	bool awaited = own->awaited | own->request,
	     needed = awaited && before(packet->seq, own->highest_sent);
	bool resent = needed && packet->side & LEAVES;

	if (resent || roles & ROLE_TIMED)
		await_ack(own, segments, end, resent, roles & ROLE_TIMED);
	if (roles & ROLE_DATA && (!own->request || before(own->request_end, packet->seq + packet->payload)))
		needed |= take_request(own, packet, roles);
	if (roles & (ROLE_TIMED | ROLE_ASKS) && (!awaited || before(own->highest_sent, end)))
		own->highest_sent = end;
	return needed;
}

#define NO_ENTRY (-1)

// Brings the connection's entry up to date. Returns whether Go needs the packet, or NO_ENTRY.
__stage int update_connection(struct packet *packet, __u32 roles, __u32 drawn)
{
	__u32 slot;
	struct connection *entry = packet ? find_connection(packet, &slot) : NULL;
	struct backlog *backlog = entry ? backlog_at(slot) : NULL;
	int needed = NO_ENTRY;

	if (!backlog)
		return needed;
	__u64 sender = direction(packet);
	struct direction *own = &entry->directions[sender], *other = &entry->directions[sender ^ 1];
	bpf_spin_lock(&entry->lock);
	if (entry->owner != owner_of(packet))
		goto unlock;
	needed = false;
	if (is_busy(entry)) {
		// A SYN-ACK with another number means that the ports are reused.
		if (is_stale(entry->drawn_at, packet->now) ||
		    (packet->flags & TCP_SYN && segment_end(packet) != own->highest_sent)) {
			clear_connection(entry);
			packet->news &= ~ENTRY_CONTINUED;
		}
		needed = is_set(packet->flags & (TCP_SYN | TCP_FIN | TCP_RST));
	} else if (!packet->shares) {
		entry->shares = 1;
	}
	if (drawn) {
		packet->slot = slot;
		note_draw(entry, packet);
	}
	if (packet->side & ARRIVES && packet->flags & TCP_ACK)
		needed |= take_ack(other, &backlog->segments[sender ^ 1], packet->ack);
	if (unlikely(own->wants & (WANT_NEXT_DATA | WANT_NEXT_ACK)))
		needed |= take_wanted(own, other, packet, roles);
	if (unlikely(packet->has_sack))
		needed |= take_hole(own, other, packet);
	if (roles & ROLE_DATA && other->request) {
		take_answer(other, own, packet, roles);
		needed = true;
	} else if (unlikely(own->wants & WANT_SEQUELS) && roles & ROLE_DATA) {
		own->wants -= ONE_SEQUEL;
		needed = true;
	}
	if (segment_end(packet) != packet->seq)
		needed |= take_segment(own, &backlog->segments[sender], packet, roles);
	if (roles & ROLE_ASKS && own->request & REQUEST_STUDIED && packet->payload < FULL_SIZED_PAYLOAD)
		other->wants |= WANT_NEXT_ACK;
	if (unlikely(roles & ROLE_AWAITS_DATA))
		want_data_beyond(other, own, packet->ack);
	if (unlikely(packet->flags & TCP_FIN)) {
		other->request = 0;
		own->wants &= ~WANT_EXTRAS;
	}
	if (unlikely(packet->flags & TCP_RST))
		clear_connection(entry);
	publish(packet, entry, slot);
unlock:
	bpf_spin_unlock(&entry->lock);
	return needed;
}

// Returns whether Go needs the packet.
static __always_inline bool follow(struct packet *packet, __u32 roles, __u32 drawn)
{
	packet->news |= ENTRY_FOLLOWED | ENTRY_CONTINUED;
	int needed = update_connection(packet, roles, drawn);
	if (likely(needed != NO_ENTRY))
		return needed;
	packet->news &= ~ENTRY_CONTINUED;
	if (drawn) {
		claim_connection(packet);
		if (update_connection(packet, roles, drawn) == NO_ENTRY)
			packet->limit = 0;
	}
	return false;
}

// After classify, and after the framing of followed data has been read.
__stage int match(struct packet *packet, __u32 needs)
{
	if (!packet)
		return 0;
	int needed = needs & NEEDS_EVENT;
	packet_time(packet);
	// Of the packets that start no timing, only those of TLS are judged by their connection's age.
	if (!needed && is_tls(packet))
		packet->context |= context_from_handshake(packet);
	if (needs & NEEDS_ENTRY) {
		__u32 roles = roles_of(packet), drawn = roles & (ROLE_TIMED | ROLE_ASKS | ROLE_AWAITS_DATA);
		if (roles & ROLE_ASKS && is_worth_studying(packet))
			packet->context |= STUDIED;
		// A preface has no stream, and waits as any request does.
		bool streams = packet->framing == FRAMING_HTTP2 &&
		               (packet->unit_count || !(packet->context & SERVER_SILENT));
		if (packet->has_sack && packet->side & ARRIVES)
			needed |= take_sack(packet);
		needed |= follow(packet, streams ? roles & ~ROLE_ASKS : roles, drawn);
		bool asks = streams && roles & ROLE_ASKS && packet->limit;
		if (asks || (roles & ROLE_DATA && packet->news & ENTRY_STREAMS))
			needed |= follow_streams(packet, asks);
	}
	if (SETTING(mirror) && packet->limit)
		find_early_answer(packet, packet->proto == PROTO_TCP ? segment_end(packet) : packet->seq);
	if (!needed || send_event(packet))
		return 0;
	if (packet->exchange)
		close_exchange(packet->exchange_sort, packet->exchange, ARRIVES);
	if (needs & NEEDS_ENTRY)
		drop_connection(packet);
	return 0;
}
