package summary

import (
	"math/rand/v2"
	"testing"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/squad"
)

// BenchmarkFullMonitor sets the time for which a query holds the insert lock
// beside the cost of the records that queue up meanwhile.
func BenchmarkFullMonitor(b *testing.B) {
	m, err := New(Config{
		Kinds: flow.DefaultKinds(), Groupings: []flow.Grouping{flow.ByFlow, flow.ByService}, Weight: query.Packets,
		Summary: squad.Config{Theta: 0.01, Epsilon: 0.01, Delta: 0.01, Seed: 1},
	})
	if err != nil {
		b.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 2))
	ports := rand.NewZipf(random, 1.1, 1, 65535)
	batch := records(0, 1<<20, 0, 1)
	for i := range batch {
		batch[i].Key.SrcPort, batch[i].Latency = uint16(ports.Uint64()), time.Duration(random.ExpFloat64()*1e6)
	}
	for range 4 {
		m.Add(batch)
	}
	b.Run("add", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			m.Add(batch)
		}
		b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(batch)), "ns/record")
	})
	copying := func(limit int, match func(flow.Key) bool) func(*testing.B) {
		return func(b *testing.B) {
			for b.Loop() {
				m.views[0].summary.Timed.Top(limit, match)
			}
		}
	}
	b.Run("copy for top", copying(query.DefaultLimit, nil))
	b.Run("copy all for query", copying(0, func(key flow.Key) bool {
		return m.views[0].grouper.Has(key, flow.Endpoint{Addr: batch[0].Key.Dst})
	}))
}
