package squad

import (
	"math/rand/v2"
	"unsafe"
)

// filter is the paper's p-filter: each record reaches the summary behind it with
// a fixed chance, and then stands for those that did not.
type filter[K comparable] struct {
	behind Summary[K]
	config Config
	total  float64
	random rand.PCG
	cutoff uint64 // a record passes if its draw is below this
}

func newFilter[K comparable](config Config, behind Summary[K]) *filter[K] {
	f := &filter[K]{behind: behind, config: config, cutoff: uint64(config.Sample * (1 << 64))}
	f.random.Seed(seedFor(config.Seed, filterDraws))
	return f
}

func (f *filter[K]) Insert(key K, value, weight, inclusion float64) {
	if !usable(value, weight) {
		return
	}
	f.total += weight
	if f.random.Uint64() < f.cutoff {
		f.behind.Insert(key, value, weight/f.config.Sample, inclusion*f.config.Sample)
	}
}

func (f *filter[K]) Top(limit int, match func(K) bool) Answer[K] {
	answer := f.behind.Top(limit, match)
	answer.Total = f.total
	return answer.flagHeavy(f.config)
}

func (f *filter[K]) Bytes() int { return int(unsafe.Sizeof(*f)) + f.behind.Bytes() }
