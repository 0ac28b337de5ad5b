package main

import (
	"runtime"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"xdpquant/internal/squad"
	"xdpquant/internal/squad/streamtest"
)

// The paper's evaluation fixes theta, and states no delta.
const theta, delta = 0.01, 0.01

// A variant is a way to summarise, at any epsilon.
type variant struct {
	name   string
	config squad.Config
}

var (
	defaultSquad = variant{"SQUAD (tail)", squad.Config{Algorithm: squad.SQUAD}}
	randomSquad  = variant{"SQUAD (Random)", squad.Config{Algorithm: squad.SQUAD, Sketch: squad.Random}}
	quasi        = variant{"QUASI (GK)", squad.Config{Algorithm: squad.QUASI}}
	square       = variant{"SQUARE", squad.Config{Algorithm: squad.SQUARE}}
	algorithms   = []variant{defaultSquad, randomSquad, quasi, square}
)

func (v variant) at(epsilon float64) squad.Config {
	config := v.config
	config.Theta, config.Epsilon, config.Delta, config.Seed = theta, epsilon, delta, 1
	return config
}

// must is for calls that only a mistake in this program can fail.
func must[T any](result T, err error) T {
	if err != nil {
		panic(err)
	}
	return result
}

func insertAll(summary squad.Summary[uint64], records []streamtest.Record) {
	for i := range records {
		summary.Insert(records[i].Key, records[i].Value, 1, 1)
	}
}

func summarise(config squad.Config, records []streamtest.Record) squad.Summary[uint64] {
	summary := must(squad.New[uint64](config))
	insertAll(summary, records)
	return summary
}

// rankErrors returns, for each quantile, the error of every truly heavy key. A
// key that the summary does not know gets the largest error there can be.
func rankErrors(summary squad.Summary[uint64], truth streamtest.Truth, quantiles ...float64) [][]float64 {
	items := summary.Top(0, func(key uint64) bool { return truth.Keys[key] != nil }).Items
	errors := make([][]float64, len(quantiles))
	for i, q := range quantiles {
		for _, item := range items {
			errors[i] = append(errors[i], truth.Keys[item.Key].RankError(q, item.Distribution.Quantile(q).Value))
		}
		errors[i] = append(errors[i], slices.Repeat([]float64{max(q, 1-q)}, len(truth.Keys)-len(items))...)
	}
	return errors
}

// cpuTime is the processor time that work takes on its own thread. That leaves
// out other processes, and also what the collector does in the background.
func cpuTime(work func()) time.Duration {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	now := func() time.Duration {
		var spent unix.Timespec
		err := unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &spent)
		return must(time.Duration(spent.Nano()), err)
	}
	start := now()
	work()
	return now() - start
}

// inParallel maps inputs to results on every processor. It is not for timings.
func inParallel[In, Out any](inputs []In, work func(In) Out) []Out {
	results := make([]Out, len(inputs))
	running := make(chan struct{}, runtime.GOMAXPROCS(0))
	var group sync.WaitGroup
	for i, input := range inputs {
		running <- struct{}{}
		group.Go(func() {
			results[i] = work(input)
			<-running
		})
	}
	group.Wait()
	return results
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

func mean(values []float64) float64 {
	var sum float64
	for _, value := range values {
		sum += value
	}
	return sum / float64(len(values))
}
