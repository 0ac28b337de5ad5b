// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The short cut through VLAN tags, UDP, VXLAN and Geneve. Like fast.h, it accepts
// only what parse.h would read in the same way.
#pragma once

#include "parse/fast.h"
#include "parse/transport.h"
#include "parse/tunnel.h"

#define MAX_FAST_TAGS 2

enum contents {
	// The frame has no wrapper, or one that is left to the general parser.
	HOLDS_UNKNOWN,
	// Neither DNS nor a tunnel, so there is nothing to time.
	HOLDS_PLAIN_UDP,
	HOLDS_MORE,
};

// Returns NULL unless the linear area has size bytes at the frame's start.
static __always_inline const void *header_of(struct frame frame, __u32 size)
{
	const void *header = linear_start(frame) + frame.start;

	return header + size <= linear_end(frame) ? header : NULL;
}

static __always_inline __u64 length_from_start(struct frame frame)
{
	return (frame.source == FROM_XDP ? (__u64)(linear_end(frame) - linear_start(frame))
	                                 : frame.skb->len) -
	       frame.start;
}

// Returns the layer that a whole UDP datagram holds, and moves the frame's start there. Anything
// else is UNPARSED. So is a tunnel with bytes behind it, as the frame's end must be that of its contents.
static __always_inline enum layer enter_udp(struct frame *frame)
{
	const struct ipv4_header *ipv4 = header_of(*frame, sizeof(*ipv4) + sizeof(struct udp_header));
	const struct ipv6_header *ipv6 = (const void *)ipv4;
	struct udp_header udp;
	__u64 length, headers;

	if (!ipv4)
		return UNPARSED;
	if (frame->type == bpf_htons(ETHER_IPV4) && ipv4->version_words == IPV4_WITHOUT_OPTIONS &&
	    ipv4->proto == PROTO_UDP &&
	    !(ipv4->fragment & bpf_htons(IPV4_FRAGMENT_OFFSET | IPV4_MORE_FRAGMENTS))) {
		udp = *(const struct udp_header *)(ipv4 + 1);
		length = bpf_ntohs(ipv4->length);
		headers = sizeof(*ipv4) + sizeof(udp);
	} else if (frame->type == bpf_htons(ETHER_IPV6) &&
	           (void *)(ipv6 + 1) + sizeof(udp) <= linear_end(*frame) && ipv6->version_class >> 4 == 6 &&
	           ipv6->proto == PROTO_UDP) {
		udp = *(const struct udp_header *)(ipv6 + 1);
		length = sizeof(*ipv6) + bpf_ntohs(ipv6->payload_length);
		headers = sizeof(*ipv6) + sizeof(udp);
	} else {
		return UNPARSED;
	}
	__u64 room = length_from_start(*frame);
	enum layer layer = layer_of_ports(&udp);
	if (length < headers || length > room || (layer != PARSED && length < room))
		return UNPARSED;
	frame->start += headers;
	return layer;
}

static __always_inline bool carries_plain_udp(struct frame frame)
{
	return enter_udp(&frame) == PARSED;
}

static __always_inline bool enter_ethernet(struct frame *frame)
{
	const struct ethernet_header *ethernet = header_of(*frame, sizeof(*ethernet));

	if (!ethernet)
		return false;
	frame->ethernet = false;
	frame->type = ethernet->type;
	frame->start += sizeof(*ethernet);
	return true;
}

static __always_inline bool enter_tag(struct frame *frame)
{
	const struct vlan_header *vlan = header_of(*frame, sizeof(*vlan));

	if (!vlan || (frame->type != bpf_htons(ETHER_VLAN) && frame->type != bpf_htons(ETHER_SERVICE_VLAN)))
		return false;
	frame->type = vlan->type;
	frame->start += sizeof(*vlan);
	return true;
}

static __always_inline bool enter_overlay(struct frame *frame, enum layer layer)
{
	const struct tunnel_header *tunnel = header_of(*frame, sizeof(*tunnel));

	if (!tunnel)
		return false;
	__u32 flags = bpf_ntohs(tunnel->flags);
	if (layer == LAYER_VXLAN && flags & VXLAN_HAS_ID)
		frame->start += VXLAN_LENGTH;
	else if (layer == LAYER_GENEVE && !(flags & GENEVE_VERSION) &&
	         tunnel->type == bpf_htons(ETHER_BRIDGED))
		frame->start += geneve_length(flags);
	else
		return false;
	return enter_ethernet(frame);
}

// Takes a frame with an Ethernet header. With HOLDS_MORE, it then starts at the innermost network header.
static __always_inline enum contents unwrap(struct frame *frame)
{
	if (!enter_ethernet(frame))
		return HOLDS_UNKNOWN;
#pragma unroll
	for (int tags = 0; tags < MAX_FAST_TAGS && enter_tag(frame); tags++) {
	}
	enum layer layer = enter_udp(frame);
	if (layer == UNPARSED)
		return frame->start > sizeof(struct ethernet_header) ? HOLDS_MORE : HOLDS_UNKNOWN;
	if (layer != PARSED && !enter_overlay(frame, layer))
		return HOLDS_UNKNOWN;
	return layer == PARSED || carries_plain_udp(*frame) ? HOLDS_PLAIN_UDP : HOLDS_MORE;
}
