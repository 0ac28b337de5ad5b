package sketch

import (
	"math"
	"unsafe"
)

// Method is a way to condense values.
type Method int

// The methods.
const (
	Tail Method = iota
	GK
	Random
	KLL
)

// Randomised reports whether the method's error is bounded only by chance.
func (m Method) Randomised() bool { return m == Random || m == KLL }

// Spec describes the sketches of one summary.
type Spec struct {
	Method     Method
	RankError  float64 // as a share of a sketch's weight
	Failure    float64 // chance that a randomised sketch exceeds it at one quantile
	HeavyShare float64 // of the total weight; Tail may coarsen for lighter keys
	Thrifty    bool    // Tail coarsens them sooner
}

// bytesPerRank, over the rank error, is about the size of a tail-sharp sketch at
// full accuracy; the budget allows that much for each key that can be heavy.
const bytesPerRank = 24

func (s Spec) budget() float64 {
	budget := bytesPerRank / s.RankError / s.HeavyShare
	if s.Thrifty {
		budget /= 4
	}
	return max(budget, 1<<19)
}

// MaxBytes estimates the most memory that a pool of so many sketches holds.
func (s Spec) MaxBytes(sketches float64) float64 {
	const step, point = float64(unsafe.Sizeof(Step{})), float64(unsafe.Sizeof(Point{}))
	const slack = 1.5 // for blocks that are rounded up, and spare room
	switch s.Method {
	case Tail:
		return 4*s.budget() + sketches*(12*step+leastLoose*point)
	case GK:
		// On the worst orders tested the steps grow with the logarithm of the
		// stream, and reach this many near 2^19 compressions.
		return sketches * slack * (8/s.RankError + leastLoose) * step
	}
	points := float64(stackLoose)
	for _, capacity := range s.capacities() {
		points += capacity + 2 // for the level's slice
	}
	return sketches * slack * points * point
}

// capacities returns how many points each level of a randomised sketch holds,
// from the top down. docs/summaries.md derives the constants.
func (s Spec) capacities() []float64 {
	variance, decay := 10.0, 2.0/3
	if s.Method == Random {
		variance, decay = 6, 1
	}
	const most = 1 << 60
	width := math.Ceil(min(math.Sqrt(variance*(math.Ln2-math.Log(s.Failure)))/s.RankError, most))
	capacities := []float64{2 * width}
	// KLL samples in place of levels that would hold one pair, and Random in
	// place of those on which sampling errs as little as merging.
	for pairs, depth := width, 0; pairs > 1 && (s.Method == KLL || math.Ldexp(1, depth) < width); depth++ {
		capacities = append(capacities, 2*math.Ceil(pairs))
		pairs *= decay
	}
	return capacities
}
