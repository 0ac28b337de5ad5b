package sketch

import "math/bits"

// condenseGK is Greenwald and Khanna's COMPRESS, run once for each buffer of
// about 1/(2ε) values. A Step is their tuple: Weight is g, and Gap is g + Δ less
// the weight of the step's own value. They read a tuple's age from its Δ, which
// weights would spoil, so the round in which it came is kept in maxGap.
func (s *Sketch) condenseGK() {
	pool := s.pool
	pool.scratch = Snapshot{Steps: s.steps, Loose: s.loose}.AppendMerged(pool.scratch[:0])
	steps := pool.scratch
	s.rounds++
	var total float64
	for i := range steps {
		total += steps[i].Weight
		if steps[i].maxGap == 0 {
			steps[i].maxGap = float64(s.rounds)
		}
	}
	steps = compressBands(steps, 2*pool.spec.RankError*total, s.rounds)
	s.setSteps(steps)
	s.loose = s.loose[:0]
}

// compressBands folds a step, with the younger ones just below it, into an upper
// neighbour that is no younger. It works in place, and keeps both extremes.
func compressBands(steps []Step, maxGap float64, now int) []Step {
	bandOf := func(step *Step) int { return band(int(step.maxGap), now) }
	kept := len(steps) - 1
	for i := kept - 1; i >= 0; i-- {
		upper, own := &steps[kept], bandOf(&steps[i])
		if i > 0 && own <= bandOf(upper) {
			first, family := i, steps[i].Weight
			for first > 1 && bandOf(&steps[first-1]) < own {
				first--
				family += steps[first].Weight
			}
			if upper.Gap+family <= maxGap {
				upper.Weight += family
				upper.Gap += family
				i = first
				continue
			}
		}
		kept--
		steps[kept] = steps[i]
	}
	return steps[kept:]
}

// band is about the logarithm of a step's age. Its edges lie on multiples of
// powers of two, so that steps which once share a band always do.
func band(born, now int) int {
	age := now - born
	band := bits.Len(uint(age))
	if band > 0 && age < 1<<(band-1)+now%(1<<(band-1)) {
		band--
	}
	return band
}
