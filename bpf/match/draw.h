// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The p-filter.
#pragma once

#include "tables/limits.h"

// The draw is a keyed hash of the packet, not the next number of a generator.
// That needs no state, and a packet seen twice draws alike: a copy or a resend
// is drawn only if the original was, and so is known for what it is.
static __always_inline __u64 draw(const struct packet *packet, __u64 token)
{
	// Between two interfaces NAT may change all else. But a scanner gives all its SYNs one number.
	return scramble((SETTING(across_nat) && !(packet->flags & TCP_SYN) ? SETTING(seed) : packet->hash) +
	                token) *
	               HASH_MULTIPLIER >>
	       32;
}

// The sequence number after a segment. It stays when segments are merged, and mostly when they are cut anew.
static __always_inline __u32 segment_end(const struct packet *packet)
{
	return packet->seq + packet->payload + !!(packet->flags & TCP_SYN) + !!(packet->flags & TCP_FIN);
}

// Reads the limit once, so that the weight is right even as p changes.
static __always_inline void draw_for(struct packet *packet, enum sampling_class class, __u64 token)
{
	__u64 drawn = draw(packet, token), limit = limit_for(packet, class, drawn);

	packet->class = class;
	packet->limit = drawn < limit ? limit / 2 : 0;
}

// A client may ask with one port and one number for ever, so time takes part, in
// steps of 17 ms that seldom part a packet from its copy.
static __always_inline __u64 numbered_token(struct packet *packet)
{
	return scramble(packet_time(packet) >> 24) + ((__u64)packet->ip_id << 32 | packet->seq);
}
