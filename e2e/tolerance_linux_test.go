package e2e

import (
	"math"
	"slices"
	"time"

	"xdpquant/internal/lab"
)

// The kernel's draws cannot be seeded, so tolerances follow from the number of
// samples, such that chance fails one check in e^surprise, about ten million.
const surprise = 16

const (
	// pendingSlots is how many timings a flow keeps; more are merged.
	pendingSlots = 16
	// sketchError is the sketch's part of the default epsilon: the whole rank
	// error of a flow that was tracked from its start.
	sketchError = 0.01 / 8
	// clockSlack covers the way between a hook and the lab's own timestamp.
	clockSlack = 200 * time.Microsecond
	// strays are segments for which that way took longer, as a virtual
	// processor can be taken away at any point.
	strays = 2
)

// tolerance says what a sound measurement of one flow can be.
type tolerance struct {
	truth lab.Truth
	// sample is the probability of each draw, which decides on a whole GSO
	// packet of segmentsPerDraw segments.
	sample, segmentsPerDraw float64
}

func (t tolerance) quantileRange(q float64) (low, high time.Duration) {
	delays := slices.Concat(t.truth.Delays, t.truth.LowerBounds)
	slices.Sort(delays)
	timed := float64(len(delays))
	// Merging is more sampling, and heaviest when most is in flight.
	samples := timed * min(t.sample/t.segmentsPerDraw, pendingSlots/float64(t.truth.MaxInFlight))
	lowRank, highRank := q, q
	if samples < timed || t.truth.Resent > 0 {
		lowRank, highRank = farthestRank(q, 0, samples), farthestRank(q, 1, samples)
	}
	rankError := sketchError + strays/timed
	return delays.Quantile(lowRank-rankError) - clockSlack, delays.Quantile(highRank+rankError) + clockSlack
}

// farthestRank returns the true rank, between q and limit, beyond which the
// Chernoff bound rules a sample's quantile q out.
func farthestRank(q, limit, samples float64) float64 {
	possible := q
	for range 30 {
		rank := (possible + limit) / 2
		if divergence := q*math.Log(q/rank) + (1-q)*math.Log((1-q)/(1-rank)); samples*divergence < surprise {
			possible = rank
		} else {
			limit = rank
		}
	}
	return limit
}

// samplingNoise bounds the error of a count whose packets are drawn one by one.
func samplingNoise(count, sample float64) float64 {
	return math.Sqrt(2 * surprise * count * (1 - sample) / sample)
}

// countRange is around all segments, as a count covers every outcome.
func (t tolerance) countRange() (low, high float64) {
	segments := float64(t.truth.Segments)
	noise := samplingNoise(segments*t.segmentsPerDraw, t.sample)
	return segments - noise, segments + noise
}
