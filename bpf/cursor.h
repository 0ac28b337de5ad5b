// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The state of the general parser between two headers.
#pragma once

#include "frame.h"
#include "headers.h"

enum layer {
	// The three ways for a parse to end.
	PARSED,
	NOTHING_TO_TIME,
	UNPARSED,

	LAYER_ETHERNET,
	LAYER_IPV4,
	LAYER_IPV6,
	LAYER_TCP,
	LAYER_TCP_OPTION,
	LAYER_ICMP,
	LAYER_ICMPV6,
};

struct cursor {
	enum layer layer;
	__u32 offset;
	// Where the enclosing frame, datagram or option list ends.
	__u32 end;
};

// Moves past a header, and gives the next layer if the header was whole.
static __always_inline enum layer advance(struct cursor *cursor, __u32 length, enum layer next)
{
	cursor->offset += length;
	return cursor->offset <= cursor->end ? next : UNPARSED;
}
