package squad

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Algorithm names a way to summarise a stream.
type Algorithm string

// The algorithms.
const (
	SQUAD  Algorithm = "squad"  // sketches of the tracked keys, and a sample for their past
	QUASI  Algorithm = "quasi"  // sketches alone; deterministic, if they are
	SQUARE Algorithm = "square" // a sample alone
	Exact  Algorithm = "exact"  // every record, in unbounded memory
)

// SketchKind names a way to condense the values of one key.
type SketchKind string

// The sketches.
const (
	Tail   SketchKind = "tail"   // deterministic, finest toward the maximum
	GK     SketchKind = "gk"     // Greenwald and Khanna's; deterministic
	Random SketchKind = "random" // randomised, with buffers of one size
	KLL    SketchKind = "kll"    // Karnin, Lang and Liberty's; randomised
)

// AlgorithmNames lists the algorithms, the default first.
func AlgorithmNames() []string {
	return []string{string(SQUAD), string(QUASI), string(SQUARE), string(Exact)}
}

// SketchNames lists the sketches.
func SketchNames() []string { return []string{string(Tail), string(GK), string(Random), string(KLL)} }

// Config sets the method and accuracy of a summary, and with them the size.
type Config struct {
	Theta   float64 // share of the total weight from which a key is heavy
	Epsilon float64 // error in the rank of a heavy key's quantile
	Delta   float64 // chance that one quantile of one key misses its bound
	Seed    uint64  // the same seed and input give the same answers

	Algorithm Algorithm  // empty means SQUAD
	Sketch    SketchKind // empty means Tail for SQUAD and GK for QUASI; the others have none
	Sample    float64    // chance that a record passes the filter; 0 or 1 means no filter
	Alpha     float64    // share of Epsilon and Delta that a filter leaves to the summary; 0 means 0.9

	// Sliced is for a summary that holds one slice of a window. Where the counters
	// alone keep the bound, it rests on them as a digest does, and keeps fewer samples.
	// Light keys coarsen sooner, as its digest could not keep their detail.
	Sliced bool
}

// DefaultConfig returns the accuracy that is used unless another is asked for.
func DefaultConfig() Config { return Config{Theta: 0.01, Epsilon: 0.01, Delta: 0.01} }

// WithDefaults fills in Algorithm, Sketch, Sample and Alpha where they are zero.
func (c Config) WithDefaults() Config {
	c.Algorithm = cmp.Or(c.Algorithm, SQUAD)
	switch c.Algorithm {
	case SQUAD:
		c.Sketch = cmp.Or(c.Sketch, Tail)
	case QUASI:
		c.Sketch = cmp.Or(c.Sketch, GK)
	}
	c.Sample, c.Alpha = cmp.Or(c.Sample, 1), cmp.Or(c.Alpha, 0.9)
	return c
}

// Validate names the first parameter that is out of range or out of place.
func (c Config) Validate() error {
	switch c = c.WithDefaults(); {
	case !(c.Theta > 0 && c.Theta <= 1):
		return fmt.Errorf("theta is %v: it must be above 0 and at most 1", c.Theta)
	case !(c.Epsilon > 0 && c.Epsilon < 1):
		return fmt.Errorf("epsilon is %v: it must be above 0 and below 1", c.Epsilon)
	case !(c.Delta > 0 && c.Delta < 1):
		return fmt.Errorf("delta is %v: it must be above 0 and below 1", c.Delta)
	case !(c.Sample > 0 && c.Sample <= 1):
		return fmt.Errorf("sample is %v: it must be above 0 and at most 1", c.Sample)
	case !(c.Alpha > 0 && c.Alpha < 1):
		return fmt.Errorf("alpha is %v: it must be above 0 and below 1", c.Alpha)
	case !slices.Contains(AlgorithmNames(), string(c.Algorithm)):
		return fmt.Errorf("algorithm is %q: it must be one of %s", c.Algorithm, strings.Join(AlgorithmNames(), ", "))
	case c.Sketch != "" && !slices.Contains(SketchNames(), string(c.Sketch)):
		return fmt.Errorf("sketch is %q: it must be one of %s", c.Sketch, strings.Join(SketchNames(), ", "))
	case c.Sketch != "" && (c.Algorithm == SQUARE || c.Algorithm == Exact):
		return fmt.Errorf("sketch is %q, but %s has no sketch: leave it out, or choose %s or %s", c.Sketch, c.Algorithm, SQUAD, QUASI)
	case c.Sample < 1 && c.Algorithm == Exact:
		return fmt.Errorf("sample is %v, but %s needs every record: leave it out, or choose another algorithm", c.Sample, Exact)
	}
	return nil
}
