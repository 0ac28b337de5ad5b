package squad

import (
	"math"
	"unsafe"

	"xdpquant/internal/squad/sketch"
)

// sketchShare is the part of Epsilon that the sketches get; the reservoir gets
// the rest. Rank error is far cheaper to remove from a sketch than from a sample.
const sketchShare = 1.0 / 8

// counterFactor is 4 in the paper. More counters need fewer samples, and the
// memory of the two together is least near this figure.
const counterFactor = 16

// The sizes are floats so that absurd parameters cannot overflow them.

// counters is the paper's m: a key's weight before it got its entry is at most
// the total over this.
func (c Config) counters() float64 { return counterFactor / (c.Theta * math.Sqrt(c.Epsilon)) }

// samples is the paper's z, from Bennett's inequality.
func (c Config) samples() float64 {
	// The error allowed, over the most weight that the sample has to stand for.
	allowed := (1 - sketchShare) * counterFactor * math.Sqrt(c.Epsilon)
	exponent := (1+allowed)*math.Log1p(allowed) - allowed
	exponent = max(exponent, allowed*allowed/(2+2*allowed/3)) // a lower bound that does not cancel
	return c.counters() * (math.Ln2 - math.Log(c.Delta)) / exponent
}

// MaxBytes estimates the most memory that a summary with a valid configuration
// will hold on any stream, without any that the keys point to.
func MaxBytes[K comparable](c Config) float64 {
	slots := slotsFor(c.counters())
	perSlot := unsafe.Sizeof(entry[K]{}) + unsafe.Sizeof(track{}) + tableBytesPerSlot
	bytes := slots*float64(perSlot) +
		(c.samples()*thinningStep+2*chunkSize)*float64(unsafe.Sizeof(sample[K]{})) +
		sketch.MaxBytes(sketchShare*c.Epsilon, c.Theta, slots)
	return min(bytes, math.MaxFloat64)
}

// bennett is the function (1+x) ln(1+x) - x of Bennett's inequality.
func bennett(x float64) float64 {
	return max((1+x)*math.Log1p(x)-x, x*x/(2+2*x/3)) // the second is a lower bound that does not cancel
}

// surprise is minus the logarithm of the chance that each side of a bound gets.
func surprise(delta float64) float64 { return math.Ln2 - math.Log(delta) }

// plainSamples is the size at which a sample alone keeps the bound.
func (c Config) plainSamples() float64 { return surprise(c.Delta) / c.Theta / bennett(c.Epsilon) }

// share returns the configuration with a part of the error and of the chance to miss.
func (c Config) share(part float64) Config {
	c.Epsilon = max(part*c.Epsilon, math.SmallestNonzeroFloat64)
	c.Delta = max(part*c.Delta, math.SmallestNonzeroFloat64)
	return c
}

// Convergence is the number of records of equal weight, before the filter, from
// which the bound holds. It is 0 without a filter.
func (c Config) Convergence() float64 {
	if c = c.WithDefaults(); c.Sample == 1 {
		return 0
	}
	return min(math.Ceil(c.share(1-c.Alpha).plainSamples()/c.Sample), math.MaxFloat64)
}
