package query

import (
	"math"

	"xdpquant/internal/squad"
)

// Parameters are the settings that a summary's guarantee depends on.
type Parameters struct {
	Weight    Weight           `json:"weight"`
	Theta     float64          `json:"theta"`
	Epsilon   float64          `json:"epsilon"`
	Delta     float64          `json:"delta"`
	Algorithm squad.Algorithm  `json:"algorithm"`
	Sketch    squad.SketchKind `json:"sketch,omitempty"`
}

// NewParameters fills in the defaults.
func NewParameters(config squad.Config, weight Weight) Parameters {
	config = config.WithDefaults()
	return Parameters{weight, config.Theta, config.Epsilon, config.Delta, config.Algorithm, config.Sketch}
}

// Accuracy is the part that reading a digest needs.
func (p Parameters) Accuracy() squad.Config {
	return squad.Config{Theta: p.Theta, Epsilon: p.Epsilon, Delta: p.Delta}
}

// Filter describes the p-filter in front of a summary.
type Filter struct {
	Sample float64 `json:"sample"`
	Alpha  float64 `json:"alpha"`
	// Convergence is the number of records from which the error bound holds,
	// and Offered the number that there were. Intervals hold from the first.
	Convergence float64 `json:"convergence"`
	Offered     uint64  `json:"offered"`
	Converged   bool    `json:"converged"`
}

// NewFilter returns nil if there is none.
func NewFilter(config squad.Config, offered uint64) *Filter {
	if config = config.WithDefaults(); config.Sample == 1 {
		return nil
	}
	convergence := math.Ceil(min(config.Convergence(), math.MaxFloat64))
	return &Filter{config.Sample, config.Alpha, convergence, offered, float64(offered) >= convergence}
}
