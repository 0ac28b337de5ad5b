package sketch

import (
	"math"
	"math/rand/v2"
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

func TestBoundHoldsInAnyOrder(t *testing.T) {
	for name, value := range map[string]func(*rand.Rand, float64) float64{
		"random":               func(r *rand.Rand, _ float64) float64 { return r.NormFloat64() },
		"sorted":               func(_ *rand.Rand, i float64) float64 { return i },
		"reversed":             func(_ *rand.Rand, i float64) float64 { return -i },
		"constant":             func(*rand.Rand, float64) float64 { return 7 },
		"tied":                 func(r *rand.Rand, _ float64) float64 { return math.Floor(300 * r.NormFloat64()) },
		"converging":           func(_ *rand.Rand, i float64) float64 { return (math.Mod(i, 2) - 0.5) / (i + 1) },
		"sawtooth":             func(_ *rand.Rand, i float64) float64 { return math.Mod(i*1.0001, 5000) },
		"rising under a spike": func(_ *rand.Rand, i float64) float64 { return math.Mod(i-3000+1e6, 1e6) },
	} {
		unit := streamtest.Generate(1, 100_000, func(r *rand.Rand, i int) (uint64, float64) { return 0, value(r, float64(i)) })
		weighted := streamtest.Weighted(1, unit, func(r *rand.Rand, _ streamtest.Record) float64 { return math.Exp(2 * r.NormFloat64()) })
		t.Run(name, func(t *testing.T) {
			for _, stream := range []streamtest.Stream{unit, weighted} {
				sketch := newSketch(NewPool(Spec{RankError: rankError, HeavyShare: 0.01}, func() float64 { return 0 }, nil))
				sketch.Add(1e9, 1e9)
				sketch.Reset()
				for record := range stream {
					sketch.Add(record.Value, record.Weight)
				}
				steps, truth := sketch.Snapshot().Merge(), streamtest.NewTruth(stream, 0).Keys[0]
				checkSteps(t, steps, truth, func(above float64) float64 { return rankError * min(2*truth.Weight, tailFactor*above) })
				t.Log(len(steps), "steps")
				if len(steps) > 8/rankError {
					t.Errorf("%d steps", len(steps))
				}
			}
		})
	}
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
