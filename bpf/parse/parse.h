// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The general parser: one header a step, in any order that the wire allows.
#pragma once

#include "parse/gtp.h"
#include "parse/ip.h"
#include "parse/link.h"
#include "parse/mpls.h"
#include "parse/fast.h"
#include "parse/transport.h"
#include "parse/tunnel.h"
#include "parse/wrappers.h"

// Room for 40 one-byte TCP options behind the deepest headers that we follow.
#define MAX_PARSE_STEPS 64

__stage int parse_step(struct cursor *cursor, struct packet *packet)
{
	if (!cursor || !packet)
		return UNPARSED;
	switch (cursor->layer) {
	case LAYER_ETHERNET:
		return parse_ethernet(cursor);
	case LAYER_VLAN:
		return parse_vlan(cursor);
	case LAYER_PPPOE:
		return parse_pppoe(cursor);
	case LAYER_MPLS:
		return parse_mpls(cursor);
	case LAYER_MPLS_PAYLOAD:
		return parse_mpls_payload(cursor);
	case LAYER_IP:
		return parse_ip_version(cursor);
	case LAYER_IPV4:
		return parse_ipv4(cursor, packet);
	case LAYER_IPV6:
		return parse_ipv6(cursor, packet);
	case LAYER_IPV6_OPTIONS:
	case LAYER_IPV6_FRAGMENT:
	case LAYER_AUTHENTICATION:
		return parse_extension(cursor);
	case LAYER_GRE:
	case LAYER_VXLAN:
	case LAYER_GENEVE:
		return parse_tunnel(cursor, packet);
	case LAYER_ERSPAN:
		return parse_erspan(cursor, packet);
	case LAYER_GTP:
		return parse_gtp(cursor);
	case LAYER_GTP_EXTENSION:
		return parse_gtp_extension(cursor);
	case LAYER_UDP:
		return parse_udp(cursor, packet);
	case LAYER_DNS:
		return parse_dns(cursor, packet);
	case LAYER_TCP:
		return parse_tcp(cursor, packet);
	case LAYER_TCP_OPTION:
		return parse_tcp_option(cursor, packet);
	case LAYER_ICMP:
		return parse_icmp(cursor, packet, false);
	case LAYER_ICMPV6:
		return parse_icmp(cursor, packet, true);
	default:
		return cursor->layer;
	}
}

// Functions of their own leave the loop below a single block. Else clang enters
// it in the middle, and verifiers before Linux 6.7 refuse that.
static __attribute__((noinline)) __u32 copy_from_xdp(struct xdp_md *xdp, struct cursor *cursor)
{
	return frame_copy(XDP_FRAME(xdp), cursor->offset, cursor->header, MAX_HEADER_SIZE, MAX_HEADER_OFFSET);
}

static __attribute__((noinline)) __u32 copy_from_skb(struct __sk_buff *skb, struct cursor *cursor)
{
	return frame_copy(SKB_FRAME(skb), cursor->offset, cursor->header, MAX_HEADER_SIZE, MAX_HEADER_OFFSET);
}

static __attribute__((noinline)) __u32 copy_from_memory(const struct memory *memory, struct cursor *cursor)
{
	return frame_copy((struct frame){.source = FROM_MEMORY, .memory = memory}, cursor->offset,
	                  cursor->header, MAX_HEADER_SIZE, MAX_HEADER_OFFSET);
}

static __always_inline void copy_header(struct frame frame, struct cursor *cursor)
{
	if (frame.source == FROM_MEMORY)
		cursor->copied = copy_from_memory(frame.memory, cursor);
	else
		cursor->copied = frame.source == FROM_XDP ? copy_from_xdp(frame.xdp, cursor)
		                                          : copy_from_skb(frame.skb, cursor);
}

static __always_inline enum layer parse_layers(struct frame frame, struct packet *packet)
{
	struct cursor cursor = {
	        .layer = frame.ethernet ? LAYER_ETHERNET : layer_of_ether_type(frame.type),
	        .offset = frame.start,
	        .end = frame_length(frame),
	        .segmented = frame.source == FROM_SKB && frame.skb->gso_size,
	};

#pragma nounroll
	for (int step = 0; step < MAX_PARSE_STEPS && cursor.layer > UNPARSED; step++) {
		copy_header(frame, &cursor);
		cursor.layer = parse_step(&cursor, packet);
	}
	// A quote may be cut anywhere.
	if (cursor.layer != PARSED)
		return cursor.layer == NOTHING_TO_TIME || packet->context & QUOTED ? NOTHING_TO_TIME
		                                                                   : UNPARSED;
	hash_connection(packet);
	return PARSED;
}

// Not inlined, so that the cursor is off the stack by the time of the matchers.
static __attribute__((noinline)) enum layer parse_xdp_layers(struct xdp_md *xdp, struct packet *packet)
{
	return parse_layers(XDP_FRAME(xdp), packet);
}

static __attribute__((noinline)) enum layer parse_skb_layers(struct __sk_buff *skb, __u32 ethernet,
                                                             __u32 start, struct packet *packet)
{
	return parse_layers((struct frame){.source = FROM_SKB,
	                                   .skb = skb,
	                                   .ethernet = ethernet,
	                                   .start = start,
	                                   .type = skb->protocol},
	                    packet);
}

static __always_inline bool parse_wrapped(struct frame frame, struct packet *packet)
{
	return unwrap(&frame) == HOLDS_MORE && parse_fast(frame, packet, ANY_SEGMENT);
}

static __attribute__((noinline)) int parse_wrapped_xdp(struct xdp_md *xdp, struct packet *packet)
{
	return parse_wrapped(XDP_FRAME(xdp), packet);
}

static __attribute__((noinline)) int parse_wrapped_skb(struct __sk_buff *skb, struct packet *packet)
{
	return parse_wrapped(SKB_FRAME(skb), packet);
}

static __always_inline bool parse_quickly(struct frame frame, struct packet *packet)
{
	if (likely(parse_fast(frame, packet, ANY_SEGMENT)))
		return true;
	if (frame.source == FROM_XDP)
		return parse_wrapped_xdp(frame.xdp, packet);
	return frame.ethernet && parse_wrapped_skb(frame.skb, packet);
}

// Parses a hook's frame into a zeroed packet. Returns PARSED, NOTHING_TO_TIME or UNPARSED.
static __always_inline enum layer parse(struct frame frame, struct packet *packet)
{
	enum layer outcome = PARSED;

	if (!parse_quickly(frame, packet))
		outcome = frame.source == FROM_XDP
		                  ? parse_xdp_layers(frame.xdp, packet)
		                  : parse_skb_layers(frame.skb, frame.ethernet, frame.start, packet);
	if (outcome == PARSED) {
		packet->segments = wire_segments(frame, packet->payload);
		packet->ends_full = ends_full(frame, packet->payload, packet->segments);
		// On the wire, each segment has headers of its own.
		packet->bytes += (packet->segments - 1) * (packet->bytes - packet->payload);
	}
	return outcome;
}
