package squad

import (
	"math"
	"math/bits"
	"slices"
)

const (
	// spareShare is the most of the slots that may lie below the floor when it rises.
	spareShare = 1.0 / 9
	// leastShare is the least of the slots that a rise must free, to pay for itself.
	leastShare = 1.0 / 48
	// handWidth slots are looked at together, without a branch for each.
	handWidth = 64
)

// slotsFor returns how many slots keep the floor at or below total/counters.
func slotsFor(counters float64) float64 { return math.Ceil(counters / (1 - spareShare)) }

// counters is weighted Space Saving with constant amortised time. In place of
// the smallest counter it evicts any at or below a floor, found by a hand that
// sweeps the slots, and raises the floor when the hand has gone round. Nothing
// in it is random.
type counters struct {
	counts     []float64 // by slot: the floor on admission, plus the weight since
	floor      float64   // no key without a slot weighs more
	hand       int       // the slots below it are yet to be looked at
	candidates uint64    // bit i: slot hand+i was at or below the floor when the hand passed
}

// victim returns the next slot to evict.
func (c *counters) victim() int {
	for {
		for c.candidates != 0 {
			slot := c.hand + bits.TrailingZeros64(c.candidates)
			c.candidates &= c.candidates - 1
			if c.counts[slot] <= c.floor {
				return slot
			}
		}
		c.advance()
	}
}

func (c *counters) advance() {
	if c.hand == 0 {
		c.floor, c.hand = nextFloor(c.counts), len(c.counts)
	}
	start := max(0, c.hand-handWidth)
	var candidates uint64
	for _, count := range slices.Backward(c.counts[start:c.hand]) {
		candidates = 2*candidates + oneIfAtMost(count, c.floor)
	}
	c.hand, c.candidates = start, candidates
}

// nextFloor guesses from a few slots the count that a thirteenth do not exceed. If
// the guess frees too many or too few, it bisects.
func nextFloor(counts []float64) float64 {
	var buffer [64]float64
	some := buffer[:min(len(buffer), len(counts))]
	for i := range some {
		some[i] = counts[i*len(counts)/len(some)]
	}
	slices.Sort(some)
	// Positive floats are in the order of their bits.
	low, high := uint64(0), math.Float64bits(math.Inf(1))
	for guess := math.Float64bits(some[len(some)/13]); ; guess = low + (high-low)/2 {
		floor := math.Float64frombits(guess)
		switch below, atMost := shares(counts, floor); {
		case below > spareShare:
			high = guess - 1
		case atMost < leastShare:
			low = guess + 1
		default:
			return floor
		}
	}
}

func shares(counts []float64, bound float64) (below, atMost float64) {
	var reaching, within uint64
	for _, count := range counts {
		reaching += oneIfAtMost(bound, count)
		within += oneIfAtMost(count, bound)
	}
	all := float64(len(counts))
	return (all - float64(reaching)) / all, float64(within) / all
}

// oneIfAtMost compares two numbers that are not negative, without a branch.
func oneIfAtMost(a, b float64) uint64 { return (math.Float64bits(a) - math.Float64bits(b) - 1) >> 63 }
