package main

import (
	"cmp"
	"math"
	"slices"

	"github.com/DataDog/sketches-go/ddsketch"
	"github.com/DataDog/sketches-go/ddsketch/mapping"
	"github.com/DataDog/sketches-go/ddsketch/store"

	"xdpquant/internal/squad"
)

const topKeys = 20

var topQuantiles = [...]float64{0.5, 0.99, 0.999}

type estimates [len(topQuantiles)]float64

// A contender is a way to keep quantiles for each key.
type contender[K comparable] interface {
	insert(keys []K, values []float64)
	top() map[K]estimates
}

func quantilesBy(estimate func(q float64) float64) (values estimates) {
	for i, q := range topQuantiles {
		values[i] = estimate(q)
	}
	return values
}

type summarised[K comparable] struct{ squad.Summary[K] }

func (s summarised[K]) insert(keys []K, values []float64) {
	for i := range keys {
		s.Insert(keys[i], values[i], 1, 1)
	}
}

func (s summarised[K]) top() map[K]estimates {
	answer := map[K]estimates{}
	for _, item := range s.Top(topKeys, nil).Items {
		answer[item.Key] = quantilesBy(func(q float64) float64 { return item.Distribution.Quantile(q).Value })
	}
	return answer
}

type sketchMap[K comparable] map[K]*ddsketch.DDSketch

// onePercent is shared by all sketches, which spares the map an allocation a key.
var onePercent = must(mapping.NewLogarithmicMapping(0.01))

func (m sketchMap[K]) insert(keys []K, values []float64) {
	for i := range keys {
		sketch := m[keys[i]]
		if sketch == nil {
			sketch = ddsketch.NewDDSketchFromStoreProvider(onePercent, store.DefaultProvider)
			m[keys[i]] = sketch
		}
		if err := sketch.Add(values[i]); err != nil {
			panic(err)
		}
	}
}

func (m sketchMap[K]) top() map[K]estimates {
	answer := map[K]estimates{}
	for _, key := range heaviest(m, (*ddsketch.DDSketch).GetCount) {
		answer[key] = quantilesBy(func(q float64) float64 { return must(m[key].GetValueAtQuantile(q)) })
	}
	return answer
}

// exactMap holds pointers so that an insert takes one look-up, not two.
type exactMap[K comparable] map[K]*[]float64

func (m exactMap[K]) insert(keys []K, values []float64) {
	for i := range keys {
		kept := m[keys[i]]
		if kept == nil {
			kept = new([]float64)
			m[keys[i]] = kept
		}
		*kept = append(*kept, values[i])
	}
}

func (m exactMap[K]) top() map[K]estimates {
	answer := map[K]estimates{}
	for _, key := range heaviest(m, func(kept *[]float64) float64 { return float64(len(*kept)) }) {
		sorted := *m[key]
		slices.Sort(sorted)
		answer[key] = quantilesBy(func(q float64) float64 { return sorted[int(math.Ceil(q*float64(len(sorted))))-1] })
	}
	return answer
}

// heaviest finds the top keys in one pass over a map.
func heaviest[K comparable, V any](all map[K]V, weigh func(V) float64) []K {
	var keys []K
	var weights []float64 // descending
	for key, value := range all {
		weight := weigh(value)
		if len(keys) == topKeys && weight <= weights[topKeys-1] {
			continue
		}
		at, _ := slices.BinarySearchFunc(weights, weight, func(a, b float64) int { return cmp.Compare(b, a) })
		kept := min(len(keys)+1, topKeys)
		keys, weights = slices.Insert(keys, at, key)[:kept], slices.Insert(weights, at, weight)[:kept]
	}
	return keys
}
