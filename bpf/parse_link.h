// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Link-layer headers.
#pragma once

#include "cursor.h"

#define ETHER_FIRST_TYPE 0x0600
#define ETHER_ARP 0x0806
#define ETHER_SLOW_PROTOCOLS 0x8809
#define ETHER_LLDP 0x88cc

static __always_inline enum layer layer_of_ether_type(__be16 wire_type)
{
	__u16 type = bpf_ntohs(wire_type);

	switch (type) {
	case ETHER_IPV4:
		return LAYER_IPV4;
	case ETHER_IPV6:
		return LAYER_IPV6;
	case ETHER_ARP:
	case ETHER_SLOW_PROTOCOLS:
	case ETHER_LLDP:
		return NOTHING_TO_TIME;
	}
	// A smaller number is the length of an 802.3 frame, such as spanning tree's.
	return type < ETHER_FIRST_TYPE ? NOTHING_TO_TIME : UNPARSED;
}

static __always_inline enum layer parse_ethernet(struct frame frame, struct cursor *cursor)
{
	HEADER_AT(struct ethernet_header, ethernet, frame, cursor->offset);

	if (!ethernet)
		return UNPARSED;
	return advance(cursor, sizeof(*ethernet), layer_of_ether_type(ethernet->type));
}
