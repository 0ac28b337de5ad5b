package probe

import (
	"math"
	"testing"
	"time"
)

// simulation feeds a governor the stamps that a packet rate would give.
type simulation struct {
	*governor
	now     time.Time
	made    float64
	changes int
}

func (s *simulation) run(packetsPerSecond float64, span time.Duration) {
	const step = 100 * time.Millisecond
	for range span / step {
		s.made += packetsPerSecond * s.probability * step.Seconds()
		s.now = s.now.Add(step)
		if was := s.probability; s.observe(s.now, uint64(s.made)) != was {
			s.changes++
		}
	}
}

func TestGovernorFollowsTheLoad(t *testing.T) {
	s := &simulation{governor: newGovernor(time.Time{})}
	for _, rate := range []float64{0, 10, 0.75 * stampBudget, 1.5e6, 150e6, 1.5e6, 0.75 * stampBudget, 0, 1.05 * stampBudget} {
		s.run(rate, time.Second)
		p := s.probability
		if exponent := math.Log2(p); exponent != math.Round(exponent) {
			t.Errorf("at %v packets/s, p = %v is no power of two", rate, p)
		}
		if rate*p > stampBudget || p < 1 && rate*p < stampBudget/4 {
			t.Errorf("a second into %v packets/s, p = %v gives %v stamps/s", rate, p, rate*p)
		}
	}
}

func TestGovernorDoesNotFlapAtTheBudget(t *testing.T) {
	s := &simulation{governor: newGovernor(time.Time{})}
	for range 50 {
		s.run(1.05*stampBudget, time.Second)
		s.run(0.95*stampBudget, time.Second)
	}
	if s.changes != 1 {
		t.Errorf("p changed %d times, want once", s.changes)
	}
}
