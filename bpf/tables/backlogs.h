// SPDX-License-Identifier: MIT OR GPL-2.0-only
// What a connection awaits beyond the room in its entry. Most never touch their backlog.
// The entry's lock guards it, and the entry says which parts are valid.
#pragma once

#include "tables/tags.h"

#define END_SLOTS 16
#define STREAM_WORDS 8

// The drawn segments of one direction that wait for an ACK.
struct segments {
	// Oldest first, from head on.
	__u32 ends[END_SLOTS];
	// Those without a slot lie in this range, in which every ACK is wanted.
	__u32 spill_from, spill_end;
	// Valid while recovering: the end of the highest segment sent again.
	__u32 resent_end;
	// By slot: a SACK block has been reported.
	__u32 sacked;
	__u8 head, count;
	bool spilling, recovering;
};

// The streams of cleartext HTTP/2 that wait for an answer.
struct streams {
	// Four 16-bit tags a word.
	__u64 words[STREAM_WORDS];
	// Valid while spilling: when one last found no room.
	__u32 spilled_at;
	// What the client had received when the latest was drawn.
	__u32 received;
	__u32 unused;
	__u8 count;
	// The direction of the client.
	__u8 asker;
	// 2 or 3 just after one has found no room.
	__u8 spilling;
	// The server's segments in which a frame may have been missed.
	__u8 obscured;
};

struct backlog {
	struct segments segments[2];
	struct streams streams;
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, SETS *WAYS);
	__type(key, __u32);
	__type(value, struct backlog);
} backlogs SEC(".maps");

static __always_inline struct backlog *backlog_at(__u32 slot)
{
	return bpf_map_lookup_elem(&backlogs, &slot);
}
