package main

import (
	"fmt"
	"slices"

	"xdpquant/eval/chart"
	"xdpquant/internal/squad"
	"xdpquant/internal/squad/streamtest"
)

var epsilons = []float64{0.0025, 0.005, 0.01, 0.025, 0.05, 0.1}

// filterEpsilon is the paper's, in its experiments on the filter.
const filterEpsilon = 0.025

var (
	memoryAxis = chart.Axis{Label: "memory (MB)"}
	worstAxis  = chart.Axis{Label: "worst rank error"}
)

// withControl tells what SQUAD owes to its reservoir from what it owes to its sketch.
var withControl = append(slices.Clone(algorithms), variant{"QUASI (tail)", squad.Config{Algorithm: squad.QUASI, Sketch: squad.Tail}})

func megabytes(summary squad.Summary[uint64]) float64 { return float64(summary.Bytes()) / 1e6 }

func errorAgainstMemory() chart.Figure {
	fmt.Println("The points of a series are at epsilon", epsilons)
	for _, algorithm := range withControl {
		fmt.Printf("%s, the most MB on any stream:", algorithm.name)
		for _, epsilon := range epsilons {
			fmt.Printf(" %.0f", squad.MaxBytes[uint64](algorithm.at(epsilon))/1e6)
		}
		fmt.Println()
	}
	var figure chart.Figure
	for _, from := range []source{webSearch, hadoop, returning} {
		figure = append(figure, errorPanels(from))
	}
	return figure
}

func errorPanels(from source) []*chart.Panel {
	quantiles := []float64{0.5, 0.9, 0.99}
	records := from.records(traceLength)
	truth := truthOf(records)
	describe(from.name, records, truth)
	var panels []*chart.Panel
	for _, q := range quantiles {
		panels = append(panels, &chart.Panel{Title: fmt.Sprintf("%s, p%g", from.name, 100*q), X: memoryAxis, Y: worstAxis})
	}
	type outcome struct {
		megabytes float64
		errors    [][]float64
	}
	for _, algorithm := range withControl {
		outcomes := inParallel(epsilons, func(epsilon float64) outcome {
			summary := summarise(algorithm.at(epsilon), records)
			return outcome{megabytes(summary), rankErrors(summary, truth, quantiles...)}
		})
		var shares []float64
		for i, got := range outcomes {
			for column, errors := range got.errors {
				panels[column].Add(algorithm.name, got.megabytes, slices.Max(errors))
				shares = append(shares, slices.Max(errors)/epsilons[i])
			}
		}
		fmt.Printf("  %s errs by at most %.2f of epsilon\n", algorithm.name, slices.Max(shares))
	}
	return panels
}

func memoryAgainstAlpha() chart.Figure {
	// Alpha 1 stands for no filter. That run gets as many records as the filter
	// lets through, so that alpha alone differs.
	alphas := []float64{0.5, 0.6, 0.7, 0.8, 0.9, 1}
	const sample = 0.5
	records := hadoop.records(20_000_000) // enough to fill SQUARE's reservoir
	thinned := slices.Collect(streamtest.Sampled(1, slices.Values(records), func(int) float64 { return sample }))
	alphaAxis := chart.Axis{Label: "α (1 is no filter)", Linear: true, Ticks: alphas}
	addedAxis := chart.Axis{Label: "memory added (%)", Linear: true, Ticks: []float64{0, 100, 200, 300, 400}}
	absolute := &chart.Panel{Title: "Hadoop, ε = 0.025", X: alphaAxis, Y: memoryAxis}
	relative := &chart.Panel{Title: "The same, relative", X: alphaAxis, Y: addedAxis}
	for _, algorithm := range algorithms {
		sizes := inParallel(alphas, func(alpha float64) float64 {
			config := algorithm.at(filterEpsilon)
			if alpha == 1 {
				return megabytes(summarise(config, thinned))
			}
			config.Sample, config.Alpha = sample, alpha
			return megabytes(summarise(config, records))
		})
		for i, size := range sizes {
			absolute.Add(algorithm.name, alphas[i], size)
			relative.Add(algorithm.name, alphas[i], 100*(size/sizes[len(sizes)-1]-1))
		}
	}
	return chart.Figure{{absolute, relative}}
}

func filtered(sample float64) variant {
	return variant{fmt.Sprintf("SQUAD, p = %g", sample), squad.Config{Algorithm: squad.SQUAD, Sample: sample}}
}

func errorAgainstLength() chart.Figure {
	lengths := []int{1e4, 3e4, 1e5, 3e5, 1e6, 3e6, 1e7, 3e7}
	records := hadoop.records(slices.Max(lengths))
	truths := inParallel(lengths, func(length int) streamtest.Truth { return truthOf(records[:length]) })
	lengthAxis := chart.Axis{Label: "stream length (million records)", Ticks: []float64{0.01, 0.1, 1, 10}}
	average := &chart.Panel{Title: "Hadoop, p50, mean", X: lengthAxis, Y: chart.Axis{Label: "mean rank error"}}
	worst := &chart.Panel{Title: "Hadoop, p50, worst", X: lengthAxis, Y: worstAxis}
	for _, sample := range []float64{1, 0.1, 0.01, 0.001} {
		filter := filtered(sample)
		fmt.Printf("%s: the bound holds from %.2g records\n", filter.name, filter.at(filterEpsilon).Convergence())
		runs := inParallel([]uint64{1, 2, 3, 4}, func(seed uint64) [][]float64 {
			config := filter.at(filterEpsilon)
			config.Seed = seed
			return medianErrors(config, records, truths)
		})
		for i, length := range lengths {
			var errors []float64
			for _, run := range runs {
				errors = append(errors, run[i]...)
			}
			average.Add(filter.name, float64(length)/1e6, mean(errors))
			worst.Add(filter.name, float64(length)/1e6, slices.Max(errors))
		}
	}
	for _, length := range []int{slices.Min(lengths), slices.Max(lengths)} {
		average.Add("ε = 0.025", float64(length)/1e6, filterEpsilon)
		worst.Add("ε = 0.025", float64(length)/1e6, filterEpsilon)
	}
	return chart.Figure{{average, worst}}
}

// medianErrors judges one summary at p50 each time it has read as far as a truth.
func medianErrors(config squad.Config, records []streamtest.Record, truths []streamtest.Truth) [][]float64 {
	summary := must(squad.New[uint64](config))
	var errors [][]float64
	read := 0
	for _, truth := range truths {
		insertAll(summary, records[read:int(truth.Total)])
		read = int(truth.Total)
		errors = append(errors, rankErrors(summary, truth, 0.5)[0])
	}
	return errors
}
