package sketch

import (
	"math/rand/v2"
	"unsafe"
)

// firstPressure is the mildest coarsening: only of keys over a thousand times
// lighter than a heavy one.
const firstPressure = 1.0 / 1024

// Pool makes the sketches of one summary and recycles their memory. Each has the
// pool's rank error as a share of its own weight. Only tail-sharp ones have a
// budget: past it, light ones coarsen, at worst to the error in weight that the
// lightest heavy key has, so the sum of their sizes stays bounded.
type Pool struct {
	spec     Spec
	buffer   int // the size that a sketch's buffer grows to before it first condenses
	sketches []*Sketch
	steps    blocks[Step]
	points   blocks[Point]
	scratch  []Step

	// For Tail:
	total    func() float64
	maxSteps int
	budget   float64
	pressure float64 // 0 to 1: sketches below this share of a heavy key's weight coarsen
	touched  float64 // keeps the compiler from dropping reads that only fill the cache

	// For Random and KLL:
	capacities  []float64
	random      *rand.Rand
	moving      []Point
	spareStacks []*stack
	stacks      int // in use and spare
}

// NewPool returns a pool for a stream whose total weight never falls.
func NewPool(spec Spec, total func() float64, random *rand.Rand) *Pool {
	pool := &Pool{spec: spec, total: total, random: random}
	switch spec.Method {
	case Tail:
		pool.buffer = 2 * leastLoose
		pool.maxSteps, pool.budget = int(min(8/spec.RankError, 1<<30))+exactSteps, spec.budget()
	case GK:
		pool.buffer = int(min(0.5/spec.RankError+1, 1<<30))
	default:
		pool.buffer, pool.capacities = stackLoose, spec.capacities()
	}
	return pool
}

// Adopt readies a zero Sketch, which must then stay where it is as long as the pool.
func (p *Pool) Adopt(sketch *Sketch) {
	sketch.pool = p
	p.sketches = append(p.sketches, sketch)
	p.steps.owners = append(p.steps.owners, &sketch.steps)
	p.points.owners = append(p.points.owners, &sketch.loose)
}

// Relax starts another stream, once every sketch has been reset.
func (p *Pool) Relax() { p.pressure, p.budget = 0, p.spec.budget() }

// Bytes is the memory that the pool holds, which is all that its sketches point to.
func (p *Pool) Bytes() int {
	perStack := int(unsafe.Sizeof(stack{})) + len(p.capacities)*int(unsafe.Sizeof(p.moving))
	return p.steps.bytes() + p.points.bytes() + sizeOf(p.scratch) + sizeOf(p.sketches) +
		sizeOf(p.moving) + sizeOf(p.spareStacks) + p.stacks*perStack
}

func (p *Pool) usedBytes() int { return p.steps.usedBytes() + p.points.usedBytes() }

// keepBudget coarsens light sketches if memory is short. At full pressure it
// shrinks those that have become light since they were last used, and moves the
// budget clear of what remains, so that such passes stay rare.
func (p *Pool) keepBudget() {
	if float64(p.usedBytes()) <= p.budget {
		return
	}
	p.pressure = min(1, max(firstPressure, 4*p.pressure))
	for _, sketch := range p.sketches {
		if len(sketch.steps) > 0 {
			sketch.rebuild()
		}
	}
	if p.pressure == 1 {
		p.budget = max(p.budget, 1.1*float64(p.usedBytes()))
	}
}
