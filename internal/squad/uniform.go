package squad

import "math"

// While all weights are equal, the reservoir is a uniform sample of fixed size,
// drawn by Li's Algorithm L.

// planSize replacements are drawn together, so that their logarithms and their
// cache misses overlap. No draw depends on a record.
const planSize = 32

// plan holds the next replacements, the soonest last.
type plan struct {
	places  [planSize]int     // of the sample that gives way
	skips   [planSize]float64 // records to pass over before it does
	left    int
	touched float64 // keeps the compiler from dropping reads that only fill the cache
}

// offerUniform takes a record of the common weight that was not skipped.
func (r *reservoir[K]) offerUniform(record *sample[K]) {
	if float64(r.length) >= r.size {
		*r.at(r.plan.places[r.plan.left]) = *record
	} else if r.add(record); float64(r.length) < r.size {
		return
	}
	if r.plan.left == 0 {
		r.planAhead()
	}
	r.plan.left--
	r.skip = r.plan.skips[r.plan.left]
}

func (r *reservoir[K]) planAhead() {
	plan := &r.plan
	for i := planSize - 1; i >= 0; i-- {
		// If every record drew a number, the sample would be those with the smallest,
		// and the next to enter would be the first to draw below the largest of them.
		r.largestDraw *= math.Exp(-r.random.ExpFloat64() / float64(r.length))
		plan.skips[i] = math.Floor(r.random.ExpFloat64() / -math.Log1p(-r.largestDraw))
		plan.places[i] = r.random.IntN(r.length)
	}
	var touched float64
	for _, place := range plan.places {
		touched += r.at(place).weight
	}
	plan.left, plan.touched = planSize, touched
}

// settle brings the threshold up to date, which a uniform sample needs only for
// queries: a sample then stands for an equal part of the records.
func (r *reservoir[K]) settle(records uint64) {
	if r.commonWeight > 0 && records > uint64(r.length) {
		r.threshold = r.commonWeight * (float64(records) / float64(r.length))
	}
}

// leaveUniform carries on from so many records as a priority sample, in which
// each of them would have had the same chance.
func (r *reservoir[K]) leaveUniform(records uint64) {
	r.settle(records)
	r.commonWeight = mixedWeights
	r.thinAt = r.threshold * r.size * thinningStep
	r.jump()
}
