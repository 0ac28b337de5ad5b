// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Who gives way when a set is full.
//
// Slow packets hold their places longest, so refusing or overwriting would remove
// exactly the tail. Instead the newcomer and the lightest holder draw lots, and the
// winner's timings are scaled up by the inverse of its chance. That adds noise but no bias.
#pragma once

#include "hash.h"

#define MAX_SHARES 0xfffe

// The holder has so many shares and the newcomer one. Returns the winner's, and tells Go through the packet.
static __always_inline __u32 draw_eviction(struct packet *packet, __u32 shares)
{
	packet->shares = shares;
	if (scramble(scramble(SETTING(seed) ^ packet->now) + packet->hash) % (shares + 1))
		packet->news |= ENTRY_LOST;
	return shares < MAX_SHARES ? shares + 1 : shares;
}

// In units of about a millisecond.
static __always_inline __u32 coarse_time(__u64 now)
{
	return now >> 20;
}

// Go has ended every timing that began so long ago.
static __always_inline bool is_stale(__u32 since, __u64 now)
{
	const __u32 grace = 1000;

	return (__s32)(coarse_time(now) - since) > (__s32)(coarse_time(SETTING(timeout_ns)) + grace);
}
