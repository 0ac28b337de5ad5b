package squad

import "math"

// While all weights are equal, the reservoir is a uniform sample of fixed size,
// drawn by Li's Algorithm L.

// offerUniform takes a record of the common weight that was not skipped.
func (r *reservoir[K]) offerUniform(record *sample[K]) {
	if float64(r.length) >= r.size {
		*r.at(r.random.IntN(r.length)) = *record
	} else if r.add(record); float64(r.length) < r.size {
		return
	}
	// If every record drew a number, the sample would be those with the smallest,
	// and the next to enter would be the first to draw below the largest of them.
	r.largestDraw *= math.Exp(-r.random.ExpFloat64() / float64(r.length))
	r.skip = math.Floor(r.random.ExpFloat64() / -math.Log1p(-r.largestDraw))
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
