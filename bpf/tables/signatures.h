// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The first bytes of the messages that Go knows. The loader fills the table from internal/protocol,
// so the kernel knows no protocol by name, and reports only a row's number.
#pragma once

#include "config.h"

#define PEEK_SIZE 32
#define PEEK_WORDS (PEEK_SIZE / 8)
#define MAX_SIGNATURES 128
#define MAX_CANDIDATES 16
#define SECOND_INDEXED_BYTE 8

// Some bytes of a payload.
struct peek {
	union {
		__u64 aligned[PEEK_WORDS];
		__be32 words[PEEK_SIZE / 4];
		__u8 bytes[PEEK_SIZE];
	};
	// Into the payload, and how many bytes there are from there.
	__u32 offset, size;
	// Inside a header: the last four bytes of it that were read, which are never all zero. Else zero.
	__u32 header_tail;
	__u32 unused;
};

// protocol.Signature explains the fields.
struct signature {
	__u64 value[PEEK_WORDS], mask[PEEK_WORDS];
	__u32 length_mask;
	__u8 length_shift, length_plus;
	__u8 size;
	__u8 traits;
};

enum signature_trait {
	SIGNATURE_SURE = 1,
	SIGNATURE_REPEATS = 2,
	SIGNATURE_HEADER = 4,
};

struct signatures {
	__u64 index[2][256][MAX_SIGNATURES / 64];
	struct signature rows[MAX_SIGNATURES];
};

struct signatures signatures;

// BPF has no instruction for it. The bits below the lowest are counted in parallel.
static __always_inline __u32 lowest_bit(__u64 bits)
{
	__u64 below = (bits & -bits) - 1;

	below -= below >> 1 & 0x5555555555555555ULL;
	below = (below & 0x3333333333333333ULL) + (below >> 2 & 0x3333333333333333ULL);
	return ((below + (below >> 4)) & 0x0f0f0f0f0f0f0f0fULL) * 0x0101010101010101ULL >> 56;
}

// Returns the length of the message if the rest of a payload begins with this one, else 0.
__stage __u32 message_length(const struct peek *peek, __u32 place, __u32 rest)
{
	if (!peek)
		return 0;
	const struct signature *row = &signatures.rows[place % MAX_SIGNATURES];
	__u64 differs = row->size > peek->size;

#pragma unroll
	for (int i = 0; i < PEEK_WORDS; i++)
		differs |= (peek->aligned[i] & row->mask[i]) ^ row->value[i];
	__u64 field = bpf_be64_to_cpu(peek->aligned[0]) >> row->length_shift % 64 & row->length_mask;
	__u64 length = row->length_plus ? field + row->length_plus : rest;
	return !differs && (length == rest || (length < rest && row->traits & SIGNATURE_REPEATS)) ? length
	                                                                                          : 0;
}

// Returns the place of the first signature that the rest of a payload has, or MAX_SIGNATURES.
__stage __u32 find_signature(const struct peek *peek, __u32 rest)
{
	if (!peek)
		return MAX_SIGNATURES;
#pragma unroll
	for (__u32 word = 0; word < MAX_SIGNATURES / 64; word++) {
		__u64 candidates = signatures.index[0][peek->bytes[0]][word] &
		                   signatures.index[1][peek->bytes[SECOND_INDEXED_BYTE]][word];
#pragma nounroll
		for (int tried = 0; tried < MAX_CANDIDATES && candidates; tried++) {
			__u32 place = 64 * word + lowest_bit(candidates);
			if (message_length(peek, place, rest))
				return place;
			candidates &= candidates - 1;
		}
	}
	return MAX_SIGNATURES;
}
