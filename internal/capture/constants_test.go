package capture

import (
	"testing"

	"xdpquant/internal/bpftest"
)

func TestConstantsAreThoseOfTheKernel(t *testing.T) {
	bpftest.WantEqual(t, map[string]uint64{
		"EARLY_BY_NS": uint64(earlyBy),
	})
}
