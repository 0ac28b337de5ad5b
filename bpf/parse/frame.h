// SPDX-License-Identifier: MIT OR GPL-2.0-only
// One read-only view of a frame, whichever hook it came from.
#pragma once

#include "config.h"

// Headers that begin later than this are not followed.
#define MAX_HEADER_OFFSET 1024

// The longest header that is read in one piece: IPv6's, or a TCP option.
#define MAX_HEADER_SIZE 40

// The linear area of an skb, as a tracepoint finds it.
struct memory {
	__u64 start;
	__u32 linear_length;
	__u32 length;
};

enum source {
	FROM_XDP,
	FROM_SKB,
	FROM_MEMORY,
};

// The compiler knows the source, and whether there is an Ethernet header. A frame
// is never passed to a stage: only the kernel's BTF could tell the verifier that
// an argument is the context.
struct frame {
	union {
		struct xdp_md *xdp;
		struct __sk_buff *skb;
		const struct memory *memory;
	};
	enum source source;
	// Without an Ethernet header: where the network header is, and its EtherType.
	__u32 start;
	__u32 type;
	__u32 ethernet;
};

#define XDP_FRAME(ctx) ((struct frame){.source = FROM_XDP, .xdp = (ctx), .ethernet = true})
#define SKB_FRAME(ctx) ((struct frame){.source = FROM_SKB, .skb = (ctx), .ethernet = true})

static __always_inline void *linear_start(struct frame frame)
{
	return (void *)(long)(frame.source == FROM_XDP ? frame.xdp->data : frame.skb->data);
}

static __always_inline void *linear_end(struct frame frame)
{
	return (void *)(long)(frame.source == FROM_XDP ? frame.xdp->data_end : frame.skb->data_end);
}

static __always_inline __u32 frame_length(struct frame frame)
{
	if (frame.source == FROM_MEMORY)
		return frame.memory->length;
	if (frame.source == FROM_SKB)
		return frame.skb->len;
	return SETTING(xdp_frags) ? bpf_xdp_get_buff_len(frame.xdp)
	                          : (__u64)(linear_end(frame) - linear_start(frame));
}

static __always_inline __u32 frame_ifindex(struct frame frame)
{
	return frame.source == FROM_XDP ? frame.xdp->ingress_ifindex : frame.skb->ifindex;
}

static __always_inline __u32 wire_segments(struct frame frame, __u32 payload)
{
	if (frame.source == FROM_XDP)
		return 1;
	if (frame.skb->gso_segs)
		return frame.skb->gso_segs;
	// A guest's or a tap's packet has a segment size but no count yet.
	__u32 size = frame.skb->gso_size;
	return size && payload ? (payload + size - 1) / size : 1;
}

// Whether a merged packet's last segment is as long as the others.
static __always_inline bool ends_full(struct frame frame, __u32 payload, __u32 segments)
{
	return frame.source == FROM_SKB && !is_set(payload ^ segments * frame.skb->gso_size);
}

#define MAX_LINK_LENGTH 127

// Returns 1 if more than length bytes come before the network header, else 0. Counted
// from that header, the linear area is then too short for the byte that is asked for.
// A branch would have the verifier walk all that follows once for each result.
static __always_inline __u64 link_is_longer(struct __sk_buff *skb, __u64 linear, __u64 length)
{
	__u8 last;
	__u64 error = bpf_skb_load_bytes_relative(skb, linear - length - 1, &last, 1, BPF_HDR_START_NET);

	return (error & (length - linear)) >> 63;
}

// The frame of a device without Ethernet headers. Its link type does not tell what
// comes first: IPsec leaves the outer Ethernet header on arriving packets, and
// multipoint GRE its own headers. So the kernel is asked, by bisection.
static __always_inline struct frame bare_frame(struct __sk_buff *skb)
{
	struct frame frame = {.source = FROM_SKB, .skb = skb, .type = skb->protocol};
	__u64 linear = linear_end(frame) - linear_start(frame);

	if (likely(!link_is_longer(skb, linear, 0)))
		return frame;
#pragma nounroll
	for (__u32 step = (MAX_LINK_LENGTH + 1) / 2; step; step /= 2)
		frame.start += step * link_is_longer(skb, linear, frame.start + step);
	frame.start = (frame.start + 1) & MAX_LINK_LENGTH;
	return frame;
}

// For kernels before 5.18, which have no helper for it.
static __always_inline void copy_tail(const __u8 *from, const void *end, __u8 *to, int most)
{
#pragma nounroll
	for (int i = 0; i < most && (void *)(from + i + 1) <= end; i++)
		to[i] = from[i];
}

// Copies up to most bytes from offset on, and returns how many. What
// lies outside the linear area is read where it is: pulling it in would alter the packet.
static __always_inline __u32 frame_copy(struct frame frame, __u64 offset, __u64 *to, const int most,
                                        const __u32 max_offset)
{
	// Or the compiler tests one copy of a number and uses another, whose bounds
	// older verifiers do not know.
	asm volatile("" : "+r"(offset));
	if (offset > max_offset)
		return 0;
	if (frame.source != FROM_MEMORY) {
		const __u64 *from = linear_start(frame) + offset;
		if (likely((void *)from + most <= linear_end(frame))) {
			__builtin_memcpy(to, from, most);
			return most;
		}
	}
	__s64 size =
	        (frame.source == FROM_MEMORY ? frame.memory->linear_length : frame_length(frame)) - offset;
	if (size > most)
		size = most;
	asm volatile("" : "+r"(size));
	if (size <= 0 || size > most)
		return 0;
	if (frame.source == FROM_MEMORY)
		return bpf_probe_read_kernel(to, size, (void *)frame.memory->start + offset) ? 0 : size;
	if (frame.source == FROM_SKB)
		return bpf_skb_load_bytes(frame.skb, offset, to, size) ? 0 : size;
	if (SETTING(xdp_frags))
		return bpf_xdp_load_bytes(frame.xdp, offset, to, size) ? 0 : size;
	copy_tail(linear_start(frame) + offset, linear_end(frame), (__u8 *)to, most);
	return size;
}
