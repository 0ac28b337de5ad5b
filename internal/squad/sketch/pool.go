package sketch

import "unsafe"

const (
	// firstPressure is the mildest coarsening: only of keys over a thousand
	// times lighter than a heavy one.
	firstPressure = 1.0 / 1024
	// bytesPerRank, over the rank error, is about the size of a sketch at full
	// accuracy; the budget allows that much for each key that can be heavy.
	bytesPerRank = 24
)

// Pool makes the tail-sharp sketches of one summary and recycles their memory.
// While they fit its budget, each has the pool's rank error as a share of its
// own weight. Past that, light ones coarsen, at worst to the error in weight
// that the lightest heavy key has, so the sum of their sizes stays bounded.
type Pool struct {
	rankError   float64
	heavyWeight func() float64
	maxSteps    int
	budget      float64
	pressure    float64 // 0 to 1: sketches below this share of heavyWeight coarsen

	sketches []*Sketch
	steps    blocks[Step]
	points   blocks[Point]
	scratch  []Step
	touched  float64 // keeps the compiler from dropping reads that only fill the cache
}

// NewPool returns a pool for a stream in which a key is heavy from heavyShare of
// the total weight. The total must never fall.
func NewPool(rankError, heavyShare float64, total func() float64) *Pool {
	return &Pool{
		rankError:   rankError,
		heavyWeight: func() float64 { return heavyShare * total() },
		maxSteps:    int(min(8/rankError, 1<<30)) + exactSteps,
		budget:      budget(rankError, heavyShare),
	}
}

func budget(rankError, heavyShare float64) float64 {
	return max(bytesPerRank/rankError/heavyShare, 1<<19)
}

// MaxBytes estimates the most memory that a pool of so many sketches holds.
func MaxBytes(rankError, heavyShare, sketches float64) float64 {
	const smallest = 12*unsafe.Sizeof(Step{}) + leastLoose*unsafe.Sizeof(Point{})
	return 4*budget(rankError, heavyShare) + sketches*float64(smallest)
}

// Adopt readies a zero Sketch, which then lives as long as the pool.
func (p *Pool) Adopt(sketch *Sketch) {
	sketch.pool = p
	p.sketches = append(p.sketches, sketch)
}

// Bytes is the memory that the pool holds, which is all that its sketches point to.
func (p *Pool) Bytes() int {
	return p.blockBytes() + cap(p.scratch)*int(unsafe.Sizeof(Step{})) +
		cap(p.sketches)*int(unsafe.Sizeof(p))
}

func (p *Pool) blockBytes() int { return p.steps.bytes + p.points.bytes }

// keepBudget coarsens light sketches if memory is short. At full pressure it
// shrinks those that have become light since they were last used, and moves the
// budget clear of what remains, so that such passes stay rare.
func (p *Pool) keepBudget() {
	if float64(p.blockBytes()) <= p.budget {
		return
	}
	p.pressure = min(1, max(firstPressure, 4*p.pressure))
	for _, sketch := range p.sketches {
		if len(sketch.steps) > 0 {
			sketch.rebuild()
		}
	}
	p.steps.release()
	p.points.release()
	if p.pressure == 1 {
		p.budget = max(p.budget, 1.1*float64(p.blockBytes()))
	}
}
