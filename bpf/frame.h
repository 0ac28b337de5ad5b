// SPDX-License-Identifier: MIT OR GPL-2.0-only
// One read-only view of a frame, whichever hook it came from.
#pragma once

#include "config.h"

// Headers that begin later than this are not followed.
#define MAX_HEADER_OFFSET 1024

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

// Exactly one pointer is set, and the compiler knows which.
struct frame {
	enum source source;
	struct xdp_md *xdp;
	struct __sk_buff *skb;
	const struct memory *memory;
	// Room for one header at a time, as stack is scarce.
	void *spare;
};

#define XDP_FRAME(ctx) ((struct frame){.source = FROM_XDP, .xdp = (ctx)})
#define SKB_FRAME(ctx) ((struct frame){.source = FROM_SKB, .skb = (ctx)})
#define MEMORY_FRAME(area) ((struct frame){.source = FROM_MEMORY, .memory = (area)})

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
	return config.xdp_frags ? bpf_xdp_get_buff_len(frame.xdp)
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

// Returns size bytes at offset, or NULL. What lies outside the linear area is
// copied to spare, since pulling it in would alter the packet.
static __always_inline const void *frame_at(struct frame frame, __u64 offset, __u32 size)
{
	void *spare = frame.spare;

	// Or the compiler tests one copy of the offset and adds another, whose
	// bounds older verifiers do not know.
	asm volatile("" : "+r"(offset));
	if (offset > MAX_HEADER_OFFSET)
		return NULL;
	if (frame.source == FROM_MEMORY) {
		if (offset + size > frame.memory->linear_length)
			return NULL;
		return bpf_probe_read_kernel(spare, size, (void *)frame.memory->start + offset) ? NULL
		                                                                                : spare;
	}
	void *header = linear_start(frame) + offset;
	if (header + size <= linear_end(frame))
		return header;
	if (frame.source == FROM_SKB)
		return bpf_skb_load_bytes(frame.skb, offset, spare, size) ? NULL : spare;
	return !config.xdp_frags || bpf_xdp_load_bytes(frame.xdp, offset, spare, size) ? NULL : spare;
}

// Declares name as a pointer to the header at offset, NULL if it is cut short.
// It is valid until the next one is declared.
#define HEADER_AT(type, name, frame, offset) const type *name = frame_at(frame, offset, sizeof(type))
