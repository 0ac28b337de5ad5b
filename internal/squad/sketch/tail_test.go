package sketch

import (
	"math"
	"testing"

	"xdpquant/internal/squad/streamtest"
)

const rankError = 0.002

func newSketch(pool *Pool) *Sketch {
	sketch := new(Sketch)
	pool.Adopt(sketch)
	return sketch
}

// checkSteps holds every step to the exact ranks, and every gap to its limit.
func checkSteps(t *testing.T, steps []Step, truth *streamtest.Values, maxGap func(above float64) float64) {
	t.Helper()
	slack := 1e-9 * truth.Weight
	var sum float64
	for _, step := range steps {
		below, atOrBelow := truth.Ranks(step.Value)
		if below == atOrBelow || below > sum+step.Gap+slack || atOrBelow < sum+step.Weight-slack {
			t.Fatalf("step %+v after weight %v has true ranks %v to %v", step, sum, below, atOrBelow)
		}
		if limit := maxGap(truth.Weight - below); step.Gap > limit+slack {
			t.Fatalf("step %+v: the gap is over %v", step, limit)
		}
		sum += step.Weight
	}
	if math.Abs(sum-truth.Weight) > slack || steps[0].Value != truth.Quantile(0) || steps[len(steps)-1].Value != truth.Quantile(1) {
		t.Fatalf("weight %v from %v to %v is not the stream's", sum, steps[0].Value, steps[len(steps)-1].Value)
	}
}

func TestTailHoldsItsBound(t *testing.T) {
	eachStream(t, 60_000, func(t *testing.T, records []streamtest.Record, truth *streamtest.Values) {
		steps := condense(Spec{RankError: rankError, HeavyShare: 0.01}, 0, records).Snapshot().Merge()
		checkSteps(t, steps, truth, func(above float64) float64 { return rankError * min(2*truth.Weight, tailFactor*above) })
		if len(steps) > 8/rankError {
			t.Errorf("%d steps", len(steps))
		}
	})
}

func TestLightSketchesCoarsenWithinTheBound(t *testing.T) {
	const heavyShare = 0.05
	var total float64
	pool := NewPool(Spec{RankError: rankError, HeavyShare: heavyShare}, func() float64 { return total }, nil)
	stream := streamtest.Reference(1, 500_000, 1000)
	sketches := map[uint64]*Sketch{}
	for record := range stream {
		if sketches[record.Key] == nil {
			sketches[record.Key] = newSketch(pool)
		}
		total++
		sketches[record.Key].Add(record.Value, 1)
	}
	if pool.pressure == 0 || float64(pool.Bytes()) > pool.spec.MaxBytes(1000) {
		t.Errorf("pressure %v, %d bytes", pool.pressure, pool.Bytes())
	}
	for key, truth := range streamtest.NewTruth(stream, 0).Keys {
		scale := max(truth.Weight, heavyShare*total)
		checkSteps(t, sketches[key].Snapshot().Merge(), truth, func(above float64) float64 {
			if truth.Weight < scale {
				return 2 * rankError * scale
			}
			return rankError * min(2*scale, tailFactor*above)
		})
	}
}

// When each value outweighs those above it, the tail's rule would keep them all.
func TestSizeIsBoundedWhenTheTailCannotBeSpared(t *testing.T) {
	pool := NewPool(Spec{RankError: 0.01, HeavyShare: 1}, func() float64 { return 0 }, nil)
	sketch := newSketch(pool)
	for i := range 1900 {
		sketch.Add(-float64(i), math.Pow(2, float64(i-950)))
	}
	if got := len(sketch.Snapshot().Steps); got > pool.maxSteps {
		t.Errorf("%d steps, want at most %d", got, pool.maxSteps)
	}
}
