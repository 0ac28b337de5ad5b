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
};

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
		        packet->limit / CERTAIN * REQUEST_UNSAMPLED;
	}
	client->request = state;
	return needed;
}

// The server sends data.
static __always_inline void take_answer(struct direction *client, struct direction *server,
                                        const struct packet *packet, __u32 roles)
{
	if (before(packet->ack, client->request_end) ||
	    !before(client->awaited_seq, packet->seq + packet->payload))
		return;
	if (roles & ROLE_FINAL || ++client->doubts == MAX_DOUBTS) {
		server->wants |= is_set(client->request & REQUEST_UNSAMPLED) * WANT_SEQUELS;
		client->request = 0;
	}
}
