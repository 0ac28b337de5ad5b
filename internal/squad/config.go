package squad

import (
	"fmt"
	"math"
	"unsafe"

	"xdpquant/internal/squad/sketch"
)

// Config sets the accuracy of a summary, and with it the size.
type Config struct {
	Theta   float64 // share of the total weight from which a key is heavy
	Epsilon float64 // error in the rank of a heavy key's quantile
	Delta   float64 // chance that one quantile of one key misses its bound
	Seed    uint64  // the same seed and input give the same answers
}

// DefaultConfig returns the accuracy that is used unless another is asked for.
func DefaultConfig() Config { return Config{Theta: 0.01, Epsilon: 0.01, Delta: 0.01} }

// Validate names the first parameter that is out of range.
func (c Config) Validate() error {
	switch {
	case !(c.Theta > 0 && c.Theta <= 1):
		return fmt.Errorf("theta is %v: it must be above 0 and at most 1", c.Theta)
	case !(c.Epsilon > 0 && c.Epsilon < 1):
		return fmt.Errorf("epsilon is %v: it must be above 0 and below 1", c.Epsilon)
	case !(c.Delta > 0 && c.Delta < 1):
		return fmt.Errorf("delta is %v: it must be above 0 and below 1", c.Delta)
	}
	return nil
}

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
