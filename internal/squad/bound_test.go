package squad

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"xdpquant/internal/squad/streamtest"
)

var quantiles = []float64{0.01, 0.1, 0.5, 0.9, 0.99, 0.999, 0.9999}

func fill(config Config, seed uint64, stream streamtest.Stream) *squad[uint64] {
	config.Seed = seed
	summary := newSquad[uint64](config)
	for record := range stream {
		summary.Insert(record.Key, record.Value, record.Weight, record.Inclusion)
	}
	summary.drain()
	summary.reservoir.settle(summary.records)
	return summary
}

func dropSamples(s *squad[uint64]) { s.reservoir.length, s.reservoir.commonWeight = 0, mixedWeights }

func lookUp(t *testing.T, summary Summary[uint64], key uint64) Item[uint64] {
	t.Helper()
	items := summary.Top(0, func(k uint64) bool { return k == key }).Items
	if len(items) != 1 {
		t.Fatalf("got %d items for key %d, want 1", len(items), key)
	}
	return items[0]
}

// spread gives weights from 0.1 to 10, evenly on a log scale.
func spread(random *rand.Rand, _ streamtest.Record) float64 {
	return 0.1 * math.Pow(100, random.Float64())
}

// unequalFrom spreads the weights of all but the first records.
func unequalFrom(first int, stream streamtest.Stream) streamtest.Stream {
	records := slices.Collect(streamtest.Weighted(1, stream, spread))
	for i := range first {
		records[i].Weight = 1
	}
	return slices.Values(records)
}

// worstMissRate runs a stream under many seeds, and returns how often the
// promise that fared worst was broken: one heavy key's weight, flag or quantile.
func worstMissRate(t *testing.T, config Config, seeds int, stream streamtest.Stream, tamper func(*squad[uint64])) float64 {
	stream = slices.Values(slices.Collect(stream))
	truth := streamtest.NewTruth(stream, config.Theta)
	if len(truth.Keys) == 0 {
		t.Fatal("the stream has no heavy key")
	}
	type promise struct {
		key uint64
		q   float64
	}
	misses, worst := map[promise]int{}, 0
	check := func(p promise, kept bool) {
		if !kept {
			misses[p]++
			worst = max(worst, misses[p])
		}
	}
	for seed := range seeds {
		summary := fill(config, uint64(seed), stream)
		if summary.table.floor == 0 || summary.reservoir.threshold == 0 {
			t.Fatal("the stream is too short to force evictions and sampling")
		}
		if tamper != nil {
			tamper(summary)
		}
		for key, values := range truth.Keys {
			item := lookUp(t, summary, key)
			check(promise{key, -1}, item.Heavy && math.Abs(item.Weight-values.Weight) <= config.Epsilon*values.Weight)
			for _, q := range quantiles {
				check(promise{key, q}, values.RankError(q, item.Distribution.Quantile(q).Value) <= config.Epsilon)
			}
		}
	}
	return float64(worst) / float64(seeds)
}

func TestBound(t *testing.T) {
	config := Config{Theta: 0.05, Epsilon: 0.02, Delta: 0.05}
	for name, stream := range map[string]streamtest.Stream{
		"zipf":      streamtest.Reference(1, 50_000, 100_000),
		"returning": streamtest.Returning(1, 50_000, 0.0002, 0.06),
	} {
		for weights, stream := range map[string]streamtest.Stream{"unit": stream, "spread": streamtest.Weighted(1, stream, spread)} {
			if rate := worstMissRate(t, config, 20, stream, nil); rate > config.Delta {
				t.Errorf("%s, %s weights: missed in %v of the runs", name, weights, rate)
			}
		}
	}
}

// Only below an epsilon of 1/256 can a key lose more than epsilon of its weight
// to eviction, so only there does the bound rest on the reservoir.
func TestBoundNeedsTheReservoir(t *testing.T) {
	config := Config{Theta: 0.2, Epsilon: 0.0004, Delta: 0.1}
	unit := streamtest.Returning(1, 800_000, 0.000125, 0.201)
	weighted := streamtest.Weighted(1, unit, func(random *rand.Rand, _ streamtest.Record) float64 { return 0.1 + random.Float64() })
	for name, stream := range map[string]streamtest.Stream{"unit": unit, "weighted": weighted} {
		if rate := worstMissRate(t, config, 5, stream, nil); rate > config.Delta {
			t.Errorf("%s: missed in %v of the runs", name, rate)
		}
		if rate := worstMissRate(t, config, 2, stream, dropSamples); rate < 1 {
			t.Errorf("%s: without the reservoir the check failed in only %v of the runs", name, rate)
		}
	}
}

func TestReturningKeyKeepsItsTailAtTheDefaults(t *testing.T) {
	summary := fill(defaults, 1, streamtest.Returning(1, 1_000_000, 0.00004, 0.01))
	if got := lookUp(t, summary, 0).Distribution.Quantile(0.999); got.Value < 1000 {
		t.Errorf("p99.9 is %v, want one of the slow values", got)
	}
	dropSamples(summary)
	if got := lookUp(t, summary, 0).Distribution.Quantile(0.999); got.Value > 1 || got.High < 2000 {
		t.Errorf("with no samples p99.9 is %v, want a fast value and an interval that allows slow ones", got)
	}
}

func TestCountersBoundEveryKey(t *testing.T) {
	config := Config{Theta: 0.5, Epsilon: 0.1, Delta: 0.1}.WithDefaults()
	for seed := range uint64(20) {
		stream := streamtest.Weighted(seed, streamtest.Uniform(seed, 5000, 130+20*seed), spread)
		summary, truth := fill(config, seed, stream), streamtest.NewTruth(stream, 0)
		table := &summary.table
		if table.floor > truth.Total/config.counters() {
			t.Fatalf("seed %d: floor %v is above %v", seed, table.floor, truth.Total/config.counters())
		}
		for key, values := range truth.Keys {
			least, most := 0.0, table.floor
			if slot := table.find(&key, table.hash(&key)); slot >= 0 {
				least, most = table.entries[slot].weightSince(), table.counts[slot]
			}
			if values.Weight < least-1e-9 || values.Weight > most+1e-9 {
				t.Fatalf("seed %d: key %d weighs %v, outside [%v, %v]", seed, key, values.Weight, least, most)
			}
		}
	}
}

// A guess from evenly spaced slots can be as wrong as the counts make it.
func TestFloorFreesNeitherTooManyNorTooFew(t *testing.T) {
	for _, spaced := range []float64{1e-3, 1e9} {
		counts := make([]float64, 6400)
		for i := range counts {
			if counts[i] = float64(i); i%100 == 0 {
				counts[i] = spaced
			}
		}
		floor := nextFloor(counts)
		slices.Sort(counts)
		if freed, _ := slices.BinarySearch(counts, floor); freed < len(counts)/48 || freed > len(counts)/9 {
			t.Errorf("floor %v frees %d of %d slots", floor, freed, len(counts))
		}
	}
}
