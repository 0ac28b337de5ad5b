// SPDX-License-Identifier: MIT OR GPL-2.0-only
// One read-only view of a frame, whichever hook it came from.
#pragma once

#include "config.h"

// Headers that begin later than this are not followed.
#define MAX_HEADER_OFFSET 1024

// Exactly one member is set, and the compiler knows which.
struct frame {
	struct xdp_md *xdp;
	struct __sk_buff *skb;
	bool is_xdp;
};

#define XDP_FRAME(ctx) ((struct frame){.xdp = (ctx), .is_xdp = true})
#define SKB_FRAME(ctx) ((struct frame){.skb = (ctx)})

static __always_inline void *linear_start(struct frame frame)
{
	return (void *)(long)(frame.is_xdp ? frame.xdp->data : frame.skb->data);
}

static __always_inline void *linear_end(struct frame frame)
{
	return (void *)(long)(frame.is_xdp ? frame.xdp->data_end : frame.skb->data_end);
}

static __always_inline __u32 frame_length(struct frame frame)
{
	if (!frame.is_xdp)
		return frame.skb->len;
	return config.xdp_frags ? bpf_xdp_get_buff_len(frame.xdp)
	                        : (__u64)(linear_end(frame) - linear_start(frame));
}

static __always_inline __u32 frame_ifindex(struct frame frame)
{
	return frame.is_xdp ? frame.xdp->ingress_ifindex : frame.skb->ifindex;
}

static __always_inline __u32 wire_segments(struct frame frame, __u32 payload)
{
	if (frame.is_xdp)
		return 1;
	if (frame.skb->gso_segs)
		return frame.skb->gso_segs;
	// A guest's or a tap's packet has a segment size but no count yet.
	__u32 size = frame.skb->gso_size;
	return size && payload ? (payload + size - 1) / size : 1;
}

// Returns size bytes at offset, or NULL. What lies outside an skb's linear
// area is copied to spare, since pulling it in would alter the skb.
static __always_inline const void *frame_at(struct frame frame, __u64 offset, __u32 size, void *spare)
{
	if (offset > MAX_HEADER_OFFSET)
		return NULL;
	void *header = linear_start(frame) + offset;
	if (header + size <= linear_end(frame))
		return header;
	if (frame.is_xdp || bpf_skb_load_bytes(frame.skb, offset, spare, size))
		return NULL;
	return spare;
}

// Declares name as a pointer to the header at offset, NULL if it is cut short.
#define HEADER_AT(type, name, frame, offset) \
	type name##_spare; \
	const type *name = frame_at(frame, offset, sizeof(type), &name##_spare)
