package squad

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"xdpquant/internal/squad/streamtest"
)

func always(chance float64) func(int) float64 { return func(int) float64 { return chance } }

func switching(at int, before, after float64) func(int) float64 {
	return func(i int) float64 {
		if i < at {
			return before
		}
		return after
	}
}

func TestIntervalsCover(t *testing.T) {
	const count, seeds = 20_000, 200
	config := Config{Theta: 0.2, Epsilon: 0.05, Delta: 0.05}
	steady := streamtest.Uniform(1, count, 1)
	rising := streamtest.Generate(1, count, func(random *rand.Rand, i int) (uint64, float64) {
		return 0, float64(4*i/count) + random.Float64()
	})
	tied := streamtest.Generate(1, count, func(random *rand.Rand, _ int) (uint64, float64) {
		return 0, math.Floor(random.ExpFloat64())
	})
	heavyTail := streamtest.Weighted(1, steady, func(_ *rand.Rand, r streamtest.Record) float64 {
		return 1 + 99*min(1, max(0, r.Value-2))
	})
	returning := streamtest.Returning(1, count, 0.0015, 0.03)
	for _, c := range []struct {
		name   string
		stream streamtest.Stream
		chance func(int) float64
	}{
		{"sketch alone", rising, always(1)},
		{"sampled", steady, always(0.05)},
		{"few samples", steady, always(0.001)},
		{"nearly all", streamtest.Uniform(1, 20, 1), always(0.95)},
		{"tied", tied, always(0.05)},
		{"p falls", rising, switching(count*3/4, 1, 1.0/128)},
		{"p rises", rising, switching(count/2, 1.0/128, 1)},
		{"heavy weights in the tail", heavyTail, always(0.1)},
		{"returning", returning, always(1)},
		{"returning, no sample likely", streamtest.Returning(1, count, 0.0005, 0.01), always(1)},
		{"returning, weighted", streamtest.Weighted(1, returning, spread), always(1)},
		{"returning, sampled", returning, always(0.25)},
	} {
		stream := slices.Values(slices.Collect(c.stream))
		truth := streamtest.NewTruth(stream, 0).Keys[0]
		asked := append([]float64{0, 1}, quantiles...)
		misses := make([]float64, len(asked))
		for seed := range uint64(seeds) {
			distribution := lookUp(t, fill(config, seed, streamtest.Sampled(seed, stream, c.chance)), 0).Distribution
			for i, q := range asked {
				got, want := distribution.Quantile(q), truth.Quantile(q)
				if !(got.Low <= got.Value && got.Value <= got.High) {
					t.Fatalf("%s: q=%v: %v is out of order", c.name, q, got)
				}
				if want < got.Low || want > got.High {
					misses[i]++
				}
			}
			if seed == 0 && math.IsInf(distribution.Quantile(0.5).High-distribution.Quantile(0.5).Low, 0) {
				t.Errorf("%s: the median is unbounded", c.name)
			}
		}
		t.Logf("%s: misses %v", c.name, misses)
		if worst := slices.Max(misses); worst > config.Delta*seeds {
			t.Errorf("%s: misses at %v are %v of %d", c.name, asked, misses, seeds)
		}
	}
}

func TestIntervalsAreNarrow(t *testing.T) {
	stream := streamtest.Uniform(1, 40_000, 1)
	truth := streamtest.NewTruth(stream, 0).Keys[0]
	for _, c := range []struct {
		name     string
		chance   func(int) float64
		q, width float64 // in rank
	}{
		{"all", always(1), 0.5, 0.005},
		{"all", always(1), 0.99, 0.001},
		{"all", always(1), 0.999, 0.0001},
		{"2000 samples", always(0.05), 0.5, 0.09},
		{"2000 samples", always(0.05), 0.99, 0.02},
		{"briefly sampled", switching(39_000, 1, 0.05), 0.5, 0.025},
	} {
		const seeds = 10
		var width float64
		for seed := range uint64(seeds) {
			got := lookUp(t, fill(defaults, seed, streamtest.Sampled(seed, stream, c.chance)), 0).Distribution.Quantile(c.q)
			if math.IsInf(got.High-got.Low, 0) {
				t.Fatalf("%s: q=%v: %v is unbounded", c.name, c.q, got)
			}
			_, low := truth.Ranks(got.Low)
			_, high := truth.Ranks(got.High)
			width += (high - low) / truth.Weight / seeds
		}
		if width > c.width {
			t.Errorf("%s: q=%v: %v wide in rank on average, want at most %v", c.name, c.q, width, c.width)
		}
	}
}

func TestFewRecordsAreExact(t *testing.T) {
	inf := math.Inf(1)
	for _, c := range []struct {
		count                int
		weight, inclusion, q float64
		want                 Estimate
	}{
		{100, 1, 1, 0.99, Estimate{99, 99, 99}},
		{100, 1, 1, 0.07, Estimate{7, 7, 7}},
		{500, 0.1, 1, 0.99, Estimate{495, 495, 495}},
		{10, 1, 1, 0.9, Estimate{9, 9, 9}},
		{1, 1, 1, 0.5, Estimate{1, 1, inf}},
		{50, 1, 1, 0.999, Estimate{50, 50, inf}},
		{50, 1, 1, 0, Estimate{1, 1, 1}},
		{50, 1, 1, 1, Estimate{50, 50, 50}},
		{50, 2, 0.5, 0, Estimate{1, -inf, 1}},
		{50, 2, 0.5, 1, Estimate{50, 50, inf}},
	} {
		summary := newSquad[uint64](defaults)
		for _, i := range rand.New(rand.NewPCG(1, 1)).Perm(c.count) {
			summary.Insert(0, float64(i+1), c.weight, c.inclusion)
		}
		if got := lookUp(t, summary, 0).Distribution.Quantile(c.q); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}
