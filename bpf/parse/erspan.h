// SPDX-License-Identifier: MIT OR GPL-2.0-only
// ERSPAN: the copies of a switch's mirror port, sent over GRE.
#pragma once

#include "parse/cursor.h"

#define ERSPAN_II_VERSION 1
#define ERSPAN_II_LENGTH 8

#define ERSPAN_III_VERSION 2
#define ERSPAN_FRAME_TYPE 0x7c00
#define ERSPAN_FRAME_ETHERNET 0x0000
#define ERSPAN_FRAME_IP 0x0800
#define ERSPAN_HAS_SUBHEADER 0x0001
#define ERSPAN_SUBHEADER_LENGTH 8

// Type III's. Type II's is shorter, and has only the version in common.
struct erspan_header {
	__u8 version_vlan;
	__u8 session_time_group[9];
	__be16 flags;
};

// Copies of both directions come the same way, so each may start and stop a timing.
static __always_inline enum layer enter_copy(struct cursor *cursor, struct packet *packet, __u32 length,
                                             enum layer next)
{
	// A collector's kernel refuses the copies, which says nothing of the originals.
	if (packet->context & QUOTED)
		return NOTHING_TO_TIME;
	packet->side = ARRIVES | LEAVES;
	// Switches cut copies short, and not all of them say so.
	cursor->partial = true;
	return advance(cursor, length, next);
}

static __always_inline enum layer parse_erspan(struct cursor *cursor, struct packet *packet)
{
	HEADER(struct erspan_header, erspan, cursor);

	if (!erspan)
		return UNPARSED;
	if (erspan->version_vlan >> 4 == ERSPAN_II_VERSION)
		return enter_copy(cursor, packet, ERSPAN_II_LENGTH, LAYER_ETHERNET);
	__u32 flags = bpf_ntohs(erspan->flags), type = flags & ERSPAN_FRAME_TYPE;
	if (erspan->version_vlan >> 4 != ERSPAN_III_VERSION ||
	    (type != ERSPAN_FRAME_ETHERNET && type != ERSPAN_FRAME_IP))
		return UNPARSED;
	return enter_copy(cursor, packet,
	                  sizeof(*erspan) + (flags & ERSPAN_HAS_SUBHEADER ? ERSPAN_SUBHEADER_LENGTH : 0),
	                  type == ERSPAN_FRAME_IP ? LAYER_IP : LAYER_ETHERNET);
}
