// SPDX-License-Identifier: MIT OR GPL-2.0-only
// For benchmarks only. A test run repeats one packet, which would always or
// never be sampled and would keep every cache warm. These programs turn it into
// the next packet of many connections, then jump to the program under test.

#include "parse/headers.h"

#define SEGMENT_SIZE 1448
#define MAX_LANES 2

struct frame_headers {
	struct ipv4_header ip;
	struct tcp_header tcp;
};

// The script and the progress of one run. Each CPU under test has its own,
// named by the frame's TTL.
struct lane {
	__u64 started, ended;
	__u32 packets, done;
	__u32 first_flow, flows;
	__u32 flow;
	// Segments that each flow has sent before this packet.
	__u32 step;
	// One arriving packet in data_mask + 1 carries data; the others only acknowledge.
	__u32 data_mask;
	// Whether segments and their answers take turns in one run.
	__u32 take_turns;
	__u8 padding[80];
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, MAX_LANES);
	__type(key, __u32);
	__type(value, struct lane);
} lanes SEC(".maps");

struct jump_table {
	__uint(type, BPF_MAP_TYPE_PROG_ARRAY);
	__uint(max_entries, 2);
	__type(key, __u32);
	__type(value, __u32);
};

struct jump_table xdp_subject SEC(".maps");
struct jump_table tc_subject SEC(".maps");

static __always_inline void turn_around(struct frame_headers *headers)
{
	__be32 address = headers->ip.src;
	__be16 port = headers->tcp.sport;

	headers->ip.src = headers->ip.dst;
	headers->ip.dst = address;
	headers->tcp.sport = headers->tcp.dport;
	headers->tcp.dport = port;
}

static __always_inline void set_payload(struct frame_headers *headers, __u32 payload)
{
	headers->ip.length = bpf_htons(sizeof(headers->ip) + tcp_header_length(&headers->tcp) + payload);
}

// Returns the place of the program to jump to: 1 for an answer that takes its turn.
static __always_inline __u32 rewrite(void *data, void *data_end, enum side side)
{
	struct frame_headers *headers = data + sizeof(struct ethernet_header);

	if ((void *)(headers + 1) > data_end)
		return 0;
	__u32 number = headers->ip.ttl;
	struct lane *lane = bpf_map_lookup_elem(&lanes, &number);
	if (!lane)
		return 0;
	__u32 flow = lane->first_flow + lane->flow, seq = lane->step * SEGMENT_SIZE, turn = 0;

	if (side == LEAVES && lane->take_turns && lane->done) {
		turn = lane->done % 2;
		turn_around(headers);
	}
	if (side == LEAVES && !turn) {
		headers->ip.src = bpf_htonl(flow);
		headers->tcp.ack = bpf_htonl(seq);
		set_payload(headers, SEGMENT_SIZE);
	} else {
		headers->ip.dst = bpf_htonl(flow);
		headers->tcp.ack = bpf_htonl(seq + SEGMENT_SIZE);
		set_payload(headers, scramble(flow + seq) & lane->data_mask ? 0 : SEGMENT_SIZE);
	}
	headers->tcp.seq = bpf_htonl(seq);
	if (turn == lane->take_turns && ++lane->flow == lane->flows) {
		lane->flow = 0;
		lane->step++;
	}
	// The kernel reports only whole nanoseconds a run, too coarse at this scale.
	if (unlikely(!lane->done++))
		lane->started = bpf_ktime_get_ns();
	if (unlikely(lane->done == lane->packets))
		lane->ended = bpf_ktime_get_ns();
	return turn;
}

SEC("xdp")
int drive_xdp(struct xdp_md *ctx)
{
	rewrite((void *)(long)ctx->data, (void *)(long)ctx->data_end, ARRIVES);
	bpf_tail_call(ctx, &xdp_subject, 0);
	return XDP_ABORTED;
}

static __always_inline int drive_tc(struct __sk_buff *ctx, enum side side)
{
	// Each jump has a constant place, which makes it a direct one.
	if (rewrite((void *)(long)ctx->data, (void *)(long)ctx->data_end, side))
		bpf_tail_call_static(ctx, &tc_subject, 1);
	bpf_tail_call_static(ctx, &tc_subject, 0);
	return 0;
}

SEC("tc")
int drive_ingress(struct __sk_buff *ctx)
{
	return drive_tc(ctx, ARRIVES);
}

SEC("tc")
int drive_egress(struct __sk_buff *ctx)
{
	return drive_tc(ctx, LEAVES);
}
