package squad

import (
	"slices"
)

const (
	// sparedKeys stay in a digest however light they are.
	sparedKeys = 512
	// roomySteps is a size at which a digest is not worth compacting.
	roomySteps = 8192
	// leastPressure is the part of the additive allowance that is spent first.
	leastPressure = 1.0 / 64
	// tailDoubt times Epsilon is the doubt in a heavy key's rank, as a share of the weight above it.
	tailDoubt = 12
)

// allowance is the error in rank that a digest may have for a key: a share of
// the key's weight, plus a weight. Both add up over digests to no more than
// Epsilon of a key that is heavy in them together. The zero value allows none.
type allowance struct {
	relative, additive float64
	heavy              float64 // the weight from which a key is heavy
	tailShare          float64
	bareLightTails     bool // only heavy keys keep finer steps in the tail
}

// relativeShare is the part of Epsilon that goes by a key's own weight.
func (c Config) relativeShare() float64 {
	if c.Algorithm == QUASI {
		return 0.5
	}
	return 0.25
}

func (c Config) allowance(total float64) allowance {
	heavy := c.Theta * total
	a := allowance{relative: c.relativeShare() * c.Epsilon, additive: (1 - c.relativeShare()) * c.Epsilon * heavy, heavy: heavy, tailShare: tailDoubt * c.Epsilon}
	if sketchMethods[c.Sketch].Randomised() {
		a.relative = 0 // chance has spent it
	}
	return a
}

// countersSuffice reports whether a digest keeps the bound without the samples
// of untracked keys.
func (s *squad[K]) countersSuffice() bool {
	return s.config.Algorithm == QUASI || s.config.allowsFloor(s.table.floor, s.total)
}

// allowsFloor reports whether SQUAD's floor leaves the sketch its part of the allowance.
func (c Config) allowsFloor(floor, total float64) bool {
	spec := c.sketchSpec()
	room := ((1-c.relativeShare())*c.Epsilon - spec.RankError) * c.Theta * total
	return c.Algorithm == SQUAD && !spec.Method.Randomised() && floor <= room*(1+rounding)
}

func (c Config) restsOnCounters() bool { return c.Sliced && c.allowsFloor(1, c.counters()) }

// compact spends as little of the allowance as makes the digest small.
func (d *Digest[K]) compact(allowed allowance) {
	if allowed.additive == 0 {
		return
	}
	for _, pressure := range []float64{1.0 / 8, 1.0 / 3, 1} {
		if d.steps() <= roomySteps {
			break
		}
		for i := range d.keys {
			d.keys[i].thin(allowed, pressure)
		}
	}
	packed := make([]step, 0, d.steps()) // in one piece, which does not fragment the heap
	for i := range d.keys {
		start := len(packed)
		packed = append(packed, d.keys[i].steps...)
		d.keys[i].steps = slices.Clip(packed[start:])
	}
}

func (d *Digest[K]) steps() (count int) {
	for i := range d.keys {
		count += len(d.keys[i].steps)
	}
	return count
}

// thin folds steps into their upper neighbours, and keeps both extremes. The
// pressure, from 0 to 1, is the part of the additive allowance to use.
func (a *account) thin(allowed allowance, pressure float64) {
	bodyGap := 2 * (allowed.relative*a.weight + pressure*max(0, allowed.additive-a.missed))
	tailShare := allowed.tailShare * max(1, pressure*allowed.heavy/a.weight)
	kept := len(a.steps) - 1
	var above, maxGap, leastGap float64
	if allowed.bareLightTails && a.weight < allowed.heavy {
		maxGap, leastGap = bodyGap, bodyGap
	}
	for i := kept - 1; i >= 0; i-- {
		own, upper := a.steps[i], &a.steps[kept]
		if i > 0 && upper.gap+own.weight <= maxGap {
			upper.weight += own.weight
			upper.gap += own.weight
			continue
		}
		above += upper.weight
		maxGap = max(leastGap, min(bodyGap, tailShare*(above-upper.gap)))
		kept--
		a.steps[kept] = own
	}
	a.steps = a.steps[kept:]
}
