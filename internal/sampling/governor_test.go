package sampling

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"xdpquant/internal/flow"
)

// source offers packets for some consecutive ends, evenly.
type source struct {
	class       Class
	first, ends uint64
	rate        float64
	// What was offered and drawn, and the weight of the latter.
	offered, drawn, weight float64
}

// simulation draws as the kernel does, and steers once a millisecond.
type simulation struct {
	*Governor
	plan   Plan
	limits [Classes]map[uint64]float64
	now    time.Duration
	random *rand.Rand
}

func newSimulation(seed uint64) *simulation {
	return &simulation{Governor: NewGovernor(DefaultBudget, Accuracy{}, 0), plan: Fixed(1), random: rand.New(rand.NewPCG(seed, 0))}
}

// run returns the timings a second.
func (s *simulation) run(span time.Duration, sources ...*source) float64 {
	var timings float64
	for range span / time.Millisecond {
		for _, source := range sources {
			timings += s.offer(source)
		}
		s.now += time.Millisecond
		if plan, ended := s.Steer(s.now, s.now); ended {
			s.plan = plan
			for class, probabilities := range plan {
				s.limits[class] = map[uint64]float64{}
				for _, limit := range probabilities.Limits {
					s.limits[class][limit.End] = limit.Probability
				}
			}
		}
	}
	return timings / span.Seconds()
}

func (s *simulation) offer(from *source) (timings float64) {
	for at := s.random.ExpFloat64() / from.rate; at < 0.001; at += s.random.ExpFloat64() / from.rate {
		end, p := from.first+s.random.Uint64N(from.ends), s.plan[from.class].Common
		if own, limited := s.limits[from.class][end]; limited {
			p = min(p, own)
		}
		if from.offered++; s.random.Float64() < p {
			from.drawn, from.weight, timings = from.drawn+1, from.weight+1/p, timings+1
			s.Note(Draw{Class: from.class, End: end, Key: &flow.Key{DstPort: uint16(end)}, Time: s.now + time.Duration(at*1e9), Timings: 1})
		}
	}
	return timings
}

func quietServices() *source { return &source{first: 1, ends: 20, rate: 20 * 50} }

func TestTheBudgetHoldsAndQuietServicesKeepTheirShare(t *testing.T) {
	for _, c := range []struct {
		name string
		load source
		// kept is the least part of their samples that the quiet services keep.
		kept float64
	}{
		{"one upload", source{ends: 1, rate: 1e6}, 1},
		{"fifty busy services", source{ends: 50, rate: 1e6}, 1},
		{"a SYN flood", source{class: Handshakes, ends: 1, rate: 1e6}, 1},
		{"a port scan", source{class: Handshakes, ends: 65535, rate: 1e6}, 1},
		{"1,000 services", source{ends: 1000, rate: 1e6}, 0.005},
		{"100,000 services", source{ends: 100_000, rate: 200_000}, 0.04},
	} {
		t.Run(c.name, func(t *testing.T) {
			s, quiet, load := newSimulation(1), quietServices(), c.load
			load.first = 1000
			s.run(1300*time.Millisecond, quiet)
			*quiet = *quietServices()
			rate := s.run(5*time.Second, quiet, &load)
			if rate > 1.1*DefaultBudget || rate < 0.75*DefaultBudget {
				t.Errorf("%.0f timings a second, with a budget of %d", rate, DefaultBudget)
			}
			if kept := quiet.drawn / quiet.offered; kept < c.kept {
				t.Errorf("the quiet services kept %.4f of their samples, want %g", kept, c.kept)
			}
			if math.Abs(load.weight/load.offered-1) > 0.03 {
				t.Errorf("the draws of %.0f packets weigh %.0f", load.offered, load.weight)
			}
			s.run(3*time.Second, quiet)
			if lowest := s.plan[load.class].Lowest(); lowest != 1 {
				t.Errorf("3 s after the load, p is still %g", lowest)
			}
		})
	}
}

func TestAFloodOfSYNsTakesAQuarterFromBusyConnections(t *testing.T) {
	s, data, flood := newSimulation(1), source{first: 1, ends: 1, rate: 1e6}, source{class: Handshakes, first: 2, ends: 1, rate: 1e6}
	s.run(2*time.Second, &data, &flood)
	data.drawn, flood.drawn = 0, 0
	if s.run(5*time.Second, &data, &flood); math.Abs(flood.drawn/(data.drawn+flood.drawn)-0.25) > 0.03 {
		t.Errorf("the SYNs took %.0f draws, and the data %.0f", flood.drawn, data.drawn)
	}
}

func TestBusyServicesGetEqualShares(t *testing.T) {
	s := newSimulation(2)
	sources := []*source{{first: 1, ends: 1, rate: 10_000}, {first: 2, ends: 1, rate: 500_000}, {first: 3, ends: 1, rate: 0.2 * DefaultBudget}}
	s.run(time.Second, sources...)
	for _, source := range sources {
		source.offered, source.drawn = 0, 0
	}
	s.run(5*time.Second, sources...)
	if ratio := sources[0].drawn / sources[1].drawn; ratio < 0.85 || ratio > 1.15 {
		t.Errorf("two busy services got %.0f and %.0f timings", sources[0].drawn, sources[1].drawn)
	}
	if under := sources[2]; under.drawn != under.offered {
		t.Errorf("a service under its share got %.0f of %.0f", under.drawn, under.offered)
	}
}

func TestManySmallServicesAreNotThinnedForOneLargeOne(t *testing.T) {
	s, small := newSimulation(3), &source{first: 10, ends: 2000, rate: 0.7 * DefaultBudget}
	s.run(5*time.Second, small, &source{ends: 1, rate: 500_000})
	if kept := small.drawn / small.offered; kept < 0.98 {
		t.Errorf("they kept %.3f of their samples", kept)
	}
}

func TestDrawsFromBeforeAChangeAreNotTakenForNewOnes(t *testing.T) {
	s := newSimulation(4)
	s.run(time.Second, &source{ends: 1, rate: 100_000})
	before := s.plan[Data].Lowest()
	for range 30_000 {
		s.Note(Draw{Key: new(flow.Key), Time: time.Millisecond})
	}
	s.run(100*time.Millisecond, &source{ends: 1, rate: 100_000})
	if after := s.plan[Data].Lowest(); after < before/1.5 {
		t.Errorf("a backlog took p from %g to %g", before, after)
	}
}

func TestUnnamedStampsThinAll(t *testing.T) {
	g := NewGovernor(DefaultBudget, Accuracy{}, 0)
	g.NoteUnnamed(Transit, 10*DefaultBudget, time.Second)
	if plan, _ := g.Steer(time.Second, time.Second); plan[Transit].Common > 0.1 || plan[Transit].Common < 0.08 || plan[Data].Common != 1 {
		t.Errorf("ten times the budget gave %+v", plan)
	}
}

func TestAScanUnderAHugeBudgetIsCountedInBoundedMemory(t *testing.T) {
	const budget, scanned = 100_000, 1_000_000
	g := NewGovernor(budget, Accuracy{}, 0)
	for end := range uint64(scanned) {
		g.Note(Draw{Class: Handshakes, End: end, Key: new(flow.Key), Time: time.Duration(end) * time.Microsecond})
	}
	known := len(g.tallies[Handshakes].byEnd)
	if plan, _ := g.Steer(time.Second, time.Second); known > maxDemands || plan[Handshakes].Common > 0.1 || plan[Handshakes].Common < 0.08 {
		t.Errorf("ten times the budget left %d services in memory, and gave %+v", known, plan)
	}
}

func TestTheLeastRateIsTheServicesAndNotEachClasses(t *testing.T) {
	for dataRate, want := range map[float64]float64{1: LeastRate, 20_000: leastHandshakeRate} {
		s := newSimulation(1)
		s.Governor = NewGovernor(DefaultBudget, Accuracy{Theta: 0.01, Delta: 0.01}, 0)
		data, handshakes := &source{first: 1, ends: 1, rate: dataRate}, &source{class: Handshakes, first: 1, ends: 1, rate: 20_000}
		s.run(5*time.Second, data, handshakes)
		handshakes.drawn = 0
		if s.run(10*time.Second, data, handshakes); handshakes.drawn/10 < want || handshakes.drawn/10 > 1.2*want {
			t.Errorf("beside %g of data, %g handshakes a second, want %g", dataRate, handshakes.drawn/10, want)
		}
	}
}
