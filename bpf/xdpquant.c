// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The entry points. None writes to a packet, and each has one verdict: go on.

#include "transit/departure.h"
#include "observe.h"

// TCX_NEXT, and TC_ACT_UNSPEC on clsact: unlike 0, it lets later programs run.
#define TC_CONTINUE (-1)

char __license[] SEC("license") = "Dual MIT/GPL";

SEC("xdp")
int xq_xdp(struct xdp_md *ctx)
{
	observe(XDP_FRAME(ctx), ARRIVES);
	return XDP_PASS;
}

SEC("tc")
int xq_ingress(struct __sk_buff *ctx)
{
	observe(SKB_FRAME(ctx), ARRIVES);
	return TC_CONTINUE;
}

SEC("tc")
int xq_egress(struct __sk_buff *ctx)
{
	observe(SKB_FRAME(ctx), LEAVES);
	return TC_CONTINUE;
}

// For devices without Ethernet headers.
SEC("tc")
int xq_ingress_ip(struct __sk_buff *ctx)
{
	observe(bare_frame(ctx), ARRIVES);
	return TC_CONTINUE;
}

SEC("tc")
int xq_egress_ip(struct __sk_buff *ctx)
{
	observe(bare_frame(ctx), LEAVES);
	return TC_CONTINUE;
}

// The rest are loaded only for transit. Its timing starts here under XDP too, as
// there is no skb before.
SEC("tc")
int xq_arrival(struct __sk_buff *ctx)
{
	see_arrival(SKB_FRAME(ctx));
	return TC_CONTINUE;
}

SEC("tc")
int xq_arrival_ip(struct __sk_buff *ctx)
{
	see_arrival(bare_frame(ctx));
	return TC_CONTINUE;
}

SEC("raw_tp/net_dev_start_xmit")
int xq_departure(struct bpf_raw_tracepoint_args *ctx)
{
	see_departure((void *)ctx->args[0], (void *)ctx->args[1]);
	return 0;
}

// Never attached: the loader runs it once a second.
SEC("tc")
int xq_sweep_transit(struct __sk_buff *ctx __attribute__((unused)))
{
	__u64 now = read_clock();

#pragma nounroll
	for (__u32 first = 0; first < TRANSIT_SLOTS; first += SLOTS_PER_BLOCK)
		sweep_in_flight(first, now);
	return TC_CONTINUE;
}
