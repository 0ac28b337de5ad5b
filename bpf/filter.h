// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The lists of --only and --except, with the meaning of filter.Rules.Pass.
#pragma once

#include "parse/fast.h"

// filter.MaxItems.
#define MAX_FILTER_ITEMS 64

// An end's traits: its port in network order, then its protocol, then these.
#define TRAIT_PROTO_SHIFT 16
#define TRAIT_HAS_PORT (1 << 24)
#define TRAIT_IPV4 (1 << 25)

struct filter_end {
	__u64 address[2];
	__u64 traits;
};

// Matches an end that has the wanted bits under the mask.
struct filter_item {
	struct filter_end wanted, mask;
};

struct filter_lists {
	struct filter_item only[MAX_FILTER_ITEMS], except[MAX_FILTER_ITEMS];
};

volatile const struct filter_lists filter_lists;

struct filter_flow {
	struct filter_end src, dst;
};

static __always_inline bool end_matches(const struct filter_end *end, const volatile struct filter_item *item)
{
	return !(((end->address[0] & item->mask.address[0]) ^ item->wanted.address[0]) |
	         ((end->address[1] & item->mask.address[1]) ^ item->wanted.address[1]) |
	         ((end->traits & item->mask.traits) ^ item->wanted.traits));
}

// A match ends the function, so the verifier walks each loop once.
__stage int flow_passes(const struct filter_flow *flow)
{
	if (!flow)
		return false;
#pragma nounroll
	for (__u64 i = 0; i < MAX_FILTER_ITEMS && i < SETTING(except_items); i++) {
		if (end_matches(&flow->src, &filter_lists.except[i]) ||
		    end_matches(&flow->dst, &filter_lists.except[i]))
			return false;
	}
#pragma nounroll
	for (__u64 i = 0; i < MAX_FILTER_ITEMS && i < SETTING(only_items); i++) {
		if (end_matches(&flow->src, &filter_lists.only[i]) ||
		    end_matches(&flow->dst, &filter_lists.only[i]))
			return true;
	}
	return !SETTING(only_items);
}

static __always_inline struct filter_end filter_end_of(const union address *address, __be16 port, __u8 proto)
{
	__u64 ipv6 = is_set(address->halves[0] | (address->words[2] ^ bpf_htonl(0xffff)));

	return (struct filter_end){{address->halves[0], address->halves[1]},
	                           port | proto << TRAIT_PROTO_SHIFT |
	                                   is_set(proto ^ PROTO_ICMP) * TRAIT_HAS_PORT |
	                                   (ipv6 ^ 1) * TRAIT_IPV4};
}

static __always_inline bool judge(const struct packet *packet)
{
	struct filter_flow flow = {filter_end_of(&packet->src, packet->sport, packet->proto),
	                           filter_end_of(&packet->dst, packet->dport, packet->proto)};

	return flow_passes(&flow);
}

// Not inlined, so that the flow is off the stack by the time of the matchers.
__stage int packet_passes(const struct packet *packet)
{
	return packet && judge(packet);
}

static __always_inline bool is_filtered_out(const struct packet *packet)
{
	return SETTING(filtered) && !packet_passes(packet);
}

static __always_inline bool prefilter(struct frame frame)
{
	struct packet packet = {};

	// The fast path dismisses a pure ACK for less than the lists cost.
	return parse_fast(frame, &packet, MID_CONNECTION) && (packet.payload || SETTING(skip_fast_path)) &&
	       !judge(&packet);
}

// Functions of their own leave the fast path its registers, so that an unused filter costs nothing.
static __attribute__((noinline)) int prefilter_xdp(struct xdp_md *xdp)
{
	return prefilter(XDP_FRAME(xdp));
}

static __attribute__((noinline)) int prefilter_skb(struct __sk_buff *skb)
{
	return prefilter(SKB_FRAME(skb));
}

static __attribute__((noinline)) int prefilter_bare(struct __sk_buff *skb)
{
	return prefilter(bare_frame(skb));
}

// The short cut for bulk traffic. What it lets by is judged again on the slow path.
static __always_inline bool is_filtered_out_early(struct frame frame)
{
	if (likely(!SETTING(filtered)))
		return false;
	if (frame.source == FROM_XDP)
		return prefilter_xdp(frame.xdp);
	return frame.ethernet ? prefilter_skb(frame.skb) : prefilter_bare(frame.skb);
}
