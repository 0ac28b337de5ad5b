package main

import (
	"runtime"
	"runtime/debug"
	"slices"

	"xdpquant/eval/chart"
	"xdpquant/internal/squad"
	"xdpquant/internal/squad/streamtest"
)

const timedRounds, timedLength = 3, 3_000_000

var (
	timedEpsilons = []float64{0.0025, 0.01, 0.025, 0.1}
	epsilonAxis   = chart.Axis{Label: "ε", Ticks: timedEpsilons}
)

// A trial is a variant with the records that it is timed on.
type trial struct {
	variant
	records []streamtest.Record
	heavy   int // the keys that a query asks for
}

func trialsOf(variants []variant, records []streamtest.Record) []trial {
	heavy := len(truthOf(records).Keys)
	var trials []trial
	for _, v := range variants {
		trials = append(trials, trial{v, records, heavy})
	}
	return trials
}

func speedAgainstEpsilon() chart.Figure {
	// With a single key, a summary is little more than its sketch: the building
	// block that the paper compares with.
	sketches := []variant{{"one Random", randomSquad.config}, {"one GK", quasi.config}}
	figure := make(chart.Figure, 2)
	for _, from := range []source{webSearch, reference} {
		records := from.records(timedLength)
		oneKey := slices.Clone(records)
		for i := range oneKey {
			oneKey[i].Key = 0
		}
		updates, queries := timePanels(from.name, append(trialsOf(algorithms, records), trialsOf(sketches, oneKey)...))
		figure[0], figure[1] = append(figure[0], updates), append(figure[1], queries)
	}
	return figure
}

func speedWithFilter() chart.Figure {
	variants := []variant{filtered(1), filtered(0.1), filtered(0.01), square}
	var row []*chart.Panel
	for _, from := range []source{webSearch, reference} {
		updates, _ := timePanels(from.name, trialsOf(variants, from.records(timedLength)))
		row = append(row, updates)
	}
	return chart.Figure{row}
}

// timePanels lets the trials take turns, so that a slow spell of the machine
// falls on all of them, and plots the medians.
func timePanels(name string, trials []trial) (updates, queries *chart.Panel) {
	// Collect only between trials. The runtime then keeps its pages, so that no
	// trial pays for the kernel to hand them back.
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	updates = &chart.Panel{Title: name + ", updates", X: epsilonAxis, Y: chart.Axis{Label: "million records/s"}}
	queries = &chart.Panel{Title: name + ", p90 of every heavy key", X: epsilonAxis, Y: chart.Axis{Label: "query time (ms)"}}
	for _, epsilon := range timedEpsilons {
		rates, times := make([][]float64, len(trials)), make([][]float64, len(trials))
		for range timedRounds {
			for i, t := range trials {
				rate, milliseconds := t.time(epsilon)
				rates[i], times[i] = append(rates[i], rate), append(times[i], milliseconds)
			}
		}
		for i, t := range trials {
			updates.Add(t.name, epsilon, median(rates[i]))
			queries.Add(t.name, epsilon, median(times[i]))
		}
	}
	return updates, queries
}

func (t trial) time(epsilon float64) (millionsPerSecond, queryMilliseconds float64) {
	runtime.GC()
	var summary squad.Summary[uint64]
	filling := cpuTime(func() { summary = summarise(t.at(epsilon), t.records) })
	asking := cpuTime(func() {
		for _, item := range summary.Top(t.heavy, nil).Items {
			item.Distribution.Quantile(0.9)
		}
	})
	return float64(len(t.records)) / 1e6 / filling.Seconds(), 1e3 * asking.Seconds()
}
