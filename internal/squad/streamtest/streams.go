// Package streamtest makes seeded streams of records, and exact answers to judge
// summaries by. It shares no code with the summaries.
package streamtest

import (
	"encoding/binary"
	"iter"
	"math"
	"math/rand/v2"

	"xdpquant/internal/flow"
)

// Record is one element of a stream.
type Record struct {
	Key                      uint64
	Value, Weight, Inclusion float64
}

// Stream yields the same records each time it is ranged over.
type Stream = iter.Seq[Record]

// Generate returns a stream of count records of weight 1, none sampled away,
// whose keys and values come from next.
func Generate(seed uint64, count int, next func(random *rand.Rand, i int) (key uint64, value float64)) Stream {
	return func(yield func(Record) bool) {
		random := rand.New(rand.NewPCG(seed, 1))
		for i := range count {
			key, value := next(random, i)
			if !yield(Record{key, value, 1, 1}) {
				return
			}
		}
	}
}

// Reference has keys from a Zipf law with s = 1.1. Values are nanoseconds,
// log-normal (sigma 0.5) around a median for each key between 20 µs and 2 ms,
// with 1% multiplied by 10 times a Pareto(1.5) draw. Benchmarks use ten million
// records and a million keys.
func Reference(seed uint64, count int, keys uint64) Stream {
	return func(yield func(Record) bool) {
		zipf := rand.NewZipf(rand.New(rand.NewPCG(seed, 2)), 1.1, 1, keys-1)
		Generate(seed, count, func(random *rand.Rand, _ int) (uint64, float64) {
			key := zipf.Uint64()
			_, place := math.Modf(float64(key) * math.Phi)
			value := 20e3 * math.Exp(place*math.Log(100)+0.5*random.NormFloat64())
			if random.IntN(100) == 0 {
				value *= 10 * math.Exp(random.ExpFloat64()/1.5)
			}
			return key, value
		})(yield)
	}
}

// Uniform spreads its records evenly over the keys.
func Uniform(seed uint64, count int, keys uint64) Stream {
	return Generate(seed, count, func(random *rand.Rand, _ int) (uint64, float64) {
		return random.Uint64N(keys), random.NormFloat64()
	})
}

// Returning has key 0 send slow records (1000 to 2000) first, fall silent, and
// end the stream with fast ones (0 to 1). Early and late are their shares of the
// count. Every other record has a key of its own, which forces evictions.
func Returning(seed uint64, count int, early, late float64) Stream {
	return Generate(seed, count, func(random *rand.Rand, i int) (uint64, float64) {
		switch place := float64(i) / float64(count); {
		case place < early:
			return 0, 1000 + 1000*random.Float64()
		case place >= 1-late:
			return 0, random.Float64()
		}
		return uint64(i) + 1, random.Float64()
	})
}

// Weighted gives each record the weight that weigh returns.
func Weighted(seed uint64, stream Stream, weigh func(*rand.Rand, Record) float64) Stream {
	return func(yield func(Record) bool) {
		random := rand.New(rand.NewPCG(seed, 3))
		for record := range stream {
			record.Weight = weigh(random, record)
			if !yield(record) {
				return
			}
		}
	}
}

// Sampled keeps the i-th record with the chance given, and scales its weight.
func Sampled(seed uint64, stream Stream, chance func(i int) float64) Stream {
	return func(yield func(Record) bool) {
		random := rand.New(rand.NewPCG(seed, 4))
		i := 0
		for record := range stream {
			record.Inclusion = chance(i)
			record.Weight /= record.Inclusion
			i++
			if random.Float64() < record.Inclusion && !yield(record) {
				return
			}
		}
	}
}

// FlowKey turns a record's key into one of the kind that live traffic has.
func FlowKey(key uint64) flow.Key {
	k := flow.Key{SrcPort: uint16(key), DstPort: 443, Proto: flow.TCP}
	binary.BigEndian.PutUint64(k.Src[8:], key)
	return k
}
