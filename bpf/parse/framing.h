// SPDX-License-Identifier: MIT OR GPL-2.0-only
// What the start of a TCP segment shows of the protocol above. This is all that ever
// looks at payload: PEEK_SIZE bytes at the start, and at each TLS record, HTTP/2 frame
// or notice that follows, and the header of an HTTP 1xx. They stay on the stack.
#pragma once

#include "parse/frame.h"
#include "packet.h"
#include "tables/signatures.h"

// A segment of 16 streams, each with three frames.
#define MAX_PEEKS 48
#define MAX_PEEK_OFFSET 65000

#define TLS_CHANGE_CIPHER 20
#define TLS_HANDSHAKE 22
#define TLS_DATA 23
#define TLS_HEADER_SIZE 5
#define TLS_LONGEST_RECORD 18432
#define TLS_CLIENT_HELLO 1
#define TLS_SERVER_HELLO 2

enum http2_type {
	HTTP2_DATA,
	HTTP2_HEADERS,
	HTTP2_PRIORITY,
	HTTP2_RESET,
	HTTP2_SETTINGS,
	HTTP2_PUSH,
	HTTP2_PING,
	HTTP2_GOAWAY,
	HTTP2_WINDOW,
	HTTP2_CONTINUATION,
};
#define HTTP2_HEADER_SIZE 9
#define HTTP2_PREFACE_SIZE 24
#define HTTP2_FLAGS 0x2d

#define TEXT(a, b, c, d) ((__u32)(a) << 24 | (b) << 16 | (c) << 8 | (d))
#define BLANK_LINE TEXT('\r', '\n', '\r', '\n')

// Each of these returns the length of the unit that begins at the peek, or 0 if none does.

static __always_inline __u32 tls_record(const struct peek *peek, struct packet *packet)
{
	const __u8 *bytes = peek->bytes;
	__u32 type = bytes[0], length = bytes[3] << 8 | bytes[4];

	if (peek->size < TLS_HEADER_SIZE || type < TLS_CHANGE_CIPHER || type > TLS_DATA || bytes[1] != 3 ||
	    bytes[2] > 4 || !length || length > TLS_LONGEST_RECORD)
		return 0;
	if (!peek->offset)
		packet->framing = FRAMING_TLS;
	if (type != TLS_DATA && packet->framing == FRAMING_TLS)
		packet->framing = FRAMING_TLS_HANDSHAKE;
	// The zero is the top of the message's length. It tells a hello from most ciphertext.
	if (!peek->offset && type == TLS_HANDSHAKE && peek->size > TLS_HEADER_SIZE + 1 && !bytes[6]) {
		if (bytes[5] == TLS_CLIENT_HELLO)
			packet->framing = FRAMING_CLIENT_HELLO;
		if (bytes[5] == TLS_SERVER_HELLO)
			packet->framing = FRAMING_SERVER_HELLO;
	}
	if (length > packet->longest_record)
		packet->longest_record = length;
	packet->units[packet->unit_count++ % MAX_UNITS] = type << 16 | length;
	return TLS_HEADER_SIZE + length;
}

static __always_inline bool is_http2_frame(__u32 type, __u32 length, __u32 stream)
{
	switch (type) {
	case HTTP2_DATA:
		return stream;
	case HTTP2_HEADERS:
	case HTTP2_PUSH:
	case HTTP2_CONTINUATION:
		return stream && length;
	case HTTP2_PRIORITY:
		return stream && length == 5;
	case HTTP2_RESET:
		return stream && length == 4;
	case HTTP2_SETTINGS:
		return !stream && length % 6 == 0;
	case HTTP2_PING:
		return !stream && length == 8;
	case HTTP2_GOAWAY:
		return !stream && length >= 8;
	}
	return type == HTTP2_WINDOW && length == 4;
}

static __always_inline __u32 http2_frame(const struct peek *peek, struct packet *packet)
{
	__u32 first = bpf_ntohl(peek->words[0]), second = bpf_ntohl(peek->words[1]);
	__u32 length = first >> 8, type = first & 0xff, stream = second << 8 | peek->bytes[8];

	if (peek->size < HTTP2_HEADER_SIZE || length >> 20 || second >> 24 & ~HTTP2_FLAGS || stream >> 31 ||
	    !is_http2_frame(type, length, stream))
		return 0;
	// Only a full-sized segment cuts a frame short; other protocols begin with a length too.
	if (peek->offset + HTTP2_HEADER_SIZE + length > packet->payload &&
	    (packet->payload < FULL_SIZED_PAYLOAD || type > HTTP2_HEADERS))
		return 0;
	packet->framing = FRAMING_HTTP2;
	if (type <= HTTP2_HEADERS || type == HTTP2_RESET) {
		__u32 unit = stream << UNIT_STREAM_SHIFT | (type == HTTP2_HEADERS) * UNIT_HEADERS |
		             (type == HTTP2_RESET) * UNIT_RESET;
		__u32 *last = &packet->units[(packet->unit_count - 1U) % MAX_UNITS];
		if (packet->unit_count && !((*last ^ unit) >> UNIT_STREAM_SHIFT))
			*last |= unit;
		else
			packet->units[packet->unit_count++ % MAX_UNITS] = unit;
	}
	return HTTP2_HEADER_SIZE + length;
}

// Returns how many of the peek's bytes belong to a header, which ends with a blank line.
__stage __u32 read_header(struct peek *peek)
{
	if (!peek)
		return 0;
	__u32 tail = peek->header_tail, length = 0;
#pragma unroll
	for (__u32 i = 0; i < PEEK_SIZE; i++) {
		// Without branches, of which the verifier would walk every one.
		__u32 takes = ((__u64)i - peek->size) >> 63 & is_set(tail ^ BLANK_LINE);
		tail = tail << 8 * takes | peek->bytes[i] * takes;
		length += takes;
	}
	peek->header_tail = tail == BLANK_LINE ? 0 : tail ?: 1;
	return length;
}

// A message may be followed by more of its sort. With anything else behind it, the segment is plain data.
static __always_inline __u32 known_message(struct peek *peek, struct packet *packet)
{
	if (peek->header_tail)
		return read_header(peek);
	__u32 rest = packet->payload - peek->offset, place = find_signature(peek, rest);
	bool known = place < MAX_SIGNATURES && (!peek->offset || place == packet->units[0]);

	packet->framing = known ? FRAMING_MESSAGE : FRAMING_PLAIN;
	packet->units[0] = place;
	packet->unit_count = known;
	if (!known)
		return 0;
	return signatures.rows[place % MAX_SIGNATURES].traits & SIGNATURE_HEADER
	               ? read_header(peek)
	               : message_length(peek, place, rest);
}

// Takes in one peek, and returns whether another is wanted.
__stage int framing_step(struct peek *peek, struct packet *packet)
{
	if (!peek || !packet)
		return false;
	__u32 length;
	if (peek->size > packet->payload - peek->offset)
		peek->size = packet->payload - peek->offset;
	if (packet->framing == FRAMING_MESSAGE) {
		length = known_message(peek, packet);
	} else if (peek->offset) {
		length = packet->framing == FRAMING_HTTP2 ? http2_frame(peek, packet)
		                                          : tls_record(peek, packet);
	} else if (peek->words[0] == bpf_htonl(TEXT('P', 'R', 'I', ' ')) &&
	           peek->words[1] == bpf_htonl(TEXT('*', ' ', 'H', 'T'))) {
		packet->framing = FRAMING_HTTP2;
		length = HTTP2_PREFACE_SIZE;
	} else if (!(length = tls_record(peek, packet)) && !(length = http2_frame(peek, packet))) {
		length = known_message(peek, packet);
	}
	// Many protocols begin with zeros and a length. Of HTTP/2, every frame is one.
	if (!length && packet->framing == FRAMING_HTTP2 &&
	    (peek->size >= HTTP2_HEADER_SIZE || (peek->size && packet->payload < FULL_SIZED_PAYLOAD)))
		packet->framing = packet->unit_count = FRAMING_PLAIN;
	peek->offset += length;
	packet->whole = peek->offset == packet->payload && !peek->header_tail;
	return length && peek->offset < packet->payload && packet->unit_count < MAX_UNITS;
}

static __always_inline int peek_and_step(struct frame frame, struct peek *peek, struct packet *packet)
{
	__builtin_memset(peek->aligned, 0, PEEK_SIZE);
	peek->size = frame_copy(frame, packet->payload_offset + peek->offset, peek->aligned, PEEK_SIZE,
	                        MAX_PEEK_OFFSET);
	return framing_step(peek, packet);
}

// As in parse.h, these leave the loop below a single block.
static __attribute__((noinline)) int peek_at_xdp(struct xdp_md *xdp, struct peek *peek, struct packet *packet)
{
	return peek_and_step(XDP_FRAME(xdp), peek, packet);
}

static __attribute__((noinline)) int peek_at_skb(struct __sk_buff *skb, struct peek *peek,
                                                 struct packet *packet)
{
	return peek_and_step(SKB_FRAME(skb), peek, packet);
}

static __always_inline void read_framing(struct frame frame, struct packet *packet)
{
	struct peek peek = {};

#pragma nounroll
	for (int i = 0; i < MAX_PEEKS; i++) {
		if (!(frame.source == FROM_XDP ? peek_at_xdp(frame.xdp, &peek, packet)
		                               : peek_at_skb(frame.skb, &peek, packet)))
			break;
	}
}
