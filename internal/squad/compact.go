package squad

import (
	"math"
	"slices"
	"unsafe"
)

const (
	// sparedKeys stay in a digest however light they are.
	sparedKeys = 512
	// roomySteps is a size at which a digest is not worth compacting.
	roomySteps = 8192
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
}

// relativeShare is the part of Epsilon that goes by a key's own weight.
func (c Config) relativeShare() float64 {
	if c.Algorithm == QUASI {
		return 0.5
	}
	return 0.25
}

func (s *squad[K]) allowance() allowance {
	c, heavy := s.config, s.config.Theta*s.total
	a := allowance{c.relativeShare() * c.Epsilon, (1 - c.relativeShare()) * c.Epsilon * heavy, heavy, tailDoubt * c.Epsilon}
	if sketchMethods[c.Sketch].Randomised() {
		a.relative = 0 // chance has spent it
	}
	return a
}

// countersSuffice reports whether a digest keeps the bound without the samples
// of untracked keys. The floor must leave the sketch its part of the allowance.
func (s *squad[K]) countersSuffice() bool {
	c := s.config
	if c.Algorithm != SQUAD {
		return c.Algorithm == QUASI
	}
	spec := c.sketchSpec()
	return !spec.Method.Randomised() && s.table.floor+spec.RankError*c.Theta*s.total <= s.allowance().additive*(1+rounding)
}

// MaxDigestBytes estimates the most memory that a digest of a valid
// configuration holds, without any that the keys point to. It is 0 for Exact.
func MaxDigestBytes[K comparable](c Config) float64 {
	c = c.behindFilter()
	const stepBytes = float64(unsafe.Sizeof(step{}))
	keyBytes, unit := float64(unsafe.Sizeof(digestKey[K]{})), c.Theta*c.Epsilon
	if c.Algorithm != SQUAD || sketchMethods[c.Sketch].Randomised() || c.counters()*unit < 1.6*(1-rounding) {
		return min(MaxBytes[K](c)+c.samples()*thinningStep*keyBytes, math.MaxFloat64)
	}
	keys := 1/((1-c.relativeShare())*unit) + sparedKeys
	return min(keys*(keyBytes+4*stepBytes)+(2/unit+roomySteps)*stepBytes, math.MaxFloat64)
}

// compact spends as little of the allowance as makes the digest small.
func (d *Digest[K]) compact(allowed allowance) {
	if allowed.additive == 0 {
		return
	}
	for _, pressure := range []float64{0, 1.0 / 64, 1.0 / 8, 1} {
		steps := 0
		for i := range d.keys {
			steps += len(d.keys[i].steps)
		}
		if steps <= roomySteps {
			break
		}
		for i := range d.keys {
			d.keys[i].thin(allowed, pressure)
		}
	}
	for i := range d.keys {
		d.keys[i].steps = slices.Clone(d.keys[i].steps) // lets go of the room that thinning freed
	}
}

// thin folds steps into their upper neighbours, and keeps both extremes. The
// pressure, from 0 to 1, is the part of the additive allowance to use.
func (a *account) thin(allowed allowance, pressure float64) {
	bodyGap := 2 * (allowed.relative*a.weight + pressure*max(0, allowed.additive-a.missed))
	tailShare := allowed.tailShare * max(1, pressure*allowed.heavy/a.weight)
	kept := len(a.steps) - 1
	var above, maxGap float64
	for i := kept - 1; i >= 0; i-- {
		own, upper := a.steps[i], &a.steps[kept]
		if i > 0 && upper.gap+own.weight <= maxGap {
			upper.weight += own.weight
			upper.gap += own.weight
			continue
		}
		above += upper.weight
		maxGap = min(bodyGap, tailShare*(above-upper.gap))
		kept--
		a.steps[kept] = own
	}
	a.steps = a.steps[kept:]
}
