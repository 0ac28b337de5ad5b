package squad

import (
	"math"
	"testing"

	"xdpquant/internal/squad/streamtest"
)

func TestFilterKeepsTheBoundOnceConverged(t *testing.T) {
	config := Config{Theta: 0.25, Epsilon: 0.2, Delta: 0.1, Sample: 0.1, Alpha: 0.5}
	count := int(config.Convergence())/100*100 + 100
	converged := newTrial(streamtest.Returning(1, count, 0.01, 0.24), config.Theta)
	early := newTrial(streamtest.Returning(1, 1000, 0.01, 0.24), config.Theta)
	for variant, config := range variants(config) {
		converged.check(t, variant, config)
		if misses := early.misses(t, config, config.Epsilon, 100); float64(misses["weight"]) <= 100*config.Delta {
			t.Errorf("%s: long before convergence the misses are only %v", variant, misses)
		}
	}
}

func TestFilterScalesOnce(t *testing.T) {
	config := small
	config.Sample = 0.25
	got := summarise(t, config, 1, streamtest.Uniform(1, 10_000, 1)).Top(0, nil)
	if got.Total != 10_000 || got.Items[0].Weight != 4*float64(got.Records) || math.Abs(float64(got.Records)-2500) > 200 {
		t.Errorf("got %+v", got)
	}
}

func TestFilterThatPassesNothing(t *testing.T) {
	config := small
	config.Sample = math.SmallestNonzeroFloat64
	for variant, config := range variants(config) {
		summary := summarise(t, config, 1, streamtest.Uniform(1, 100, 3))
		summary.Insert(0, math.NaN(), 1, 1)
		if got := summary.Top(5, everything); got.Total != 100 || got.Records != 0 || len(got.Items) != 0 {
			t.Errorf("%s: got %+v", variant, got)
		}
	}
}

func TestFilterTakesItsShare(t *testing.T) {
	plain := Config{Theta: 0.01, Epsilon: 0.025, Delta: 0.01}
	filtered := plain
	filtered.Sample = 0.1
	// ln(2/0.001) / (0.01 * 0.1 * h(0.0025))
	if got := filtered.Convergence(); math.Abs(got/2.434e9-1) > 0.001 || plain.Convergence() != 0 {
		t.Errorf("convergence is %v with a filter and %v without", got, plain.Convergence())
	}
	want := MaxBytes[int](Config{Theta: 0.01, Epsilon: 0.0225, Delta: 0.009})
	if got := MaxBytes[int](filtered); math.Abs(got/want-1) > 1e-4 {
		t.Errorf("MaxBytes is %v, want %v", got, want)
	}
}
