package protocol

import (
	"testing"

	"xdpquant/internal/bpftest"
)

func TestConstantsAreThoseOfTheKernel(t *testing.T) {
	bpftest.WantEqual(t, map[string]uint64{
		"PEEK_SIZE": PeekSize, "MAX_SIGNATURES": MaxSignatures, "MAX_CANDIDATES": MaxCandidates, "SECOND_INDEXED_BYTE": uint64(IndexedBytes[1]),
		"SIGNATURE_SURE": sure, "SIGNATURE_REPEATS": repeats, "SIGNATURE_HEADER": header,
	})
}
