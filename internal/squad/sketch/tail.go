package sketch

import "unsafe"

const (
	// tailFactor times the rank error is how wide a gap may be, as a share of the
	// weight above it. The tail's rule is thus the stricter for the top 4%.
	tailFactor = 48
	// exactSteps is how many values stay exact while the pool has room.
	exactSteps = 512
	// headroom is the share of its weight that a step can still absorb after it
	// was compressed. It keeps most values away from the sort.
	headroom = 0.25

	maxRounds = 63

	firstLoose = 4
	leastLoose = 8
)

// condenseTail works in the manner of Greenwald and Khanna, with gaps that narrow
// toward the largest value. It is deterministic, and keeps both extremes.
func (s *Sketch) condenseTail() {
	s.absorb()
	if 2*len(s.loose) > cap(s.loose) {
		s.rebuild()
		s.pool.keepBudget()
	}
}

// absorb counts loose points into the gaps that have room, which needs no sort.
func (s *Sketch) absorb() {
	steps, loose := s.steps, s.loose
	if len(steps) == 0 {
		return
	}
	// The steps are mostly out of the cache. Reading them in order fetches them
	// all at once, where a search would wait for one after another.
	var touched float64
	for i := 0; i < len(steps); i += 2 {
		touched += steps[i].Value
	}
	s.pool.touched = touched

	left := 0
	var found [searchWidth]*Step
	for next := 0; next < len(loose); next += searchWidth {
		// The buffer is full, so it holds a batch at least. The last may overlap the one before.
		start := min(next, len(loose)-searchWidth)
		batch := (*[searchWidth]Point)(loose[start:])
		search(steps, batch, &found)
		for i := next - start; i < searchWidth; i++ {
			switch step, point := found[i], batch[i]; {
			case point.Value < step.Value && step.Gap+point.Weight <= step.maxGap:
				step.Weight += point.Weight
				step.Gap += point.Weight
			case point.Value == step.Value:
				step.Weight += point.Weight
			default:
				loose[left] = point
				left++
			}
		}
	}
	s.loose = loose[:left]
}

const searchWidth = leastLoose

// search finds for each point the first step at or above it, or else the last.
// The searches advance together, in registers and without branches, so their loads overlap.
func search(steps []Step, batch *[searchWidth]Point, found *[searchWidth]*Step) {
	// A position plus its span never passes the end, which spares the bounds checks.
	const size = int(unsafe.Sizeof(Step{}))
	advance := func(at *Step, by int, value float64) *Step {
		below := (*Step)(unsafe.Add(unsafe.Pointer(at), by-size)).Value < value
		return (*Step)(unsafe.Add(unsafe.Pointer(at), by&maskIf(below)))
	}
	at0 := &steps[0]
	at1, at2, at3, at4, at5, at6, at7 := at0, at0, at0, at0, at0, at0, at0
	for span := len(steps); span > 1; span -= span >> 1 {
		by := span >> 1 * size
		at0, at1 = advance(at0, by, batch[0].Value), advance(at1, by, batch[1].Value)
		at2, at3 = advance(at2, by, batch[2].Value), advance(at3, by, batch[3].Value)
		at4, at5 = advance(at4, by, batch[4].Value), advance(at5, by, batch[5].Value)
		at6, at7 = advance(at6, by, batch[6].Value), advance(at7, by, batch[7].Value)
	}
	found[0], found[1], found[2], found[3], found[4], found[5], found[6], found[7] = at0, at1, at2, at3, at4, at5, at6, at7
}

func maskIf(condition bool) int {
	var bit int
	if condition {
		bit = 1
	}
	return -bit
}

// rebuild turns the loose points into steps, and drops the steps it can spare.
func (s *Sketch) rebuild() {
	pool := s.pool
	pool.scratch = Snapshot{Steps: s.steps, Loose: s.loose}.AppendMerged(pool.scratch[:0])
	steps := pool.scratch
	if len(steps) > exactSteps || pool.pressure > 0 {
		steps = s.compress(steps)
	}
	for len(steps) > pool.maxSteps && s.rounds < maxRounds {
		s.rounds++
		steps = s.compress(steps)
	}
	s.setSteps(steps)
	pool.points.exchange(&s.loose, max(leastLoose, len(steps)/4))
}

// compress folds steps into their upper neighbours, in place, from the top down.
func (s *Sketch) compress(steps []Step) []Step {
	var total float64
	for i := range steps {
		total += steps[i].Weight
	}
	scale := max(total, s.pool.pressure*s.pool.spec.HeavyShare*s.pool.total())
	bodyGap := 2 * s.pool.spec.RankError * scale
	tailShare := tailFactor * s.pool.spec.RankError * scale / total * float64(uint64(1)<<s.rounds)

	kept := len(steps) - 1
	steps[kept].maxGap = 0
	var above float64 // weight of the steps above; the part in the next gap may lie lower
	for i := kept - 1; i >= 0; i-- {
		step, upper := steps[i], &steps[kept]
		if i > 0 && upper.Gap+step.Weight+headroom*(upper.Weight+step.Weight) <= upper.maxGap {
			upper.Weight += step.Weight
			upper.Gap += step.Weight
			continue
		}
		above += upper.Weight
		step.maxGap = bodyGap
		if tailGap := tailShare * (above - upper.Gap); tailGap < bodyGap {
			step.maxGap = tailGap
		}
		kept--
		steps[kept] = step
	}
	steps[kept].maxGap = 0 // a new minimum must become a step
	return steps[kept:]
}
