package summary

import (
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/sampling"
	"xdpquant/internal/squad"
	"xdpquant/internal/squad/streamtest"
)

// BenchmarkHoldUp runs the defaults for two windows of simulated time, at the most records that the default
// budget allows. A tenth of each slice's flows are new. It reports the longest that the reader took
// to add a batch: when it merged, when it closed a slice, and while a query and a snapshot were being made.
func BenchmarkHoldUp(b *testing.B) {
	const perSlice, windows = sampling.DefaultBudget * 60 / 2, 2
	for name, load := range map[string]struct {
		stream func(seed uint64, count int, keys uint64) streamtest.Stream
		flows  uint64
	}{"zipf": {streamtest.Reference, 1_000_000}, "even-1e4": {streamtest.Uniform, 10_000}, "even-1e2": {streamtest.Uniform, 100}} {
		b.Run(name, func(b *testing.B) {
			clock := new(testClock)
			config := Config{
				Kinds: flow.DefaultKinds(), Groupings: []flow.Grouping{flow.ByFlow, flow.ByService}, Prefixes: flow.DefaultPrefixes(),
				Weight: query.Packets, Summary: squad.DefaultConfig(), Window: DefaultWindow, Clock: clock,
				Room: Room{Summaries: 71 << 20, Answers: 8 << 20},
			}
			m, longest := must(New(config)), map[string]time.Duration{}
			add := func(when string, batch []flow.Record) {
				start := time.Now()
				m.Add(batch)
				longest[when] = max(longest[when], time.Since(start))
			}
			for slice := range uint64(windows * windowSlices) {
				feedChanging(load.stream(slice, perSlice, load.flows), slice*load.flows/10, func(batch []flow.Record) { add("ms-merge", batch) })
				for asking := askAll(b, m); asking(); time.Sleep(100 * time.Microsecond) {
					add("ms-query", nil)
				}
				clock.elapsed += time.Minute
				add("ms-close", nil)
			}
			b.ReportMetric(0, "ns/op")
			for when, held := range longest {
				b.ReportMetric(held.Seconds()*1000, when)
			}
		})
	}
}

// askAll starts a query of the whole window, and then a snapshot.
func askAll(b *testing.B, m *Monitor) (underWay func() bool) {
	var asking sync.Mutex
	asking.Lock()
	go func() {
		defer asking.Unlock()
		must(m.Top(b.Context(), query.Query{Limit: query.DefaultLimit, Quantiles: []float64{0.99}}))
		parts, _, err := m.Parts(b.Context())
		must(parts, err)
	}()
	return func() bool { return !asking.TryLock() }
}

// feedChanging makes every flow a service of its own, and gives each kind every record.
func feedChanging(stream streamtest.Stream, firstKey uint64, add func([]flow.Record)) {
	random, kinds := rand.New(rand.NewPCG(firstKey, 0)), flow.DefaultKinds()
	batch := make([]flow.Record, 0, 256)
	for record := range stream {
		key, weight := streamtest.FlowKey(firstKey+record.Key), float64(1+random.IntN(2))
		key.Dst = key.Src
		for _, kind := range kinds {
			batch = append(batch, flow.Record{Key: key, Kind: kind, Latency: time.Duration(record.Value * 1000), Packets: weight, Inclusion: 1 / weight})
		}
		if len(batch)+len(kinds) > cap(batch) {
			add(batch)
			batch = batch[:0]
		}
	}
	add(batch)
}

type testClock struct{ elapsed time.Duration }

func (c *testClock) Elapsed() time.Duration { return c.elapsed }
func (c *testClock) Wall() time.Time        { return time.Unix(1.8e9, 0).Add(c.elapsed) }
