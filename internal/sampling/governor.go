package sampling

import (
	"cmp"
	"math"
	"slices"
	"time"

	"xdpquant/internal/flow"
)

const (
	// DefaultBudget is in timings a second. docs/performance.md has what it costs.
	DefaultBudget = 11_000
	// MinBudget leaves each sampling class enough to be measured by.
	MinBudget = 200
	// MaxBudget is about what one reader can take.
	MaxBudget = 1_000_000
	// MinProbability is the least that a packet is ever drawn with.
	MinProbability = 1e-6

	// An epoch ends after calmEpoch, or once it has overspent by tolerance, and by burstAllowance at least.
	calmEpoch      = 500 * time.Millisecond
	burstAllowance = 100 * time.Millisecond
	tolerance      = 1.25

	// A service with so many timings in an epoch is measured well enough to be limited by itself.
	// The rest form a pool, which only the common probability can thin.
	measurableTimings = 16
	// MaxLimits are the most services of one sampling class that have a limit.
	MaxLimits = 512
	// maxDemands bounds the memory of an epoch, however high the budget. Further services join the pool.
	maxDemands = 16 * MaxLimits
)

// Draw is one drawn packet.
type Draw struct {
	Class Class
	// End is its server's, which is the key's source or destination.
	End         uint64
	Key         *flow.Key
	SrcIsServer bool
	Time        time.Duration
	// Timings are the timings that it started. It costs one at least.
	Timings uint64
}

// demand is what one service has asked of one sampling class.
type demand struct {
	Limit // whose Probability is zero unless it is limited
	// timings are those of this epoch.
	timings float64
	// rate is the timings a second that it would make at p = 1.
	rate float64
	// wants is the part of that rate that it has a use for.
	wants float64
	tails *tails // nil unless it is busy
}

// tally is one sampling class's epoch.
type tally struct {
	byEnd   map[uint64]*demand
	latest  *demand
	common  float64
	unnamed float64 // the timings of no known service
}

// find returns nil if the end has no demand.
func (t *tally) find(end uint64) *demand {
	if t.latest == nil || t.latest.End != end {
		t.latest = t.byEnd[end]
	}
	return t.latest
}

// Governor sets the probabilities, epoch by epoch. It is not safe for concurrent use.
type Governor struct {
	budget   float64
	accuracy Accuracy
	tallies  [Classes]tally
	spare    []*demand
	// Of the epoch: its start, its latest draw, and all its timings.
	since, latest time.Duration
	timings       float64
	totals        [flow.KindCount]float64 // the weights of its records
}

// NewGovernor starts with every packet drawn. All times are on one clock. A busy service
// takes only what its tails need for that accuracy, or with the zero Accuracy its whole share.
func NewGovernor(budget float64, accuracy Accuracy, now time.Duration) *Governor {
	g := &Governor{budget: budget, accuracy: accuracy, since: now}
	for i := range g.tallies {
		g.tallies[i] = tally{byEnd: map[uint64]*demand{}, common: 1}
	}
	return g
}

// Note counts a draw. One from before the epoch is passed over, as it had other probabilities.
func (g *Governor) Note(draw Draw) {
	if draw.Time < g.since {
		return
	}
	t := &g.tallies[draw.Class]
	d := t.find(draw.End)
	if d == nil && len(t.byEnd) >= maxDemands {
		g.NoteUnnamed(draw.Class, max(draw.Timings, 1), draw.Time)
		return
	}
	if d == nil {
		d = g.newDemand()
		d.End, d.Service, t.byEnd[draw.End] = draw.End, Service{draw.Key.Dst, draw.Key.DstPort}, d
		if draw.SrcIsServer {
			d.Service = Service{draw.Key.Src, draw.Key.SrcPort}
		}
	}
	timings := float64(max(draw.Timings, 1))
	d.timings += timings
	g.timings += timings
	g.latest = max(g.latest, draw.Time)
}

// NoteUnnamed counts timings, made until now, whose service will never be known.
func (g *Governor) NoteUnnamed(class Class, timings uint64, now time.Duration) {
	g.tallies[class].unnamed += float64(timings)
	g.timings += float64(timings)
	g.latest = max(g.latest, now)
}

func (g *Governor) newDemand() *demand {
	if len(g.spare) == 0 {
		return new(demand)
	}
	d := g.spare[len(g.spare)-1]
	*d, g.spare = demand{}, g.spare[:len(g.spare)-1]
	return d
}

// Steer returns a new plan if an epoch has ended. The caller puts it in force at once. All
// draws up to the time read have been noted.
func (g *Governor) Steer(read, now time.Duration) (plan Plan, ended bool) {
	// The reader may be behind, so overspending is judged by the draws' own times.
	elapsed := max(g.latest-g.since, time.Microsecond)
	hurried := g.timings > tolerance*g.budget*max(elapsed, burstAllowance).Seconds()+measurableTimings
	if !hurried {
		if elapsed = max(read, g.latest) - g.since; now-g.since < calmEpoch || elapsed < calmEpoch/2 {
			return plan, false
		}
	}
	var measured [Classes]measurement
	wanted := make([]claimant, Classes)
	for i := range g.tallies {
		measured[i] = g.tallies[i].measure(elapsed, hurried, g.timings)
		for _, d := range measured[i].busy {
			g.moderate(Class(i), d, elapsed)
		}
		wanted[i] = claimant{measured[i].wanted(), Class(i).claim()}
	}
	level := fill(g.budget, wanted)
	for i := range g.tallies {
		plan[i] = g.tallies[i].decide(measured[i], level*Class(i).claim(), hurried)
		g.restart(&g.tallies[i])
	}
	g.since, g.timings = now, 0
	clear(g.totals[:])
	return plan, true
}

// measurement is what a sampling class would make at p = 1, in timings a second.
type measurement struct {
	busy []*demand // the busiest first
	pool float64
}

func (m measurement) wanted() float64 {
	sum := m.pool
	for _, d := range m.busy {
		sum += d.wants
	}
	return sum
}

func (t *tally) measure(elapsed time.Duration, hurried bool, allTimings float64) (m measurement) {
	pool := t.unnamed
	for _, d := range t.byEnd {
		switch {
		case d.timings >= measurableTimings || d.Probability > 0 && !hurried:
			d.rate = d.timings / cmp.Or(d.Probability, t.common) / elapsed.Seconds()
		case d.Probability == 0:
			pool, d.tails = pool+d.timings, nil
			continue
		}
		m.busy = append(m.busy, d)
	}
	slices.SortFunc(m.busy, func(a, b *demand) int { return cmp.Or(cmp.Compare(b.rate, a.rate), cmp.Compare(a.End, b.End)) })
	for ; len(m.busy) > MaxLimits; m.busy = m.busy[:len(m.busy)-1] {
		d := m.busy[len(m.busy)-1]
		m.pool, d.Probability, d.tails = m.pool+d.rate, 0, nil
	}
	// In the few milliseconds of another's burst, a handful of draws would pass for a high rate.
	if pool < allTimings/4 {
		elapsed = max(elapsed, burstAllowance)
	}
	m.pool += pool / t.common / elapsed.Seconds()
	return m
}

// decide spends a sampling class's share. A hurried epoch is too short to raise anything.
func (t *tally) decide(m measurement, share float64, hurried bool) Probabilities {
	common := 1.0
	if hurried {
		common = t.common
	}
	// No service is limited to less than what measures it. Beyond that, all are thinned alike.
	const leastLevel = measurableTimings / (float64(calmEpoch) / float64(time.Second))
	spentAt := func(common float64) float64 {
		sum := common * m.pool
		for _, d := range m.busy {
			sum += min(common*d.rate, leastLevel)
		}
		return sum
	}
	for common > MinProbability && spentAt(common) > share {
		common = rounded(0.9 * common)
	}
	wanted := make([]claimant, len(m.busy))
	for i, d := range m.busy {
		wanted[i] = claimant{min(common*d.rate, d.wants), 1}
	}
	probabilities, level := Probabilities{Common: common}, fill(share-common*m.pool, wanted)
	for _, d := range m.busy {
		probability := rounded(min(max(level, leastLevel), max(d.wants, leastLevel)) / d.rate)
		if hurried && d.Probability > 0 {
			probability = min(probability, d.Probability)
		}
		if d.Probability = 0; probability < common {
			d.Probability = probability
			probabilities.Limits = append(probabilities.Limits, d.Limit)
		}
	}
	slices.SortStableFunc(probabilities.Limits, func(a, b Limit) int { return cmp.Compare(a.Probability, b.Probability) })
	t.common = common
	return probabilities
}

// restart keeps only the services that are limited or busy.
func (g *Governor) restart(t *tally) {
	for end, d := range t.byEnd {
		if d.timings = 0; d.Probability == 0 && d.tails == nil {
			delete(t.byEnd, end)
			g.spare = append(g.spare, d)
		}
	}
	t.latest, t.unnamed = nil, 0
}

// rounded cuts a probability to two digits, for those who read it.
func rounded(probability float64) float64 {
	probability = min(max(probability, MinProbability), 1)
	scale := math.Pow10(1 - int(math.Floor(math.Log10(probability))))
	return math.Floor(probability*scale+1e-9) / scale
}
