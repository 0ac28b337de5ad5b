package main

import (
	"runtime"
	"slices"
	"testing"

	"xdpquant/internal/squad"
	"xdpquant/internal/squad/streamtest"
)

const ratioRounds = 3

// BenchmarkInsertRatio is the ratio row of BenchmarkBaselines alone: SQUAD's
// insert rate over that of a map of DDSketches, as the median of the rounds.
func BenchmarkInsertRatio(b *testing.B) {
	records := slices.Collect(streamtest.Reference(1, referenceLength, referenceLength/10))
	for b.Loop() {
		reportRatio(b, "uint64", newInput(records, streamtest.Truth{}, numberKey))
		reportRatio(b, "flow", newInput(records, streamtest.Truth{}, streamtest.FlowKey))
	}
	b.ReportMetric(0, "ns/op")
}

func reportRatio[K comparable](b *testing.B, name string, in input[K]) {
	fill := func(c contender[K]) float64 {
		runtime.GC()
		return float64(cpuTime(func() { c.insert(in.keys, in.values) })) / float64(len(in.keys))
	}
	var ratios, costs []float64
	for range ratioRounds {
		summary := must(squad.New[K](squad.DefaultConfig()))
		yardstick, cost := fill(sketchMap[K]{}), fill(summarised[K]{summary})
		if got := summary.Top(1, nil).Records; got != uint64(len(in.keys)) {
			b.Fatalf("the summary got %d of %d records", got, len(in.keys))
		}
		ratios, costs = append(ratios, yardstick/cost), append(costs, cost)
	}
	b.ReportMetric(median(ratios), name+"-x")
	b.ReportMetric(median(costs), name+"-ns/record")
}
