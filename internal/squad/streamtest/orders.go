package streamtest

import (
	"math"
	"math/rand/v2"
)

// Order gives the value of the i-th record.
type Order func(random *rand.Rand, i float64) float64

// Orders returns, by name, sequences of values that are hard on a sketch.
func Orders() map[string]Order {
	return map[string]Order{
		"random":               func(r *rand.Rand, _ float64) float64 { return r.NormFloat64() },
		"sorted":               func(_ *rand.Rand, i float64) float64 { return i },
		"reversed":             func(_ *rand.Rand, i float64) float64 { return -i },
		"constant":             func(*rand.Rand, float64) float64 { return 7 },
		"tied":                 func(r *rand.Rand, _ float64) float64 { return math.Floor(300 * r.NormFloat64()) },
		"heavy-tailed":         func(r *rand.Rand, _ float64) float64 { return math.Exp(r.ExpFloat64() / 0.8) },
		"converging":           func(_ *rand.Rand, i float64) float64 { return (math.Mod(i, 2) - 0.5) / (i + 1) },
		"sawtooth":             func(_ *rand.Rand, i float64) float64 { return math.Mod(i*1.0001, 5000) },
		"rising under a spike": func(_ *rand.Rand, i float64) float64 { return math.Mod(i-3000+1e6, 1e6) },
	}
}
