// Package sketch condenses the weighted values of one key, so that the rank of
// any value is known to within a stated error.
package sketch

import (
	"cmp"
	"slices"
)

// Sketch holds the values of one key: a buffer of loose points, in front of the
// condensed ones. Only makeRoom and Snapshot depend on the method of condensing.
// It is a struct so that it can share a cache line with its owner's fields.
type Sketch struct {
	loose    []Point
	steps    []Step
	pool     *Pool
	overruns int // each doubles the gaps in the tail, to keep the size in bounds
}

// Add takes a value that is not NaN, with a positive weight.
func (s *Sketch) Add(value, weight float64) {
	if len(s.loose) == cap(s.loose) {
		s.makeRoom()
	}
	s.loose = append(s.loose, Point{value, weight})
}

// Touch reads the memory that Add will write, to bring it into the cache. The
// result means nothing, but the caller must keep it for the read to happen.
func (s *Sketch) Touch() float64 {
	if cap(s.loose) == 0 {
		return 0
	}
	return s.loose[:cap(s.loose)][min(len(s.loose), cap(s.loose)-1)].Value
}

// Reset empties the sketch for another key, in constant time.
func (s *Sketch) Reset() {
	s.pool.steps.put(s.steps)
	s.pool.points.put(s.loose)
	*s = Sketch{pool: s.pool}
}

// Snapshot copies the contents, and neither sorts nor changes them.
func (s *Sketch) Snapshot() Snapshot {
	return Snapshot{Steps: slices.Clone(s.steps), Loose: slices.Clone(s.loose)}
}

// Point is a value with its weight.
type Point struct{ Value, Weight float64 }

// Step is an added value that also stands for dropped ones. In an ascending
// list, the true weight at or below any number from one step up to the next is
// at least the Weight of the steps so far, and at most the next step's Gap more.
type Step struct {
	Value, Weight, Gap float64

	maxGap float64 // what Gap may grow to; weights only grow, so a stale one is safe
}

// Snapshot is a sketch's contents. More points may be appended to Loose.
type Snapshot struct {
	Steps []Step  // ascending
	Loose []Point // in any order
}

// Merge sorts Loose in place, and returns all the contents as ascending steps
// with distinct values. It adds no error.
func (s Snapshot) Merge() []Step {
	return s.appendMerged(make([]Step, 0, len(s.Steps)+len(s.Loose)))
}

func (s Snapshot) appendMerged(merged []Step) []Step {
	slices.SortFunc(s.Loose, func(a, b Point) int { return cmp.Compare(a.Value, b.Value) })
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
