// Package sketch condenses the weighted values of one key, so that the rank of
// any value is known to within a stated error.
package sketch

import (
	"cmp"
	"slices"
)

// Sketch holds the values of one key: a buffer of loose points, in front of the
// condensed ones. Adding to the buffer is the same for every method.
// It is a struct so that it can share a cache line with its owner's fields.
type Sketch struct {
	loose []Point
	steps []Step
	pool  *Pool
	stack *stack // for Random and KLL, in place of steps
	// GK counts its compressions here, as its clock. Tail counts those that left
	// it too large, and each doubles the gaps in the tail.
	rounds int
}

// Add takes a value that is not NaN, with a positive weight.
func (s *Sketch) Add(value, weight float64) {
	if len(s.loose) == cap(s.loose) {
		s.makeRoom()
	}
	s.loose = append(s.loose, Point{value, weight})
}

func (s *Sketch) makeRoom() {
	switch pool := s.pool; {
	case cap(s.loose) < pool.buffer && s.steps == nil:
		pool.points.grow(&s.loose, min(max(firstLoose, 2*cap(s.loose)), pool.buffer))
	case pool.spec.Method == Tail:
		s.condenseTail()
	case pool.spec.Method == GK:
		s.condenseGK()
	default:
		s.condenseStack()
	}
}

func (s *Sketch) setSteps(steps []Step) {
	s.pool.steps.exchange(&s.steps, len(steps))
	s.steps = append(s.steps, steps...)
}

// TouchHeader is Touch for what that must read first.
func (s *Sketch) TouchHeader() uint64 { return uint64(cap(s.loose)) }

// Touch reads the memory that Add will write, to bring it into the cache. The
// result means nothing, but the caller must keep it for the read to happen.
func (s *Sketch) Touch() float64 {
	if cap(s.loose) == 0 {
		return 0
	}
	return s.loose[:cap(s.loose)][min(len(s.loose), cap(s.loose)-1)].Value
}

// Reset empties the sketch for another key, in a time that its contents do not affect.
func (s *Sketch) Reset() {
	s.pool.steps.put(&s.steps)
	s.pool.points.put(&s.loose)
	if s.stack != nil {
		s.stack.empty(s.pool)
		s.pool.spareStacks = append(s.pool.spareStacks, s.stack)
	}
	*s = Sketch{pool: s.pool}
}

// Snapshot copies the contents, and neither sorts nor changes them.
func (s *Sketch) Snapshot() Snapshot {
	snapshot := Snapshot{Steps: slices.Clone(s.steps), Loose: slices.Clone(s.loose)}
	if s.stack != nil {
		s.stack.addTo(&snapshot)
	}
	return snapshot
}

// Point is a value with its weight.
type Point struct{ Value, Weight float64 }

// Step is an added value that also stands for dropped ones. In an ascending
// list, the true weight at or below any number from one step up to the next is
// at least the Weight of the steps so far, and at most the next step's Gap more.
type Step struct {
	Value, Weight, Gap float64

	maxGap float64 // for Tail, what Gap may grow to; weights only grow, so a stale one is safe
}

// Snapshot is a sketch's contents. More points may be appended to Loose.
type Snapshot struct {
	Steps []Step  // ascending
	Loose []Point // in any order

	// Spread is the root of the summed squares of the ranges of the errors that
	// random choices made in any one rank. If it is positive, the contents may
	// lack the extremes Least and Most.
	Spread, Least, Most float64
}

// Merge sorts Loose in place, and returns all the contents as ascending steps
// with distinct values. It adds no error.
func (s Snapshot) Merge() []Step {
	return s.AppendMerged(make([]Step, 0, len(s.Steps)+len(s.Loose)))
}

func sortPoints(points []Point) {
	slices.SortFunc(points, func(a, b Point) int { return cmp.Compare(a.Value, b.Value) })
}

// AppendMerged is Merge into an empty buffer of the caller.
func (s Snapshot) AppendMerged(merged []Step) []Step {
	sortPoints(s.Loose)
	steps := s.Steps
	for _, point := range s.Loose {
		for len(steps) > 0 && steps[0].Value <= point.Value {
			merged, steps = append(merged, steps[0]), steps[1:]
		}
		if last := len(merged) - 1; last >= 0 && merged[last].Value == point.Value {
			merged[last].Weight += point.Weight
			continue
		}
		step := Step{Value: point.Value, Weight: point.Weight}
		if len(steps) > 0 {
			step.Gap = steps[0].Gap // the dropped values may lie on either side of it
		}
		merged = append(merged, step)
	}
	return append(merged, steps...)
}
