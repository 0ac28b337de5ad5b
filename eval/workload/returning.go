package workload

import (
	"math"
	"math/rand/v2"

	"xdpquant/internal/squad/streamtest"
)

const (
	returningKeys = 24
	lateShare     = 0.0105 // of the stream, for each key: just heavy at theta 0.01
	earlyPart     = 0.025
)

// Returning is the stream that the reservoir exists for. Some keys send slow
// records early, fall silent, and end the stream with enough fast ones to be
// heavy. Every other record has a key of its own, which forces evictions.
//
// The early bursts run from 0.0005% to 0.1% of the stream, so that for any
// number of counters some key loses nearly as much as an eviction can take.
func Returning(seed uint64, count int) streamtest.Stream {
	return streamtest.Generate(seed, count, func(random *rand.Rand, i int) (uint64, float64) {
		key, value := random.Uint64N(returningKeys), random.Float64()
		switch place := float64(i) / float64(count); {
		case place >= 1-returningKeys*lateShare:
			return uint64(i % returningKeys), value
		case place < earlyPart && random.Float64() < earlyShare(key)*returningKeys/earlyPart:
			return key, 1000 + value
		}
		return returningKeys + uint64(i), value
	})
}

func earlyShare(key uint64) float64 {
	const least, most = 5e-6, 1e-3
	return least * math.Pow(most/least, float64(key)/(returningKeys-1))
}
