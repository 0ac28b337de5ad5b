package squad

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"xdpquant/internal/squad/streamtest"
)

// variants returns a configuration with every algorithm and every sketch.
func variants(config Config) map[string]Config {
	all := map[string]Config{}
	for _, algorithm := range AlgorithmNames() {
		for _, kind := range append(SketchNames(), "") {
			config.Algorithm, config.Sketch = Algorithm(algorithm), SketchKind(kind)
			if config.Validate() == nil && config.WithDefaults().Sketch == config.Sketch {
				all[algorithm+"/"+kind] = config
			}
		}
	}
	return all
}

func deterministic(c Config) bool {
	return c.Algorithm == Exact || c.Algorithm == QUASI && c.Sample == 0 && (c.Sketch == GK || c.Sketch == Tail)
}

func summarise(t *testing.T, config Config, seed uint64, stream streamtest.Stream) Summary[uint64] {
	t.Helper()
	config.Seed = seed
	summary, err := New[uint64](config)
	if err != nil {
		t.Fatal(err)
	}
	for record := range stream {
		summary.Insert(record.Key, record.Value, record.Weight, record.Inclusion)
	}
	return summary
}

// trial is a stream with its exact answers.
type trial struct {
	stream streamtest.Stream
	truth  streamtest.Truth
}

// newTrial scales key 0 to have the given share of the weight, by a hair.
func newTrial(stream streamtest.Stream, share float64) trial {
	records := slices.Collect(stream)
	before := streamtest.NewTruth(slices.Values(records), share/2)
	own := before.Keys[0].Weight
	if scale := share / (1 - share) * (before.Total - own) / own; scale > 1+1e-9 || scale < 1-1e-9 {
		for i := range records {
			if records[i].Key == 0 {
				records[i].Weight *= scale * (1 + 1e-9)
			}
		}
	}
	return trial{slices.Values(records), streamtest.NewTruth(slices.Values(records), share/2)}
}

// hardTrials have one heavy key among keys that never repeat, which force evictions.
func hardTrials(count int, theta float64) map[string]trial {
	trials := map[string]trial{}
	add := func(name string, stream streamtest.Stream, share float64) {
		trials[name] = newTrial(stream, share)
		trials[name+", weighted"] = newTrial(streamtest.Weighted(1, stream, spread), share)
	}
	for _, name := range []string{"sorted", "reversed", "constant", "tied", "heavy-tailed"} {
		value := streamtest.Orders()[name]
		add(name, streamtest.Generate(1, count, func(random *rand.Rand, i int) (uint64, float64) {
			return uint64(i * (i % 2)), value(random, float64(i))
		}), 0.5)
	}
	// SQUAD evicts the first of these, QUASI the second too, and neither may lose the third.
	for _, early := range []float64{0.001, 0.003, 0.02} {
		add(fmt.Sprint("returning after ", early), streamtest.Returning(1, count, early, theta-early), theta)
	}
	add("at theta", streamtest.Generate(1, count, func(random *rand.Rand, i int) (uint64, float64) {
		return uint64(i * (i % int(math.Round(1/theta)))), random.Float64()
	}), theta)
	return trials
}

// misses counts, for each promise about key 0, the seeds under which it was broken.
func (tr trial) misses(t *testing.T, config Config, epsilon float64, seeds int) map[string]int {
	truth, misses := tr.truth.Keys[0], map[string]int{}
	check := func(kept bool, promise ...any) {
		if !kept {
			misses[fmt.Sprint(promise...)]++
		}
	}
	for seed := range uint64(seeds) {
		items := summarise(t, config, seed, tr.stream).Top(3, nil).Items
		at := slices.IndexFunc(items, func(item Item[uint64]) bool { return item.Key == 0 })
		if check(at >= 0 && items[at].Heavy, "heavy"); at < 0 {
			continue
		}
		check(math.Abs(items[at].Weight/truth.Weight-1) <= epsilon, "weight")
		for _, q := range append([]float64{0, 0.25, 0.75, 1}, quantiles...) {
			got, want := items[at].Distribution.Quantile(q), truth.Quantile(q)
			check(truth.RankError(q, got.Value) <= epsilon, "rank ", q)
			check(got.Low <= want && want <= got.High && got.Low <= got.Value && got.Value <= got.High, "interval ", q)
			if q == 0.5 && math.IsInf(got.High-got.Low, 0) || config.Algorithm == Exact && got.Low != got.High {
				t.Errorf("q=%v: %v is too wide", q, got)
			}
		}
	}
	return misses
}

func (tr trial) check(t *testing.T, name string, config Config) {
	t.Helper()
	seeds, epsilon := 20, config.Epsilon
	if deterministic(config) {
		seeds = 1 // and so no miss is allowed
	}
	if config.Algorithm == Exact {
		epsilon = 1e-9
	}
	for promise, count := range tr.misses(t, config, epsilon, seeds) {
		if float64(count) > config.Delta*float64(seeds) {
			t.Errorf("%s: %s missed in %d of %d runs", name, promise, count, seeds)
		}
	}
}

var coarse = Config{Theta: 0.1, Epsilon: 0.1, Delta: 0.1}

func TestEveryVariantKeepsItsPromises(t *testing.T) {
	trials := hardTrials(20_000, coarse.Theta)
	for variant, config := range variants(coarse) {
		t.Run(variant, func(t *testing.T) {
			t.Parallel()
			for name, tr := range trials {
				tr.check(t, name, config)
			}
		})
	}
}

// The trials above prove something only if every variant has to approximate.
func TestEveryVariantMissesATighterBound(t *testing.T) {
	tr := hardTrials(20_000, coarse.Theta)["returning after 0.003, weighted"]
	for variant, config := range variants(coarse) {
		misses := tr.misses(t, config, coarse.Epsilon/100, 4)
		if broken := misses["rank 0.25"]+misses["rank 0.5"]+misses["rank 0.75"] >= 4; broken == (config.Algorithm == Exact) {
			t.Errorf("%s: misses are %v", variant, misses)
		}
	}
}

func TestSeedMattersOnlyToRandomisedVariants(t *testing.T) {
	stream := streamtest.Weighted(1, streamtest.Reference(1, 30_000, 10_000), spread)
	for variant, config := range variants(coarse) {
		answer := func(seed uint64) Answer[uint64] { return summarise(t, config, seed, stream).Top(0, everything) }
		first := answer(1)
		if !reflect.DeepEqual(first, answer(1)) || reflect.DeepEqual(first, answer(2)) != deterministic(config) {
			t.Errorf("%s: the answer is not repeatable, or depends on the seed in the wrong way", variant)
		}
	}
}
