package sketch

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"xdpquant/internal/squad/streamtest"
)

// eachStream runs a test on every order of values, with weights of every kind.
func eachStream(t *testing.T, count int, test func(*testing.T, []streamtest.Record, *streamtest.Values)) {
	for name, value := range streamtest.Orders() {
		unit := streamtest.Generate(1, count, func(r *rand.Rand, i int) (uint64, float64) { return 0, value(r, float64(i)) })
		for weights, weigh := range map[string]func(*rand.Rand, streamtest.Record) float64{
			"unit":   func(*rand.Rand, streamtest.Record) float64 { return 1 },
			"spread": func(r *rand.Rand, _ streamtest.Record) float64 { return 1e-200 * math.Exp(2*r.NormFloat64()) },
		} {
			records := slices.Collect(streamtest.Weighted(1, unit, weigh))
			t.Run(name+"/"+weights, func(t *testing.T) {
				test(t, records, streamtest.NewTruth(slices.Values(records), 0).Keys[0])
			})
		}
	}
}

// condense fills a sketch that has been used before.
func condense(spec Spec, seed uint64, records []streamtest.Record) *Sketch {
	sketch := newSketch(NewPool(spec, func() float64 { return 0 }, rand.New(rand.NewPCG(seed, 0))))
	for i := range 100 {
		sketch.Add(1e9*float64(i-50), 1e9)
	}
	sketch.Reset()
	for _, record := range records {
		sketch.Add(record.Value, record.Weight)
	}
	return sketch
}

func TestGKHoldsItsBound(t *testing.T) {
	spec := Spec{Method: GK, RankError: 0.005}
	eachStream(t, 50_000, func(t *testing.T, records []streamtest.Record, truth *streamtest.Values) {
		sketch := condense(spec, 0, records)
		checkSteps(t, sketch.Snapshot().Merge(), truth, func(float64) float64 { return 2 * spec.RankError * truth.Weight })
		if float64(sketch.pool.usedBytes()) > spec.MaxBytes(1) {
			t.Errorf("%d steps in %d bytes", len(sketch.steps), sketch.pool.usedBytes())
		}
	})
}

func TestBandsFollowTheirDefinition(t *testing.T) {
	for now := 1; now < 200; now++ {
		for born := 1; born < now; born++ {
			size := 1 << band(born, now)
			if size < 2 || born <= now-size-now%size || born > now-size/2-now%(size/2) {
				t.Fatalf("born in round %d, in round %d: band %d", born, now, band(born, now))
			}
		}
	}
}

// rankErrors returns by how much a sketch overstates the weight up to each decile.
func rankErrors(snapshot Snapshot, truth *streamtest.Values) (errors [10]float64) {
	for i := range errors {
		value := truth.Quantile(float64(i+1) / 10)
		_, want := truth.Ranks(value)
		for _, point := range snapshot.Loose {
			if point.Value <= value {
				errors[i] += point.Weight
			}
		}
		errors[i] -= want
	}
	return errors
}

// The spread must keep the rank error, and the errors must keep to the spread,
// singly and on average: a bias shows in the average long before it does in one.
func TestRandomisedSketchesHoldTheirBound(t *testing.T) {
	const seeds = 10
	eachStream(t, 40_000, func(t *testing.T, records []streamtest.Record, truth *streamtest.Values) {
		for _, method := range []Method{Random, KLL} {
			spec := Spec{Method: method, RankError: 0.1, Failure: 0.001}
			perSpread := math.Sqrt(math.Log(2/spec.Failure) / 2)
			var sums [10]float64
			for seed := range uint64(seeds) {
				sketch := condense(spec, seed, records)
				got := sketch.Snapshot()
				if got.Spread*perSpread > spec.RankError*truth.Weight || float64(sketch.pool.usedBytes()) > spec.MaxBytes(1) {
					t.Fatalf("method %d: spread %v of %v in %d bytes", method, got.Spread, truth.Weight, sketch.pool.usedBytes())
				}
				for i, wrong := range rankErrors(got, truth) {
					if sums[i] += wrong / got.Spread; !(math.Abs(wrong) <= got.Spread*perSpread) {
						t.Fatalf("method %d: decile %d is off by %v, with a spread of %v", method, i+1, wrong, got.Spread)
					}
				}
			}
			if worst := max(slices.Max(sums[:]), -slices.Min(sums[:])); worst > perSpread*math.Sqrt(seeds) {
				t.Errorf("method %d: the errors add up to %v spreads", method, sums)
			}
		}
	})
}
