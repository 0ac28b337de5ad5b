package squad

import (
	"iter"
	"math"
	"math/rand/v2"
	"unsafe"
)

const (
	// thinningStep is how much the stream grows between rises of the threshold,
	// and so how far the reservoir outgrows its nominal size.
	thinningStep = 1.05
	chunkSize    = 256
	mixedWeights = -1
)

// sample is a record in the reservoir.
type sample[K comparable] struct {
	key           K
	sampled       bool // whether the record had been subject to sampling already
	time          uint64
	value, weight float64
}

// reservoir is a uniform sample while all weights are equal, and from the first
// that differs a priority sample. That holds the records whose weight, over a
// uniform draw from (0, 1], exceeds a threshold. The threshold follows the total
// weight and not the draws, so records are kept independently of each other, no
// priority needs storing, and there is no heap.
type reservoir[K comparable] struct {
	size         float64
	commonWeight float64       // of all records so far: zero before the first, or mixedWeights
	largestDraw  float64       // Algorithm L's W
	threshold    float64       // zero while every record is held
	thinAt       float64       // the total at which the threshold next rises
	skip         float64       // weight, or records if it is equal, to pass over before the next candidate
	plan         plan          // of the uniform sample
	chunks       [][]sample[K] // slices, since indexing through a pointer to an array reads its first line
	length       int
	random       *rand.Rand
}

// skips is the fast path: it reports whether a record can be passed over.
func (r *reservoir[K]) skips(weight, total float64) bool {
	if weight == r.commonWeight {
		r.skip--
		return r.skip >= 0
	}
	r.skip -= weight
	return r.skip > 0 && 2*weight < r.threshold && total < r.thinAt // never while uniform: thinAt is zero
}

// offer takes a record that was not skipped. The total includes it.
func (r *reservoir[K]) offer(record *sample[K], total float64) {
	if r.commonWeight == 0 {
		r.commonWeight, r.largestDraw = record.weight, 1
	}
	if record.weight == r.commonWeight {
		r.offerUniform(record)
		return
	}
	if r.commonWeight != mixedWeights {
		r.leaveUniform(record.time - 1)
		r.skip -= record.weight
	}
	if r.draw(record.weight) {
		r.add(record)
	}
	if r.threshold == 0 && float64(r.length) < r.size*thinningStep {
		return
	}
	if total >= r.thinAt {
		r.thin(total / r.size)
		r.thinAt = total * thinningStep
	}
	r.jump()
}

func (r *reservoir[K]) jump() { r.skip = r.random.ExpFloat64() * r.threshold / 2 }

func (r *reservoir[K]) add(record *sample[K]) {
	if r.length == len(r.chunks)*chunkSize {
		r.chunks = append(r.chunks, make([]sample[K], chunkSize))
	}
	*r.at(r.length) = *record
	r.length++
}

// draw completes a chance of exactly min(1, weight/threshold). Jumps land on a
// light record more often than that, so the surplus is rejected.
func (r *reservoir[K]) draw(weight float64) bool {
	if weight >= r.threshold {
		return true
	}
	chance := weight / r.threshold
	if 2*weight < r.threshold {
		if r.skip > 0 {
			return false
		}
		chance /= -math.Expm1(-2 * chance)
	}
	return r.random.Float64() < chance
}

// thin raises the threshold. A priority that beat the old one beats the new one
// with the ratio of the two kept weights.
func (r *reservoir[K]) thin(threshold float64) {
	for i := r.length - 1; i >= 0; i-- {
		record := r.at(i)
		if r.random.Float64()*threshold > r.keptWeight(record) {
			r.length--
			last := r.at(r.length)
			*record = *last
			*last = sample[K]{} // lets go of a string key
		}
	}
	r.threshold = threshold
}

// keptWeight is the weight that a sample stands for.
func (r *reservoir[K]) keptWeight(record *sample[K]) float64 {
	if record.weight > r.threshold {
		return record.weight
	}
	return r.threshold
}

func (r *reservoir[K]) at(i int) *sample[K] { return &r.chunks[uint(i)/chunkSize][uint(i)%chunkSize] }

func (r *reservoir[K]) all() iter.Seq2[int, *sample[K]] {
	return func(yield func(int, *sample[K]) bool) {
		for i := range r.length {
			if !yield(i, r.at(i)) {
				return
			}
		}
	}
}

func (r *reservoir[K]) bytes() int {
	return sizeOf(r.chunks) + len(r.chunks)*chunkSize*int(unsafe.Sizeof(sample[K]{}))
}
