package sketch

import "math"

// stackLoose is the size of the buffer in front of a stack.
const stackLoose = 32

// stack is the state of a Random or KLL sketch, which differ only in the
// capacities of their levels. A level holds weights from one power of two up to
// the next, so any two of its points add up to a weight of the level above.
type stack struct {
	levels      [][]Point // from the top down; the top one also takes all heavier points
	top         int       // the binary exponent of the top level's weights
	total       float64
	pending     Point // the sampler's choice among the points too light for any level
	evicted     bool  // whether it had more than one to choose from
	spread      float64
	least, most float64
}

func exponent(weight float64) int {
	_, exp := math.Frexp(weight)
	return exp
}

// condenseStack moves the loose points into the levels.
func (s *Sketch) condenseStack() {
	pool := s.pool
	if s.stack == nil {
		s.stack = pool.takeStack()
	}
	k := s.stack
	for _, point := range s.loose {
		k.total += point.Weight
		k.least, k.most = min(k.least, point.Value), max(k.most, point.Value)
	}
	fraction, scale := math.Frexp(k.total) // apart, so that the division cannot underflow
	if top := scale + exponent(fraction/(pool.capacities[0]/2)); top > k.top {
		k.raise(pool, top)
	}
	for i := range s.loose {
		k.place(pool, s.loose[i]) // which may move the block
	}
	s.loose = s.loose[:0]
}

// raise follows the total when it has doubled: every level moves down, and the
// lowest goes to the sampler.
func (k *stack) raise(pool *Pool, top int) {
	pool.moving = k.appendLevels(pool.moving[:0])
	k.empty(pool)
	k.top = top
	for _, point := range pool.moving {
		k.place(pool, point)
	}
}

func (k *stack) place(pool *Pool, point Point) {
	depth := max(0, k.top-exponent(point.Weight))
	if depth >= len(k.levels) {
		k.sample(pool, point)
		return
	}
	level := &k.levels[depth]
	if len(*level) == cap(*level) {
		pool.points.grow(level, len(*level)+1)
	}
	*level = append(*level, point)
	if depth > 0 && float64(len(*level)) >= pool.capacities[depth] {
		k.compact(pool, level)
	}
}

// sample keeps one of a run of light points, with a chance in proportion to its
// weight, until together they are heavy enough for the lowest level.
func (k *stack) sample(pool *Pool, point Point) {
	k.evicted = k.pending.Weight > 0
	k.pending = choose(k.pending, point, pool.random.Float64())
	if chosen := k.pending; k.top-exponent(chosen.Weight) < len(k.levels) {
		k.spread = k.spreadWithPending()
		k.pending, k.evicted = Point{}, false
		k.place(pool, chosen)
	}
}

// compact sorts a full level and promotes one point of each pair. One draw
// decides all pairs, so with equal weights it keeps the odd points or the even.
// Any value splits at most one pair, whose weight is the range of the error.
func (k *stack) compact(pool *Pool, level *[]Point) {
	sortPoints(*level)
	draw := pool.random.Float64()
	var widest float64
	for i := 0; i < len(*level); i += 2 {
		chosen := choose((*level)[i], (*level)[i+1], draw)
		widest = max(widest, chosen.Weight)
		k.place(pool, chosen)
	}
	*level = (*level)[:0]
	k.spread = math.Hypot(k.spread, widest)
}

// choose returns one of two points with the weight of both, and no bias in rank.
func choose(first, second Point, draw float64) Point {
	weight := first.Weight + second.Weight
	if draw*weight < first.Weight {
		return Point{first.Value, weight}
	}
	return Point{second.Value, weight}
}

func (k *stack) spreadWithPending() float64 {
	if k.evicted {
		return math.Hypot(k.spread, k.pending.Weight)
	}
	return k.spread
}

func (k *stack) appendLevels(points []Point) []Point {
	for _, level := range k.levels {
		points = append(points, level...)
	}
	return points
}

func (k *stack) empty(pool *Pool) {
	for i := range k.levels {
		pool.points.put(&k.levels[i])
	}
}

// addTo completes a snapshot that holds the loose points.
func (k *stack) addTo(snapshot *Snapshot) {
	snapshot.Loose = k.appendLevels(snapshot.Loose)
	if k.pending.Weight > 0 {
		snapshot.Loose = append(snapshot.Loose, k.pending)
	}
	snapshot.Spread, snapshot.Least, snapshot.Most = k.spreadWithPending(), k.least, k.most
}

func (p *Pool) takeStack() *stack {
	var k *stack
	if last := len(p.spareStacks) - 1; last >= 0 {
		k, p.spareStacks = p.spareStacks[last], p.spareStacks[:last]
	} else {
		k = &stack{levels: make([][]Point, len(p.capacities))}
		p.stacks++
		for i := range k.levels {
			p.points.owners = append(p.points.owners, &k.levels[i])
		}
	}
	*k = stack{levels: k.levels, top: math.MinInt32, least: math.Inf(1), most: math.Inf(-1)}
	return k
}
