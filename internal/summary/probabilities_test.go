package summary

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/sampling"
	"xdpquant/internal/squad"
	"xdpquant/internal/wiretest"
)

var burstKey = wiretest.Key(flow.TCP, "192.0.2.1:40000", "192.0.2.9:443")

// burst is a service that is slow only while p is low, so that often no record shows either.
type burst struct {
	*Monitor
	clock  *testClock
	random *rand.Rand
	truth  []float64
}

func newBurst(t *testing.T, seed uint64) *burst {
	b := &burst{clock: new(testClock), random: rand.New(rand.NewPCG(seed, 0))}
	var err error
	b.Monitor, err = New(Config{
		Kinds: []flow.Kind{flow.Response}, Groupings: []flow.Grouping{flow.ByService, flow.ByFlow, flow.ByHost, flow.BySubnet}, Prefixes: flow.DefaultPrefixes(),
		Weight: query.Packets, Summary: squad.DefaultConfig(), Window: DefaultWindow, Clock: b.clock, Timeout: flow.DefaultTimeout,
	})
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func (b *burst) serve(requests int, latency time.Duration, p float64) {
	for range requests {
		took := latency + time.Duration(b.random.Int64N(int64(latency)))
		if b.truth = append(b.truth, float64(took)); b.random.Float64() < p {
			b.Add([]flow.Record{{Key: burstKey, Kind: flow.Response, Latency: took, Packets: 1 / p, Inclusion: p}})
		}
	}
	b.clock.elapsed += time.Minute
}

func (b *burst) under(probabilities sampling.Probabilities, p float64) {
	b.serve(2000, time.Millisecond, 1)
	plan := sampling.Fixed(1)
	plan[sampling.Data] = probabilities
	b.NotePlan(plan)
	b.serve(200, 100*time.Millisecond, p)
	b.NotePlan(sampling.Fixed(1))
}

func (b *burst) p99(t *testing.T, by flow.Grouping, last time.Duration) query.Quantile {
	result, err := b.Top(t.Context(), query.Query{By: &by, Last: last, Quantiles: []float64{0.99}})
	if err != nil {
		t.Fatal(err)
	}
	return result.Flows[0].Quantiles[0]
}

func limitOn(port uint16, p float64) sampling.Probabilities {
	return sampling.Probabilities{Common: 1, Limits: []sampling.Limit{{Service: sampling.Service{Addr: burstKey.Dst, Port: port}, Probability: p}}}
}

func TestIntervalsAllowForProbabilitiesThatNoRecordShows(t *testing.T) {
	const p = 0.002
	for seed := range uint64(40) {
		b := newBurst(t, seed)
		b.under([]sampling.Probabilities{{Common: p}, limitOn(443, p)}[seed%2], p)
		slices.Sort(b.truth)
		truth := b.truth[len(b.truth)*99/100]
		parts, _, _ := b.Parts(t.Context())
		merged := TopOfParts(parts[:1], b.config.Prefixes, b.heading(b.views[0]), query.Query{Quantiles: []float64{0.99}})
		found := []query.Quantile{merged.Flows[0].Quantiles[0]}
		for _, by := range b.config.Groupings {
			found = append(found, b.p99(t, by, 0))
		}
		for i, q := range found {
			if q.High != nil && *q.High < truth || q.Low != nil && *q.Low > truth {
				t.Errorf("seed %d, answer %d: the true p99 of %.0f is outside the interval of %.0f", seed, i, truth, q.Value)
			}
		}
	}
}

func TestOnlyTheKeysAndTimesOfLowProbabilityAreWidened(t *testing.T) {
	b := newBurst(t, 1)
	b.under(limitOn(5201, 0.002), 1)
	if !b.p99(t, flow.ByService, 0).Bounded() || !b.p99(t, flow.ByFlow, 0).Bounded() {
		t.Error("another service's limit unbounds the interval")
	}
	b.under(limitOn(443, 0.002), 0.002)
	b.serve(2000, time.Millisecond, 1)
	if b.p99(t, flow.ByService, time.Minute).Bounded() {
		t.Error("a timing that was drawn under the limit may have ended in the last minute, yet the interval is bounded")
	}
	b.serve(2000, time.Millisecond, 1)
	if !b.p99(t, flow.ByService, time.Minute).Bounded() {
		t.Error("a limit from before the span unbounds the interval")
	}
}

func TestExactIntervalsAreTheValueBeforeAndAfterASliceCloses(t *testing.T) {
	clock := new(testClock)
	config := outcomesConfig(flow.ByFlow, clock)
	config.Summary.Algorithm = squad.Exact
	m := must(New(config))
	m.NotePlan(sampling.Fixed(0.01))
	m.Add(records(1, 100, 1, 1))
	for range 2 {
		if got := figures(top(t, m, query.Request{Quantiles: []string{"p50"}}).Flows[0]); got != "50/50/50" {
			t.Errorf("after %s the median is %s, want 50/50/50", clock.elapsed, got)
		}
		clock.elapsed += config.SliceLength()
	}
}
