// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The ends that Go knows to be servers. Their data is no request, and needs no draw for that.
#pragma once

#include "hash.h"

#define SERVER_BITS 14

// Tags, by hash. A collision only costs some needless events.
__u32 servers[1 << SERVER_BITS];

// By port in network order: whether --server-port names it.
__u8 server_ports[1 << 16];

static __always_inline bool is_server(__u64 end)
{
	__u64 hash = hash_end(end);

	return READ_ONCE(servers[hash >> (64 - SERVER_BITS)]) == ((__u32)(hash >> 18) | 1);
}

static __always_inline bool sender_is_known_server(const struct packet *packet)
{
	return !is_server(packet->dst_end) && is_server(packet->src_end);
}
