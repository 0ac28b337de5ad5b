package main

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"testing"
	"text/tabwriter"

	"xdpquant/internal/squad"
	"xdpquant/internal/squad/streamtest"
)

const (
	referenceLength = 10_000_000
	furtherLength   = 1_000_000 // more of the same stream, for the steady state
	baselineRounds  = 5
)

// The rows of the comparison.
const (
	rateRow = iota
	ratioRow
	allocationRow
	heapRow
	queryRow
	firstErrorRow
	rowCount = firstErrorRow + len(topQuantiles)
)

var rowNames = [rowCount]string{
	"million inserts/s", "over the DDSketch map", "allocations in a million more", "heap (MB)",
	"top 20 (ms)", "worst rank error, p50", "p99", "p99.9",
}

func numberKey(key uint64) uint64 { return key }

// BenchmarkBaselines prints SQUAD beside two maps, on the reference stream.
func BenchmarkBaselines(b *testing.B) {
	records := slices.Collect(streamtest.Reference(1, referenceLength+furtherLength, referenceLength/10))
	truth := truthOf(records[:referenceLength])
	b.Run("uint64", func(b *testing.B) { compare(b, newInput(records, truth, numberKey)) })
	b.Run("flow", func(b *testing.B) { compare(b, newInput(records, truth, streamtest.FlowKey)) })
}

// BenchmarkTenfold measures SQUAD's heap at ten times the records and keys.
func BenchmarkTenfold(b *testing.B) {
	b.Run("uint64", func(b *testing.B) { growTenfold(b, numberKey) })
	b.Run("flow", func(b *testing.B) { growTenfold(b, streamtest.FlowKey) })
}

func growTenfold[K comparable](b *testing.B, keyOf func(uint64) K) {
	for b.Loop() {
		before := memoryStats().HeapAlloc
		summary := must(squad.New[K](squad.DefaultConfig()))
		for record := range reference.stream(10 * referenceLength) {
			summary.Insert(keyOf(record.Key), record.Value, 1, 1)
		}
		b.ReportMetric(float64(memoryStats().HeapAlloc-before)/1e6, "heap-MB")
		runtime.KeepAlive(summary)
	}
}

// input is a stream laid out beforehand, so that making it is not timed.
type input[K comparable] struct {
	keys   []K
	values []float64
	length int // of the part that is judged; the rest counts allocations
	heavy  map[K]*streamtest.Values
}

func newInput[K comparable](records []streamtest.Record, truth streamtest.Truth, keyOf func(uint64) K) input[K] {
	in := input[K]{make([]K, len(records)), make([]float64, len(records)), int(truth.Total), map[K]*streamtest.Values{}}
	for i, record := range records {
		in.keys[i], in.values[i] = keyOf(record.Key), record.Value
	}
	for key, values := range truth.Keys {
		in.heavy[keyOf(key)] = values
	}
	return in
}

// newContenders returns the DDSketch map first, as the yardstick.
func newContenders[K comparable](seed uint64) []contender[K] {
	fine, coarse := squad.DefaultConfig(), squad.DefaultConfig()
	fine.Seed, coarse.Seed, coarse.Epsilon = seed, seed, 0.025
	return []contender[K]{
		sketchMap[K]{}, exactMap[K]{}, summarised[K]{must(squad.New[K](fine))}, summarised[K]{must(squad.New[K](coarse))},
	}
}

var contenderNames = [...]string{"DDSketch map", "exact map", "SQUAD", "SQUAD, ε = 0.025"}

// compare lets the contenders take turns. It prints the median of the rounds,
// but of the errors the worst.
func compare[K comparable](b *testing.B, in input[K]) {
	var cells [rowCount][len(contenderNames)][]float64
	for b.Loop() {
		for round := range uint64(baselineRounds) {
			for column := range contenderNames {
				got := in.judge(b, func() contender[K] { return newContenders[K](round)[column] })
				for row, value := range got {
					cells[row][column] = append(cells[row][column], value)
				}
				last := len(cells[rateRow][0]) - 1
				cells[ratioRow][column][last] = got[rateRow] / cells[rateRow][0][last]
			}
		}
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprint(table, "\n", b.Name())
	for _, name := range contenderNames {
		fmt.Fprint(table, "\t", name)
	}
	for row, columns := range cells {
		fmt.Fprint(table, "\n", rowNames[row])
		for _, rounds := range columns {
			if row >= firstErrorRow {
				fmt.Fprintf(table, "\t%.2g", slices.Max(rounds))
			} else {
				fmt.Fprintf(table, "\t%.2f (%.1f-%.1f)", median(rounds), slices.Min(rounds), slices.Max(rounds))
			}
		}
	}
	fmt.Fprintln(table)
	if err := table.Flush(); err != nil {
		b.Fatal(err)
	}
}

// judge fills a new contender, and returns every row but the ratio.
func (in input[K]) judge(tb testing.TB, start func() contender[K]) (got [rowCount]float64) {
	before := memoryStats()
	c := start()
	filling := cpuTime(func() { c.insert(in.keys[:in.length], in.values[:in.length]) })
	got[rateRow] = float64(in.length) / 1e6 / filling.Seconds()
	got[heapRow] = (float64(memoryStats().HeapAlloc) - float64(before.HeapAlloc)) / 1e6

	var answer map[K]estimates
	got[queryRow] = 1e3 * cpuTime(func() { answer = c.top() }).Seconds()
	for key, values := range in.heavy {
		estimated, found := answer[key]
		if !found {
			tb.Fatalf("%T missed the heavy key %v", c, key)
		}
		for i, q := range topQuantiles {
			got[firstErrorRow+i] = max(got[firstErrorRow+i], values.RankError(q, estimated[i]))
		}
	}

	var after runtime.MemStats
	runtime.ReadMemStats(&before)
	c.insert(in.keys[in.length:], in.values[in.length:])
	runtime.ReadMemStats(&after)
	got[allocationRow] = float64(after.Mallocs - before.Mallocs)
	return got
}

// memoryStats collects first, so that the heap is what is live.
func memoryStats() (stats runtime.MemStats) {
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats
}
