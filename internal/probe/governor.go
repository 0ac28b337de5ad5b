package probe

import (
	"math"
	"time"
)

const (
	// stampBudget is the rate, for each kind, that automatic sampling stays
	// under. It counts stamps, not records: stamps are never fewer, and those
	// that get no answer cost time too. Five times as many took a tenth of
	// the throughput in BenchmarkThroughput.
	stampBudget = 4_000

	// A burst is judged once it has used this much of the budget's time.
	burstAllowance = 100 * time.Millisecond
	// The probability rises only after this long, and only if the new rate
	// leaves headroom, so that it does not flap.
	calmPeriod = 400 * time.Millisecond
	headroom   = 0.75

	minAutoProbability = 1.0 / (1 << 19)
)

// governor moves one kind's probability by powers of two.
type governor struct {
	probability float64
	// The start of the current observation.
	since  time.Time
	stamps uint64
}

func newGovernor(now time.Time) *governor { return &governor{probability: 1, since: now} }

// observe takes the count of stamps so far, and returns the probability to use.
func (g *governor) observe(now time.Time, stamps uint64) float64 {
	elapsed := now.Sub(g.since)
	made := float64(stamps - g.stamps)
	offered := made / g.probability / elapsed.Seconds()

	switch {
	case made > stampBudget*max(elapsed, burstAllowance).Seconds():
		g.probability = powerOfTwoBelow(stampBudget / offered)
	case elapsed >= calmPeriod:
		g.probability = max(g.probability, powerOfTwoBelow(headroom*stampBudget/offered))
	default:
		return g.probability
	}
	g.since, g.stamps = now, stamps
	return g.probability
}

func powerOfTwoBelow(probability float64) float64 {
	return math.Exp2(math.Floor(math.Log2(min(max(probability, minAutoProbability), 1))))
}
