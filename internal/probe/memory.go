package probe

import (
	"cmp"
	"math/bits"
	"slices"

	"xdpquant/internal/flow"
	"xdpquant/internal/match"
)

const (
	// smallRingBudget is the highest at which a quarter of the ring holds half a second of events.
	smallRingBudget = 30_000
	fullRingBytes   = 16 << 20
	// The kernel's tables, with the programs; and what transit adds.
	tableBytes, transitBytes = 7<<20 + 1<<19, 3<<20 + 1<<19
)

func (c Config) memory() float64 { return cmp.Or(c.Memory, 1) }

// RingBytes has its full size from a quarter of the memory on.
func (c Config) RingBytes() int {
	size := fullRingBytes * min(1, 4*c.memory())
	if c.Sample == SampleAuto && c.Budget <= smallRingBudget {
		size /= 4
	}
	return 1 << (bits.Len(uint(size)) - 1)
}

func (c Config) matcherRoom() match.Room { return match.LiveRoom(c.memory()) }

// KernelBytes is no less than the kernel charges for the programs and their maps.
func (c Config) KernelBytes() float64 {
	if slices.Contains(c.Kinds, flow.Transit) {
		return float64(tableBytes + transitBytes + c.RingBytes())
	}
	return float64(tableBytes + c.RingBytes())
}

// MatcherBytes is the most that the matcher holds.
func (c Config) MatcherBytes() float64 {
	if slices.Contains(c.Kinds, flow.RTTTimestamp) {
		return float64(c.matcherRoom().Bytes(3))
	}
	return float64(c.matcherRoom().Bytes(2))
}
