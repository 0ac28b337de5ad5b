// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Tunnel headers. What is inside overwrites the outer addresses, so a tunnelled
// packet belongs to its inner flow.
#pragma once

#include "parse/erspan.h"
#include "parse/link.h"

#define GRE_CHECKSUM 0x8000
#define GRE_ROUTING 0x4000
#define GRE_KEY 0x2000
#define GRE_SEQUENCE 0x1000
#define GRE_VERSION 0x0007
#define GRE_ERSPAN 0x88be
#define GRE_ERSPAN_III 0x22eb

#define VXLAN_HAS_ID 0x0800
#define VXLAN_LENGTH 8

#define GENEVE_VERSION 0xc000
#define GENEVE_OPTION_WORDS 0x3f00
#define GENEVE_LENGTH 8

// All three begin alike, though VXLAN has no type.
struct tunnel_header {
	__be16 flags;
	__be16 type;
};

static __always_inline __u32 geneve_length(__u32 flags)
{
	return GENEVE_LENGTH + ((flags & GENEVE_OPTION_WORDS) >> 8) * 4;
}

static __always_inline enum layer parse_tunnel(struct cursor *cursor, struct packet *packet)
{
	HEADER(struct tunnel_header, tunnel, cursor);

	if (!tunnel)
		return UNPARSED;
	__u32 flags = bpf_ntohs(tunnel->flags), length;
	if (cursor->layer == LAYER_VXLAN)
		return flags & VXLAN_HAS_ID ? advance(cursor, VXLAN_LENGTH, LAYER_ETHERNET) : UNPARSED;
	if (cursor->layer == LAYER_GENEVE) {
		if (flags & GENEVE_VERSION)
			return UNPARSED;
		length = geneve_length(flags);
	} else {
		if (flags & (GRE_ROUTING | GRE_VERSION))
			return UNPARSED;
		length = sizeof(*tunnel) +
		         4 * (!!(flags & GRE_CHECKSUM) + !!(flags & GRE_KEY) + !!(flags & GRE_SEQUENCE));
		// Type I has neither a sequence number nor a header of its own.
		if (tunnel->type == bpf_htons(GRE_ERSPAN) && !(flags & GRE_SEQUENCE))
			return enter_copy(cursor, packet, length, LAYER_ETHERNET);
		if (tunnel->type == bpf_htons(GRE_ERSPAN) || tunnel->type == bpf_htons(GRE_ERSPAN_III))
			return advance(cursor, length, LAYER_ERSPAN);
	}
	return advance(cursor, length, layer_of_ether_type(tunnel->type));
}
