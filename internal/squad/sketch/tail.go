package sketch

import "slices"

const (
	// tailFactor times the rank error is how wide a gap may be, as a share of the
	// weight above it. The tail's rule is thus the stricter for the top 5%.
	tailFactor = 40
	// exactSteps is how many values stay exact while the pool has room.
	exactSteps = 512
	// headroom is the share of its weight that a step can still absorb after it
	// was compressed. It keeps most values away from the sort.
	headroom = 0.25

	maxOverruns = 63

	firstLoose = 4
	leastLoose = 8
)

// tail is a deterministic sketch in the manner of Greenwald and Khanna, whose
// gaps narrow toward the largest value. The minimum and maximum are exact.
type tail struct {
	contents Snapshot
	pool     *Pool
	overruns int // each doubles the gaps in the tail, to keep the size in bounds
}

func (t *tail) Add(value, weight float64) {
	if len(t.contents.Loose) == cap(t.contents.Loose) {
		t.makeRoom()
	}
	t.contents.Loose = append(t.contents.Loose, Point{value, weight})
}

func (t *tail) Reset() {
	t.pool.steps.put(t.contents.Steps)
	t.pool.points.put(t.contents.Loose)
	*t = tail{pool: t.pool}
}

func (t *tail) Snapshot() Snapshot {
	return Snapshot{Steps: slices.Clone(t.contents.Steps), Loose: slices.Clone(t.contents.Loose)}
}

func (t *tail) makeRoom() {
	if t.contents.Loose == nil {
		t.contents.Loose = t.pool.points.get(firstLoose)
		return
	}
	t.absorb()
	if 2*len(t.contents.Loose) > cap(t.contents.Loose) {
		t.rebuild()
		t.pool.keepBudget()
	}
}

// absorb counts loose points into the gaps that have room, which needs no sort.
func (t *tail) absorb() {
	steps := t.contents.Steps
	if len(steps) == 0 {
		return
	}
	left := t.contents.Loose[:0]
	for batch := range slices.Chunk(t.contents.Loose, searchWidth) {
		found := search(steps, batch)
		for i, point := range batch {
			switch step := &steps[found[i]]; {
			case point.Value == step.Value:
				step.Weight += point.Weight
			case point.Value < step.Value && step.Gap+point.Weight <= step.maxGap:
				step.Weight += point.Weight
				step.Gap += point.Weight
			default:
				left = append(left, point)
			}
		}
	}
	t.contents.Loose = left
}

const searchWidth = 16

// search finds for each point the first step at or above it, or else the last.
// The searches advance together and without branches, so their loads overlap.
func search(steps []Step, batch []Point) (found [searchWidth]int) {
	for span := len(steps); span > 1; span -= span / 2 {
		half := span / 2
		for i := range found[:len(batch)] {
			var beyond int
			if steps[found[i]+half-1].Value < batch[i].Value {
				beyond = 1
			}
			found[i] += half & -beyond
		}
	}
	return found
}

// rebuild turns the loose points into steps, and drops the steps it can spare.
func (t *tail) rebuild() {
	pool := t.pool
	pool.scratch = t.contents.appendMerged(pool.scratch[:0])
	steps := pool.scratch
	if len(steps) > exactSteps || pool.pressure > 0 {
		steps = t.compress(steps)
	}
	for len(steps) > pool.maxSteps && t.overruns < maxOverruns {
		t.overruns++
		steps = t.compress(steps)
	}
	t.contents.Steps = append(pool.steps.exchange(t.contents.Steps, len(steps)), steps...)
	t.contents.Loose = pool.points.exchange(t.contents.Loose, max(leastLoose, len(steps)/4))
}

// compress folds steps into their upper neighbours, in place, from the top down.
func (t *tail) compress(steps []Step) []Step {
	var total float64
	for i := range steps {
		total += steps[i].Weight
	}
	scale := max(total, t.pool.pressure*t.pool.heavyWeight())
	bodyGap := 2 * t.pool.rankError * scale
	tailShare := tailFactor * t.pool.rankError * scale / total * float64(uint64(1)<<t.overruns)

	kept := len(steps) - 1
	steps[kept].maxGap = 0
	var above float64 // weight that surely lies above the kept step's gap
	for i := kept - 1; i >= 0; i-- {
		step, upper := steps[i], &steps[kept]
		if i > 0 && upper.Gap+step.Weight+headroom*(upper.Weight+step.Weight) <= upper.maxGap {
			upper.Weight += step.Weight
			upper.Gap += step.Weight
			continue
		}
		above += upper.Weight
		step.maxGap = bodyGap
		if tailGap := tailShare * above; tailGap < bodyGap {
			step.maxGap = tailGap
		}
		kept--
		steps[kept] = step
	}
	steps[kept].maxGap = 0 // a new minimum must become a step
	return steps[kept:]
}
