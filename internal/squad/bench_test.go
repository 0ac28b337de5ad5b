package squad

import (
	"fmt"
	"runtime"
	"slices"
	"testing"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/squad/streamtest"
)

var defaults = Config{Theta: 0.01, Epsilon: 0.01, Delta: 0.01}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// BenchmarkReference fills a new summary with the whole reference stream in each
// iteration. A map of counters, the least that any method does, is the yardstick.
func BenchmarkReference(b *testing.B) {
	records := slices.Collect(streamtest.Reference(1, 10_000_000, 1_000_000))
	truth := streamtest.NewTruth(slices.Values(records), defaults.Theta)
	keys := make([]flow.Key, len(records))
	numbers := make([]uint64, len(records))
	for i, record := range records {
		keys[i], numbers[i] = streamtest.FlowKey(record.Key), record.Key
	}
	b.Run("counters", func(b *testing.B) {
		for b.Loop() {
			counts := map[flow.Key]float64{}
			for _, key := range keys {
				counts[key]++
			}
		}
		reportRate(b, len(keys))
	})
	for _, epsilon := range []float64{0.01, 0.025} {
		config := defaults
		config.Epsilon = epsilon
		b.Run(fmt.Sprint("flow/epsilon=", epsilon), func(b *testing.B) {
			benchmarkFill(b, config, keys, records, truth)
		})
	}
	b.Run("uint64", func(b *testing.B) { benchmarkFill(b, defaults, numbers, records, truth) })
}

func reportRate(b *testing.B, records int) {
	b.ReportMetric(float64(b.N*records)/b.Elapsed().Seconds()/1e6, "Minserts/s")
}

func benchmarkFill[K comparable](b *testing.B, config Config, keys []K, records []streamtest.Record, truth streamtest.Truth) {
	before := liveHeap()
	var summary Summary[K]
	for b.Loop() {
		summary = newSquad[K](config)
		for i := range records {
			summary.Insert(keys[i], records[i].Value, 1, 1)
		}
	}
	reportRate(b, len(records))
	b.ReportMetric((liveHeap()-before)/1e6, "heap-MB")

	start := time.Now()
	items := summary.Top(20, nil).Items
	b.ReportMetric(time.Since(start).Seconds()*1e3, "top20-ms")
	for _, q := range []float64{0.5, 0.99, 0.999} {
		var worst float64
		for _, item := range items[:len(truth.Keys)] {
			values := truth.Keys[records[slices.Index(keys, item.Key)].Key]
			worst = max(worst, values.RankError(q, item.Distribution.Quantile(q).Value))
		}
		b.ReportMetric(worst, fmt.Sprint("error-q", q))
	}
	b.ReportMetric(testing.AllocsPerRun(1, func() {
		for i := range 1_000_000 {
			summary.Insert(keys[i], records[i].Value, 1, 1)
		}
	}), "allocs/million")
}

// BenchmarkMemory measures the heap on unkind streams.
func BenchmarkMemory(b *testing.B) {
	for _, c := range []struct {
		name   string
		stream streamtest.Stream
	}{
		{"uniform-100", streamtest.Uniform(1, 20_000_000, 100)},
		{"uniform-2000", streamtest.Uniform(1, 20_000_000, 2000)},
		{"uniform-18000", streamtest.Uniform(1, 20_000_000, 18_000)},
	} {
		b.Run(c.name, func(b *testing.B) {
			before := liveHeap()
			var summary Summary[flow.Key]
			for b.Loop() {
				summary = newSquad[flow.Key](defaults)
				for record := range c.stream {
					summary.Insert(streamtest.FlowKey(record.Key), record.Value, 1, 1)
				}
			}
			b.ReportMetric((liveHeap()-before)/1e6, "heap-MB")
			b.ReportMetric(float64(summary.Bytes())/1e6, "Bytes-MB")
			b.ReportMetric(MaxBytes[flow.Key](defaults)/1e6, "MaxBytes-MB")
		})
	}
}
