package main

import (
	"slices"
	"strings"
	"testing"
	"time"

	"xdpquant/internal/squad/streamtest"
)

func TestRankErrorsSeeWrongAndMissingKeys(t *testing.T) {
	var whole, part []streamtest.Record
	for i := range 100 {
		whole = append(whole, streamtest.Record{Key: 1, Value: float64(i), Weight: 1}, streamtest.Record{Key: 2, Weight: 1})
		if i < 50 {
			part = append(part, whole[2*i])
		}
	}
	// Key 1's median is taken from its lower half, and key 2 was never seen.
	got := rankErrors(summarise(defaultSquad.at(0.01), part), truthOf(whole), 0.5)[0]
	if want := []float64{0.25, 0.5}; !slices.Equal(got, want) {
		t.Errorf("the errors are %v, want %v", got, want)
	}
}

func TestContendersAnswerWithinTheirAccuracy(t *testing.T) {
	records := reference.records(50_000)
	in := newInput(records, truthOf(records), numberKey)
	for column, bound := range []float64{0.02, 1e-12, 0.01, 0.025} {
		got := in.judge(t, func() contender[uint64] { return newContenders[uint64](1)[column] })
		if worst := slices.Max(got[firstErrorRow:]); worst > bound || got[heapRow] <= 0 {
			t.Errorf("%s errs by %g in %g MB, want at most %g", contenderNames[column], worst, got[heapRow], bound)
		}
	}
}

func TestCPUTimeLeavesOutWaiting(t *testing.T) {
	const pause = 100 * time.Millisecond
	if got := cpuTime(func() { time.Sleep(pause) }); got <= 0 || got > pause/2 {
		t.Errorf("a sleep of %v took %v of the processor", pause, got)
	}
}

func TestFiguresAreChosenByName(t *testing.T) {
	if all, err := choose(nil); err != nil || len(all) != len(experiments) {
		t.Errorf("no name chose %d figures, with error %v", len(all), err)
	}
	if one, err := choose([]string{"alpha"}); err != nil || len(one) != 1 || one[0].name != "alpha" {
		t.Errorf("alpha chose %v, with error %v", one, err)
	}
	if _, err := choose([]string{"alpha", "beta"}); err == nil || !strings.Contains(err.Error(), `"beta": choose from memory`) {
		t.Errorf("an unknown name gave the error %v", err)
	}
}
