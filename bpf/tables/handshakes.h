// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The latest handshakes, drawn or not. They tell a drawn packet which end is the
// server, and how far its connection has come. A collision only makes one unknown.
#pragma once

#include "tables/eviction.h"

#define HANDSHAKE_BITS 15
// Session tickets and HTTP/2's settings come within this time, and these bytes of the server.
#define YOUNG_FOR 2000
#define YOUNG_BYTES 16384
// A client that has sent this much is uploading.
#define LONG_BYTES 32768

struct handshake {
	// Its lowest bit is the server's direction.
	__u32 tag;
	__u32 time;
	__u32 server_seq, client_seq;
};

struct handshake handshakes[1 << HANDSHAKE_BITS];

static __always_inline struct handshake *handshake_of(const struct packet *packet)
{
	return &handshakes[packet->hash >> (64 - HANDSHAKE_BITS)];
}

static __always_inline __u32 handshake_tag(const struct packet *packet)
{
	return (__u32)(packet->hash >> 17) << 2 | 2 | direction(packet);
}

static __always_inline void note_handshake(struct packet *syn_ack)
{
	*handshake_of(syn_ack) = (struct handshake){
	        .tag = handshake_tag(syn_ack),
	        .time = coarse_time(packet_time(syn_ack)),
	        .server_seq = syn_ack->seq + 1,
	        .client_seq = syn_ack->ack,
	};
}

static __always_inline __u8 context_from_handshake(struct packet *packet)
{
	const struct handshake *handshake = handshake_of(packet);
	__u32 from_client = handshake->tag ^ handshake_tag(packet);

	if (from_client > 1)
		return 0;
	__u32 served = (from_client ? packet->ack : packet->seq) - handshake->server_seq;
	__u32 asked = (from_client ? packet->seq : packet->ack) - handshake->client_seq;
	bool young = served <= YOUNG_BYTES && coarse_time(packet_time(packet)) - handshake->time <= YOUNG_FOR;
	return (from_client ? RECEIVER_ACCEPTED : SENDER_ACCEPTED) | young * YOUNG | !served * SERVER_SILENT |
	       (asked >= LONG_BYTES) * LONG;
}
