package ringbuf

import (
	"testing"
	"unsafe"

	"xdpquant/internal/bpftest"
	"xdpquant/internal/event"
)

func TestConstantsAreThoseOfTheKernel(t *testing.T) {
	bpftest.WantEqual(t, map[string]uint64{
		"1 << WEIGHT_SHIFT": 1 / weightUnit, "FEW_UNITS * 4": uint64(shortEventSize) - uint64(unsafe.Offsetof(event.Event{}.Units)),
	})
}
