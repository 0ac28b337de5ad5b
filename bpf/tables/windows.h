// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The latest closed receive windows, drawn or not. Back-pressure closes thousands a second, but only one
// that stays closed is announced again, in answer to a probe. Those are few enough to report them all.
#pragma once

#include "tables/eviction.h"

#define WINDOW_BITS 12
// In units of coarse time. It is less than any sender waits before it probes.
#define CLOSED_FOR_LONG 150

struct closed_window {
	// Of the connection, and the number at which it closed. A collision only hides one.
	__u32 tag;
	__u32 since, reported_at;
};

struct closed_window closed_windows[1 << WINDOW_BITS];

// For a pure ACK with a zero window. Returns how long that has been closed if Go should hear of it, else 0.
__stage __u32 note_closed_window(struct packet *packet)
{
	if (!packet)
		return 0;
	struct closed_window *window = &closed_windows[packet->hash >> (64 - WINDOW_BITS)];
	__u32 now = coarse_time(packet_time(packet)), tag = (packet->hash >> 16) + packet->ack;

	if (window->tag != tag)
		*window = (struct closed_window){.tag = tag, .since = now, .reported_at = now};
	if ((__s32)(now - window->reported_at) < CLOSED_FOR_LONG)
		return 0;
	window->reported_at = now;
	return now - window->since;
}
