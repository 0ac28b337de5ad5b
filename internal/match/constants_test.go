package match

import (
	"testing"

	"xdpquant/internal/bpftest"
)

func TestConstantsAreThoseOfTheKernel(t *testing.T) {
	bpftest.WantEqual(t, map[string]uint64{
		"HASH_MULTIPLIER": hashMultiplier, "SET_BITS": setBits, "SETS * WAYS": slots, "EXCHANGE_SETS * EXCHANGE_WAYS": slots,
		"HANDSHAKE_BITS": handshakeBits, "YOUNG_FOR": youngFor, "YOUNG_BYTES": youngBytes, "LONG_BYTES": longBytes,
		"SAME_REQUEST * 1000": uint64(sameRequest), "LONGEST_CONTROL_RECORD": longestControlRecord, "TLS_HEADER_SIZE": recordHeaderSize,
		"HTTP2_HEADER_SIZE": frameHeaderSize, "HTTP2_PREFACE_SIZE": prefaceSize,
		"ESTABLISHED_DRAWS": establishedAnswers, "ESTABLISHED_FOR * 1000000": uint64(establishedFor),
	})
}
