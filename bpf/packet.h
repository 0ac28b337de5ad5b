// SPDX-License-Identifier: MIT OR GPL-2.0-only
// What the parsers hand to the matchers.
#pragma once

#include "config.h"

#define PROTO_ICMP 1
#define PROTO_TCP 6
#define PROTO_UDP 17
#define PROTO_ICMPV6 58

#define TCP_FIN 0x01
#define TCP_SYN 0x02
#define TCP_RST 0x04
#define TCP_PSH 0x08
#define TCP_ACK 0x10

// ICMP echoes and DNS messages use the place of the TCP flags.
#define NUMBERED_REQUEST 0x01
#define NUMBERED_REPLY 0x02

// The least payload of a full-sized segment: that of the smallest IPv6 link,
// with room for TCP options.
#define FULL_SIZED_PAYLOAD 1160

// The limit of a packet that was drawn with p = 1.
#define CERTAIN 0x80000000U

#define MAX_SACK_BLOCKS 4

enum side {
	ARRIVES = 1,
	LEAVES = 2,
};

// What is known of a packet's connection, and how the packet was found.
enum context {
	// The handshake showed that this end is the server.
	SENDER_ACCEPTED = 1,
	RECEIVER_ACCEPTED = 2,
	YOUNG = 4,
	SERVER_SILENT = 8,
	LONG = 16,
	// The packet was inside an ICMP error.
	QUOTED = 32,
	IN_IPV6 = 64,
	// Around this request, the next ACK and the next data of each end are reported too.
	STUDIED = 128,
};

// What Go must know of the table that waits for a packet's answer.
enum entry_news {
	// Go has seen all that it needed since the last timing started.
	ENTRY_CONTINUED = 1,
	// The packet lost the eviction for its slot.
	ENTRY_LOST = 2,
	// Answers will still be reported: to the sender's requests, to the receiver's, and on streams.
	ENTRY_ASKS = 4,
	ENTRY_ASKED = 8,
	ENTRY_STREAMS = 16,
	// The connection entry was looked at, so that the bits above tell its state.
	ENTRY_FOLLOWED = 32,
	// On a mirror port, its answer was seen before it: any that acknowledges it, and one with data.
	ENTRY_ACKED_EARLY = 64,
	ENTRY_ANSWERED_EARLY = 128,
};

// What a segment's first bytes show it to be.
enum framing {
	FRAMING_PLAIN,
	// It has a signature, whose place in the table is its one unit.
	FRAMING_MESSAGE,
	FRAMING_HTTP2,
	// Records of application data alone, or others among them.
	FRAMING_TLS,
	FRAMING_TLS_HANDSHAKE,
	FRAMING_CLIENT_HELLO,
	FRAMING_SERVER_HELLO,
};

// A unit is a signature's place, a TLS record's type and length, or a run of frames on one HTTP/2 stream.
// A pure ACK has one if its window stays closed: for how long.
#define MAX_UNITS 16
#define UNIT_HEADERS 1
#define UNIT_RESET 2
#define UNIT_STREAM_SHIFT 2

// In network order. IPv4 addresses are IPv4-mapped.
union address {
	__u32 words[4];
	__u64 halves[2];
};

struct sack_block {
	__u32 left;
	__u32 length;
};

struct packet {
	union address src, dst;
	// Each endpoint folded into 63 bits.
	__u64 src_end, dst_end;
	// The same for both directions of a connection.
	__u64 hash;
	// Zero until a matcher needs the time.
	__u64 now;
	// The exchange that the packet opened, if any.
	__u64 exchange;
	// For transit alone.
	__u64 skb_address;
	// For an ICMP echo or a DNS message, seq holds its number. For DNS, ack holds the response code.
	__u32 seq, ack;
	__u32 payload;
	// IP bytes and segments on the wire; GSO and GRO make one packet of many.
	__u32 bytes;
	__u32 segments;
	// The interface and the direction of the hook, to know a packet seen twice.
	__u32 point;
	// Zero unless has_timestamps.
	__u32 timestamp, timestamp_echo;
	// The interface by which a forwarded packet came in.
	__u32 came_from;
	__u32 payload_offset;
	// Half of the limit that the packet's draw was below; zero if it was not.
	__u32 limit;
	// Zero in IPv6.
	__be16 ip_id;
	__be16 sport, dport;
	// Its place in a table, and the shares of the holder if there was an eviction for it.
	__u16 slot, shares;
	__u16 longest_record;
	__u8 proto;
	__u8 flags;
	__u8 side;
	__u8 class;
	__u8 exchange_sort;
	__u8 context;
	__u8 news;
	__u8 framing;
	__u8 unit_count;
	// The units end where the segment does.
	bool whole;
	bool zero_window;
	bool has_timestamps;
	bool has_sack;
	// It is drawn, and may be a request.
	bool asks;
	// It is a merged packet whose last segment is as long as the others.
	bool ends_full;
	__u8 unused;
	struct sack_block sack[MAX_SACK_BLOCKS];
	__u32 units[MAX_UNITS];
};

// Sequence numbers wrap.
static __always_inline bool before(__u32 a, __u32 b)
{
	return (__s32)(a - b) < 0;
}

static __always_inline bool is_tls(const struct packet *packet)
{
	const __u32 all = 1 << FRAMING_TLS | 1 << FRAMING_TLS_HANDSHAKE | 1 << FRAMING_CLIENT_HELLO |
	                  1 << FRAMING_SERVER_HELLO;

	return all >> packet->framing % 32 & 1;
}

// Keep-alives and window probes carry at most one byte. A real one-byte write is pushed.
static __always_inline bool looks_like_probe(const struct packet *packet)
{
	return packet->payload == 1 && !(packet->flags & (TCP_SYN | TCP_FIN | TCP_PSH));
}

// Reads the clock at most once for a packet. Not callable under a lock.
static __always_inline __u64 packet_time(struct packet *packet)
{
	if (!packet->now)
		packet->now = read_clock();
	return packet->now;
}
