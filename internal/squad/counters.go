package squad

import (
	"math"
	"math/rand/v2"
	"slices"
)

// spareShare is the most of the slots that may lie below the floor when it rises.
const spareShare = 1.0 / 6

// slotsFor returns how many slots keep the floor at or below total/counters.
func slotsFor(counters float64) float64 { return math.Ceil(counters / (1 - spareShare)) }

// counters is weighted Space Saving with constant amortised time. In place of
// the smallest counter it evicts any at or below a floor, found by a hand that
// sweeps the slots, and raises the floor when the hand has gone round.
type counters struct {
	counts []float64 // by slot: the floor on admission, plus the weight since
	floor  float64   // no key without a slot weighs more
	hand   int       // the slots below it are yet to be looked at
	random *rand.Rand
}

// victim returns the next slot to evict.
func (c *counters) victim() int {
	for {
		for slot := c.hand - 1; slot >= 0; slot-- {
			if c.counts[slot] <= c.floor {
				c.hand = slot
				return slot
			}
		}
		c.raiseFloor()
		c.hand = len(c.counts)
	}
}

// raiseFloor guesses the count that an eighth of the slots do not exceed. It
// checks the guess, so chance affects the time taken and never the bound.
func (c *counters) raiseFloor() {
	var buffer [64]float64
	drawn := buffer[:min(len(buffer), len(c.counts))]
	for {
		for i := range drawn {
			drawn[i] = c.counts[c.random.IntN(len(c.counts))]
		}
		slices.Sort(drawn)
		guess := drawn[len(drawn)/8]
		if float64(countBelow(c.counts, guess)) <= spareShare*float64(len(c.counts)) {
			c.floor = guess
			return
		}
	}
}

func countBelow(counts []float64, bound float64) (below int) {
	for _, count := range counts {
		if count < bound {
			below++
		}
	}
	return below
}
