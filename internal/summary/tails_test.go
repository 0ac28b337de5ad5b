package summary

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/sampling"
	"xdpquant/internal/squad"
)

// offered is so many equal flows of one service and kind, whose packets have up to so many segments.
type offered struct {
	service, flows, segments int
	kind                     flow.Kind
	rate                     float64
}

// sampled draws from loads as the kernel would under the default sampling, and sums the records.
type sampled struct {
	*Monitor
	clock    *testClock
	governor *sampling.Governor
	plan     sampling.Plan
	random   *rand.Rand
	drawn    map[int]float64 // by service
}

const step = 10 * time.Millisecond

func newSampled(seed uint64) *sampled {
	config := Config{
		Kinds: []flow.Kind{flow.RTT, flow.Response}, Groupings: []flow.Grouping{flow.ByFlow}, Weight: query.Packets,
		Summary: squad.DefaultConfig(), Window: DefaultWindow, Timeout: flow.DefaultTimeout,
	}
	s := &sampled{clock: new(testClock), plan: sampling.Fixed(1), random: rand.New(rand.NewPCG(seed, 0)), drawn: map[int]float64{}}
	config.Clock, config.Room = s.clock, Room{Summaries: config.NeededBytes(), Answers: 1 << 20}
	s.Monitor, s.governor = must(New(config)), sampling.NewGovernor(sampling.DefaultBudget, sampling.Accuracy{Theta: 0.01, Delta: 0.01}, 0)
	return s
}

// run lets the rates jump by a quarter either way, as those of a saturated server do. They are first measured at their highest.
func (s *sampled) run(length time.Duration, loads []offered) {
	var batch []flow.Record
	for end := s.clock.elapsed + length; s.clock.elapsed < end; s.clock.elapsed += step {
		swing := 1 + math.Copysign(0.25, math.Sin(s.clock.elapsed.Seconds()*math.Pi/7.5))
		for _, load := range loads {
			p := s.plan[sampling.Data].Common
			for _, limit := range s.plan[sampling.Data].Limits {
				if int(limit.End) == load.service {
					p = limit.Probability
				}
			}
			for at := s.random.ExpFloat64(); at < swing*load.rate*p*step.Seconds(); at += s.random.ExpFloat64() {
				batch = append(batch, s.draw(load, p))
			}
		}
		s.Add(batch)
		batch = batch[:0]
		if plan, ended := s.governor.Steer(s.clock.elapsed+step, s.clock.elapsed+step); ended {
			s.NotePlan(plan)
			s.plan = plan
		}
	}
}

func (s *sampled) draw(load offered, p float64) flow.Record {
	key := flow.Key{Proto: flow.TCP, SrcPort: uint16(10_000 + 100*load.flows + s.random.IntN(load.flows)), DstPort: uint16(load.service)}
	size, end := float64(1+s.random.IntN(load.segments)), uint64(load.service)
	s.drawn[load.service]++
	s.governor.Note(sampling.Draw{End: end, Key: &key, Time: s.clock.elapsed + time.Duration(s.random.Int64N(int64(step))), Timings: 1})
	s.governor.NoteTiming(&sampling.Timing{End: end, Flow: uint64(key.SrcPort), Kind: load.kind, Size: size, Weight: size / p})
	return flow.Record{Key: key, Kind: load.kind, Latency: time.Duration(1e6 * s.random.ExpFloat64()), Packets: size / p, Inclusion: p}
}

func (s *sampled) wantBounded(t *testing.T, q float64) {
	t.Helper()
	heavy := 0
	for _, kind := range s.config.Kinds {
		for _, row := range must(s.Top(t.Context(), query.Query{Kind: &kind, Limit: 120, Quantiles: []float64{q}})).Flows {
			if row.Heavy {
				if heavy++; !row.Quantiles[0].Bounded() {
					t.Fatalf("after %v, %s of %s has no bounded quantile %v, from %d samples", s.clock.elapsed, kind, row.Key, q, row.Samples)
				}
			}
		}
	}
	if heavy == 0 {
		t.Fatal("no flow is heavy, so this shows nothing")
	}
}

func TestTheDefaultSamplingBoundsEachHeavyTailInTime(t *testing.T) {
	const quiet, quietRate, quietSwing = 7, 1000, 1 - 0.25*4/26 // the first 4 s, which are left out, are busier
	pool := func(service, flows int, rate float64) []offered {
		return []offered{{service, flows, 1, flow.RTT, rate}, {service, flows, 1, flow.Response, rate}}
	}
	for name, c := range map[string]struct {
		loads []offered
		// most is the timings a second of service 1.
		most float64
	}{
		"one connection":            {pool(1, 1, 50_000), 1700},
		"a pool of 50":              {pool(1, 50, 50_000), 3400},
		"a pool of 97":              {pool(1, 97, 50_000), 6500},
		"too many to be heavy":      {append(pool(1, 500, 50_000), pool(2, 1, 2000)...), 1700},
		"one light among the heavy": {append(pool(1, 2, 48_000), pool(1, 1, 600)...), 7000},
		"merged packets":            {[]offered{{1, 40, 45, flow.RTT, 50_000}}, 2900},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(10) {
				s, loads := newSampled(seed), append(c.loads, offered{quiet, 150, 1, flow.RTT, quietRate})
				s.run(4*time.Second, loads)
				clear(s.drawn)
				s.run(26*time.Second, loads)
				s.wantBounded(t, 0.99)
				if rate := s.drawn[1] / 26; rate < sampling.LeastRate || rate > c.most || math.Abs(s.drawn[quiet]/26/quietRate-quietSwing) > 0.03 {
					t.Errorf("the busy service took %.0f timings a second, and the quiet one %.0f of %d", rate, s.drawn[quiet]/26, quietRate)
				}
				if seed == 0 {
					t.Logf("%.0f timings a second", s.drawn[1]/26)
					s.run(270*time.Second, loads)
					s.wantBounded(t, 0.999)
				}
			}
		})
	}
}

func TestAllBusyServicesTogetherKeepTheBudget(t *testing.T) {
	s, loads := newSampled(1), []offered(nil)
	for service := range 12 {
		loads = append(loads, offered{1 + service, 5, 1, flow.RTT, 20_000})
	}
	s.run(time.Second, loads)
	clear(s.drawn)
	s.run(20*time.Second, loads)
	var rate float64
	for _, drawn := range s.drawn {
		rate += drawn / 20
	}
	if rate > sampling.DefaultBudget || rate < 0.9*sampling.DefaultBudget {
		t.Errorf("twelve busy services took %.0f timings a second", rate)
	}
}
