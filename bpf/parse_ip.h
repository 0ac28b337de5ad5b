// SPDX-License-Identifier: MIT OR GPL-2.0-only
// IPv4 and IPv6 headers.
#pragma once

#include "cursor.h"

static __always_inline enum layer layer_of_proto(__u8 proto)
{
	switch (proto) {
	case PROTO_TCP:
		return LAYER_TCP;
	case PROTO_ICMP:
		return LAYER_ICMP;
	case PROTO_ICMPV6:
		return LAYER_ICMPV6;
	}
	return NOTHING_TO_TIME;
}

// Narrows the cursor to the datagram, which drops a short frame's padding.
// TSO and BIG TCP leave the length zero: the datagram then fills the frame.
static __always_inline bool enter_datagram(struct cursor *cursor, struct packet *packet, __u32 length)
{
	if (length) {
		if (cursor->offset + length > cursor->end)
			return false;
		cursor->end = cursor->offset + length;
	}
	packet->bytes = cursor->end - cursor->offset;
	return true;
}

static __always_inline enum layer parse_ipv4(struct frame frame, struct cursor *cursor, struct packet *packet)
{
	HEADER_AT(struct ipv4_header, ip, frame, cursor->offset);

	if (!ip)
		return UNPARSED;
	__u32 header_length = (ip->version_words & 0xf) * 4;
	if (ip->version_words >> 4 != 4 || header_length < sizeof(*ip) ||
	    ip->fragment & bpf_htons(IPV4_FRAGMENT_OFFSET) ||
	    !enter_datagram(cursor, packet, bpf_ntohs(ip->length)))
		return UNPARSED;
	take_ipv4(packet, ip);
	return advance(cursor, header_length, layer_of_proto(ip->proto));
}

static __always_inline enum layer parse_ipv6(struct frame frame, struct cursor *cursor, struct packet *packet)
{
	HEADER_AT(struct ipv6_header, ip, frame, cursor->offset);

	if (!ip)
		return UNPARSED;
	__u32 length = ip->payload_length ? sizeof(*ip) + bpf_ntohs(ip->payload_length) : 0;
	if (ip->version_class >> 4 != 6 || !enter_datagram(cursor, packet, length))
		return UNPARSED;
	take_ipv6(packet, ip);
	return advance(cursor, sizeof(*ip), layer_of_proto(ip->proto));
}
