package squad

import (
	"math"
	"unsafe"

	"xdpquant/internal/squad/sketch"
)

// The sizes are floats so that absurd parameters cannot overflow them. They are
// those of the configuration that behindFilter returns.

// counterFactor is 4 in the paper. More counters need fewer samples, and the
// memory of the two together is least near this figure.
const counterFactor = 16

// slicedShare is the part of the samples that a slice keeps when the bound needs
// none. A key's past can still hold two of them at the defaults.
const slicedShare = 0.25

var sketchMethods = map[SketchKind]sketch.Method{Tail: sketch.Tail, GK: sketch.GK, Random: sketch.Random, KLL: sketch.KLL}

// sketchSpec gives the sketches their part of the error, and half of Delta if they
// are randomised. SQUAD's deterministic ones take little, because rank error is
// far cheaper to remove from them than from a sample.
func (c Config) sketchSpec() sketch.Spec {
	half := c.share(0.5)
	spec := sketch.Spec{Method: sketchMethods[c.Sketch], RankError: half.Epsilon, Failure: half.Delta, HeavyShare: c.Theta, Thrifty: c.Sliced}
	if c.Algorithm == SQUAD && !spec.Method.Randomised() {
		spec.RankError = c.Epsilon / 8
	}
	return spec
}

// counters is the paper's m: a key's weight before it got its entry is at most
// the total over this.
func (c Config) counters() float64 {
	switch c.Algorithm {
	case SQUAD:
		return counterFactor / (c.Theta * math.Sqrt(c.Epsilon))
	case QUASI:
		return 2 / (c.Theta * c.Epsilon)
	}
	return 0
}

// samples is the paper's z, from Bennett's inequality.
func (c Config) samples() float64 {
	switch c.Algorithm {
	case SQUAD:
		spec, delta := c.sketchSpec(), c.Delta
		if spec.Method.Randomised() {
			delta = spec.Failure // the other half
		}
		// The error allowed, over the most weight that the sample has to stand for.
		allowed := (1 - spec.RankError/c.Epsilon) * counterFactor * math.Sqrt(c.Epsilon)
		samples := c.counters() * surprise(delta) / bennett(allowed)
		if c.restsOnCounters() {
			return samples * slicedShare
		}
		return samples
	case SQUARE:
		return c.plainSamples()
	}
	return 0
}

// plainSamples is the size at which a sample alone keeps the bound.
func (c Config) plainSamples() float64 { return surprise(c.Delta) / c.Theta / bennett(c.Epsilon) }

// bennett is the function (1+x) ln(1+x) - x of Bennett's inequality.
func bennett(x float64) float64 {
	return max((1+x)*math.Log1p(x)-x, x*x/(2+2*x/3)) // the second is a lower bound that does not cancel
}

// surprise is minus the logarithm of the chance that each side of a bound gets.
func surprise(delta float64) float64 { return math.Ln2 - math.Log(delta) }

// share returns the configuration with a part of the error and of the chance to miss.
func (c Config) share(part float64) Config {
	c.Epsilon = max(part*c.Epsilon, math.SmallestNonzeroFloat64)
	c.Delta = max(part*c.Delta, math.SmallestNonzeroFloat64)
	return c
}

// behindFilter returns the configuration of the summary that the records reach.
func (c Config) behindFilter() Config {
	if c = c.WithDefaults(); c.Sample < 1 {
		return c.share(c.Alpha)
	}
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

// MaxBytes estimates the most memory that a summary with a valid configuration
// will hold on any stream, without any that the keys point to. It is 0 for
// Exact, whose memory has no bound.
func MaxBytes[K comparable](c Config) float64 {
	c = c.behindFilter()
	var bytes float64
	if samples := c.samples(); samples > 0 {
		bytes += (samples*thinningStep + 2*chunkSize) * float64(unsafe.Sizeof(sample[K]{})+1)
	}
	if slots := slotsFor(c.counters()); slots > 0 {
		perSlot := unsafe.Sizeof(entry[K]{}) + unsafe.Sizeof(track{}) + tableBytesPerSlot
		bytes += slots*float64(perSlot) + c.sketchSpec().MaxBytes(slots)
	}
	return min(bytes, math.MaxFloat64)
}
