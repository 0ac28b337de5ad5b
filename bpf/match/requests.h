// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Which packets a response time needs. The rules of what is a request and what an
// answer are in Go. Here the wait ends only once nothing could still be in doubt,
// and the event says that it has.
#pragma once

#include "match/draw.h"
#include "tables/connections.h"
#include "tables/signatures.h"

// Client data within this many microseconds of the last belongs to the same request.
#define SAME_REQUEST 1000
// The answers that may not be one: tickets, settings and their acknowledgement, and a few window updates.
#define MAX_DOUBTS 8
// No TLS record of HTTP/2's control frames is longer.
#define LONGEST_CONTROL_RECORD 71
// Of the requests that are drawn from a thinned service, one in so many is studied.
#define STUDIED_ONE_IN 16

// Whether the data is the application's own, by every rule.
static __always_inline bool is_sure_data(const struct packet *packet)
{
	switch (packet->framing) {
	case FRAMING_PLAIN:
		return true;
	case FRAMING_MESSAGE:
		return signatures.rows[packet->units[0] % MAX_SIGNATURES].traits & SIGNATURE_SURE;
	case FRAMING_TLS:
		return packet->longest_record > LONGEST_CONTROL_RECORD;
	case FRAMING_HTTP2:
		return packet->unit_count;
	}
	return false;
}

static __always_inline bool may_be_ticket(const struct packet *packet)
{
	return packet->framing == FRAMING_TLS && packet->context & YOUNG &&
	       packet->payload < FULL_SIZED_PAYLOAD;
}

// What a segment is to the entry, found before the lock is taken.
enum role {
	ROLE_TIMED = 1,
	ROLE_ASKS = 2,
	ROLE_DATA = 4,
	ROLE_SURE = 8,
	ROLE_FINAL = 16,
	// Go wants to know when the other end next sends data: a closed window, or a drawn FIN.
	ROLE_AWAITS_DATA = 32,
};

// Studying a request shows whether it, or its answer, waits for a delayed ACK. It costs a packet or two on
// the slow path.
static __always_inline bool is_worth_studying(const struct packet *packet)
{
	return !SETTING(fair) || packet->limit == CERTAIN ||
	       !((scramble(packet->now) * HASH_MULTIPLIER >> 32) % STUDIED_ONE_IN);
}

// While a request waits, all data is wanted anyway.
static __always_inline void want_data_beyond(struct direction *sender, struct direction *receiver, __u32 seq)
{
	if (!receiver->request) {
		receiver->awaited_seq = seq;
		sender->wants |= WANT_NEXT_DATA;
	}
}

// Returns whether the segment is one that was wanted once.
static __always_inline bool take_wanted(struct direction *own, struct direction *other,
                                        const struct packet *packet, __u32 roles)
{
	if (own->wants & WANT_NEXT_ACK && !packet->payload) {
		own->wants &= ~WANT_NEXT_ACK;
		return true;
	}
	if (!(own->wants & WANT_NEXT_DATA) || !(roles & ROLE_DATA) ||
	    !before(other->awaited_seq, packet->seq + packet->payload))
		return false;
	own->wants &= ~WANT_NEXT_DATA;
	other->wants &= ~WANT_NEXT_ACK;
	return true;
}

// The client sends new data. Returns whether Go needs it.
static __always_inline bool take_request(struct direction *client, const struct packet *packet, __u32 roles)
{
	__u32 now = packet->now / 1000, state = client->request;
	bool needed = state && (state & REQUEST_TAIL_OPEN) | client->doubts;

	if (needed && roles & ROLE_SURE) {
		bool continues = state & REQUEST_FULL_SIZED || now - client->request_time < SAME_REQUEST;
		// The answer in doubt stands, or this segment takes the place of the last.
		if (client->doubts || (continues && !(state & REQUEST_CHAINED)))
			state = 0;
		state &= ~REQUEST_TAIL_OPEN;
	}
	if (roles & ROLE_ASKS) {
		client->request_end = packet->seq + packet->payload;
		client->request_time = now;
		client->awaited_seq = packet->ack;
		client->doubts = 0;
		state = REQUEST_WAITS | REQUEST_TAIL_OPEN | is_set(state) * REQUEST_CHAINED |
		        (packet->payload >= FULL_SIZED_PAYLOAD) * REQUEST_FULL_SIZED |
		        packet->limit / CERTAIN * REQUEST_UNSAMPLED |
		        packet->context / STUDIED * REQUEST_STUDIED;
	}
	client->request = state;
	return needed;
}

// The server sends data.
static __always_inline void take_answer(struct direction *client, struct direction *server,
                                        const struct packet *packet, __u32 roles)
{
	__u32 end = packet->seq + packet->payload, state = client->request;
	bool is_final = roles & ROLE_FINAL;

	if (!before(client->awaited_seq, end))
		return;
	if (!before(client->awaited_seq, packet->seq)) {
		client->awaited_seq = end;
		state &= ~(REQUEST_GAPPED | REQUEST_HOLED);
	} else if (state & REQUEST_GAPPED || (packet->side & ARRIVES && packet->framing == FRAMING_PLAIN)) {
		state |= REQUEST_GAPPED;
		is_final = false;
	}
	client->request = state;
	if (before(packet->ack, client->request_end) || state & REQUEST_HOLED ||
	    !(is_final || ++client->doubts == MAX_DOUBTS))
		return;
	client->request = 0;
	server->wants = (server->wants & ~WANT_NEXT_ACK) | is_set(state & REQUEST_UNSAMPLED) * WANT_SEQUELS;
	if (state & REQUEST_STUDIED && packet->payload < FULL_SIZED_PAYLOAD) {
		want_data_beyond(server, client, end);
		client->wants |= WANT_NEXT_ACK;
	}
}

// A SACK block shows Go a hole in a request or its answer. Returns whether one waits.
static __always_inline bool take_hole(struct direction *own, const struct direction *other,
                                      const struct packet *packet)
{
	if (own->request & REQUEST_GAPPED && !before(own->awaited_seq, packet->ack)) {
		own->request |= REQUEST_HOLED;
		own->doubts = 0;
	}
	return own->request | other->request;
}
