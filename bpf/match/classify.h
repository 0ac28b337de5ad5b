// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The first half of the slow path: the draw, and whether any running timing needs the packet.
#pragma once

#include "match/draw.h"
#include "tables/handshakes.h"
#include "tables/connections.h"
#include "tables/early.h"
#include "tables/exchanges.h"
#include "tables/servers.h"
#include "tables/windows.h"

// What classify found.
enum need {
	// Go needs the packet, whatever its connection entry says.
	NEEDS_EVENT = 1,
	NEEDS_ENTRY = 2,
};

static __always_inline bool starts_round_trip(const struct packet *packet)
{
	return SETTING(round_trips) && packet->side & LEAVES;
}

static __always_inline bool carries_data(const struct packet *packet)
{
	return packet->payload && (packet->flags & (TCP_ACK | TCP_SYN | TCP_RST)) == TCP_ACK;
}

static __always_inline bool may_be_request(const struct packet *packet)
{
	if (!SETTING(responses) || !carries_data(packet) || looks_like_probe(packet) ||
	    packet->context & SENDER_ACCEPTED)
		return false;
	return packet->context & RECEIVER_ACCEPTED || !sender_is_known_server(packet);
}

// A client may use one number again at once, so an answer that found its request is not kept for the next.
__stage int close_mirrored_exchange(struct packet *reply, __u64 id)
{
	if (!reply)
		return false;
	note_early_answer(reply, with_data(id), EARLY_BY_NS);
	if (!close_exchange(EXCHANGE_NUMBERED, id, reply->side))
		return false;
	note_early_answer(reply, with_data(id), 0);
	return true;
}

// A segment is drawn by its end, so an ACK's number tells whether it may be for one that will be.
__stage int note_mirrored_ack(struct packet *packet)
{
	if (!packet || !wins(packet, packet->flags & (TCP_SYN | TCP_RST) ? CLASS_HANDSHAKE : CLASS_DATA,
	                     draw(packet, packet->ack)))
		return 0;
	__u64 id = exchange_id(packet, packet->ack, true);
	note_early_answer(packet, packet->payload ? with_data(id) : id, EARLY_BY_NS);
	return 0;
}

static __always_inline int classify_numbered(struct packet *packet)
{
	if (!packet->flags || !(packet->proto == PROTO_ICMP ? SETTING(round_trips) : SETTING(responses)))
		return 0;
	__u64 id = exchange_id(packet, packet->seq, packet->flags == NUMBERED_REPLY);
	if (SETTING(mirror) && packet->flags == NUMBERED_REPLY)
		return close_mirrored_exchange(packet, id);
	if (packet->context & QUOTED || packet->flags == NUMBERED_REPLY)
		return close_exchange(EXCHANGE_NUMBERED, id, packet->side);
	if (packet->proto == PROTO_ICMP && !(packet->side & LEAVES))
		return 0;
	draw_for(packet, CLASS_DATA, numbered_token(packet));
	return open_exchange(packet, EXCHANGE_NUMBERED, id);
}

// For rtt-ts. All packets with one timestamp draw alike, so Go sees the first of them.
static __always_inline int classify_timestamps(struct packet *packet)
{
	int needed = false;

	if (packet->side & ARRIVES && packet->payload >= FULL_SIZED_PAYLOAD)
		needed = close_exchange(EXCHANGE_TIMESTAMP, exchange_id(packet, packet->timestamp_echo, true),
		                        packet->side);
	if (!(packet->side & LEAVES) || !wins(packet, CLASS_TIMESTAMP, draw(packet, packet->timestamp)))
		return needed;
	if (segment_end(packet) == packet->seq && !(packet->flags & TCP_RST)) {
		draw_for(packet, CLASS_TIMESTAMP, packet->timestamp);
		open_exchange(packet, EXCHANGE_TIMESTAMP, exchange_id(packet, packet->timestamp, false));
	}
	return true;
}

static __always_inline int classify_syn(struct packet *packet)
{
	__u64 id = exchange_id(packet, 0, false);

	if (packet->context & QUOTED)
		return close_exchange(EXCHANGE_HANDSHAKE, id, packet->side);
	if (SETTING(responses) || SETTING(connects) || starts_round_trip(packet))
		draw_for(packet, CLASS_HANDSHAKE, segment_end(packet));
	return open_exchange(packet, EXCHANGE_HANDSHAKE, id);
}

// Draws for the packet, and finds out, without a lock where it can, who may need it.
__stage int classify(struct packet *packet)
{
	if (!packet)
		return 0;
	if (packet->proto != PROTO_TCP)
		return classify_numbered(packet) ? NEEDS_EVENT : 0;
	if (packet->context & QUOTED)
		return classify_syn(packet) || active_ways(packet) ? NEEDS_EVENT : 0;
	__u32 handshake = packet->flags & (TCP_SYN | TCP_ACK | TCP_RST);
	if (handshake == TCP_SYN)
		return classify_syn(packet) ? NEEDS_EVENT : 0;

	if (SETTING(mirror) && packet->flags & TCP_ACK)
		note_mirrored_ack(packet);
	int needed = false;
	if (packet->flags & (TCP_SYN | TCP_RST))
		needed = close_exchange(EXCHANGE_HANDSHAKE, exchange_id(packet, 0, true), packet->side);
	if (handshake == (TCP_SYN | TCP_ACK))
		note_handshake(packet);
	if (SETTING(timestamps) && packet->has_timestamps)
		needed |= classify_timestamps(packet);
	// A closed window tells the probes that follow from data.
	if (packet->zero_window && !(packet->flags & (TCP_SYN | TCP_RST))) {
		if (SETTING(round_trips) && segment_end(packet) == packet->seq &&
		    (packet->units[0] = note_closed_window(packet))) {
			packet->unit_count = 1;
			packet->limit = 0;
			packet->context |= context_from_handshake(packet);
			return NEEDS_EVENT | NEEDS_ENTRY;
		}
		needed |= wins(packet, CLASS_DATA, draw(packet, packet->ack));
	}
	if ((packet->payload || (starts_round_trip(packet) && packet->flags & (TCP_SYN | TCP_FIN))) &&
	    !(packet->flags & TCP_RST))
		draw_for(packet, packet->flags & TCP_SYN ? CLASS_HANDSHAKE : CLASS_DATA, segment_end(packet));
	bool drawn = packet->limit && packet->class != CLASS_TIMESTAMP;
	if (drawn)
		touch_connection(packet);
	if (needed || drawn)
		packet->context |= context_from_handshake(packet);
	packet->asks = drawn && may_be_request(packet);
	if (packet->asks || (drawn && starts_round_trip(packet)))
		return NEEDS_EVENT | NEEDS_ENTRY;
	if (drawn)
		packet->limit = 0;
	bool followed = packet->flags & (TCP_SYN | TCP_FIN | TCP_RST) || packet->has_sack
	                        ? active_ways(packet)
	                        : is_wanted(packet);
	return (needed ? NEEDS_EVENT : 0) | (followed ? NEEDS_ENTRY : 0);
}
