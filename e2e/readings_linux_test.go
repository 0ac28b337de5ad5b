package e2e

import (
	"math"
	"slices"
	"testing"
	"time"

	"xdpquant/internal/lab"
)

// reading is one observer's row, to be held to the truth.
type reading struct {
	row
	t    *testing.T
	what string
	by   observer
}

// tally is how many timings ended, and how many of those failed in each way.
type tally struct{ count, unanswered, refused int }

func (r reading) wantTally(want tally) reading {
	r.t.Helper()
	r.wantBetween("count", r.Count, want.count, want.count)
	r.wantBetween("unanswered", r.Unanswered, want.unanswered, want.unanswered)
	r.wantBetween("refused", r.Refused, want.refused, want.refused)
	return r
}

// wantBetween holds an estimate to a truth from least to most: exactly at p = 1,
// but for the timings that an eviction has doubled or dropped.
func (r reading) wantBetween(field string, got float64, least, most int) {
	r.t.Helper()
	low, high := float64(least)-samplingNoise(float64(least), r.by.sample), float64(most)+samplingNoise(float64(most), r.by.sample)
	if got >= math.Floor(low) && got <= math.Ceil(high) {
		return
	}
	// A request and its segment, or a SYN and the data behind it.
	const timingsOfAConnection = 2
	if moved := float64(timingsOfAConnection * r.by.sh.status().Counters.Evictions); most == 0 || got < low-moved || got > high+moved {
		r.t.Errorf("%s: %s is %g, want %.0f to %.0f", r.what, field, got, low, high)
	}
}

func (r reading) wantNoMarks() reading {
	r.t.Helper()
	if r.Marks == nil || len(r.Marks) > 0 {
		r.t.Errorf("%s: the marks are %q, want an empty list", r.what, r.Marks)
	}
	return r
}

func (r reading) quantile(q float64) quantile {
	r.t.Helper()
	at := slices.IndexFunc(r.Quantiles, func(found quantile) bool { return found.Q == q })
	if at < 0 {
		r.t.Fatalf("%s: no quantile %g in %+v", r.what, q, r.row)
	}
	return r.Quantiles[at]
}

// wantTimings holds quantiles to what the two ends timed. However busy the
// machine, a request takes no less than the server held it and the wires on that
// side add, and no more than the client waited, less the wires on its side.
func (r reading) wantTimings(timings []timing, ranks ...float64) reading {
	r.t.Helper()
	var least, most lab.Durations
	for _, timed := range timings {
		least, most = append(least, timed.held+r.by.toServer), append(most, timed.waited-r.by.toClient)
	}
	slices.Sort(least)
	slices.Sort(most)
	for _, q := range ranks {
		r.wantQuantile(q, least, most)
	}
	return r
}

// wantQuantile checks an estimate and its interval, for a truth between two distributions.
func (r reading) wantQuantile(q float64, least, most lab.Durations) {
	r.t.Helper()
	lowRank, highRank := q, q
	if r.by.sample < 1 {
		samples := r.by.sample * float64(len(least))
		lowRank, highRank = farthestRank(q, 0, samples), farthestRank(q, 1, samples)
	}
	rankError := sketchError + strays/float64(len(least))
	low, high := least.Quantile(lowRank-rankError)-clockSlack, most.Quantile(highRank+rankError)+clockSlack
	got := r.quantile(q)
	if value := time.Duration(got.Value); value < low || value > high || got.AtLeast {
		r.t.Errorf("%s: quantile %g is %v, at least: %t; want %v to %v", r.what, q, value, got.AtLeast, low, high)
	}
	if truth := most.Quantile(q + rankError); got.Low != nil && time.Duration(*got.Low) > truth+clockSlack {
		r.t.Errorf("%s: quantile %g is at most %v, below its interval from %v", r.what, q, truth, time.Duration(*got.Low))
	}
	if truth := least.Quantile(q - rankError); got.High != nil && time.Duration(*got.High) < truth-clockSlack {
		r.t.Errorf("%s: quantile %g is at least %v, above its interval up to %v", r.what, q, truth, time.Duration(*got.High))
	}
}

// wantLowerBound checks a quantile whose rank reaches into requests that had no answer.
func (r reading) wantLowerBound(q float64, least, most time.Duration) {
	r.t.Helper()
	got := r.quantile(q)
	if value := time.Duration(got.Value); !got.AtLeast || got.High != nil || value < least || value > most {
		r.t.Errorf("%s: quantile %g is %v, at least: %t, with an upper end: %t; want a lower bound of %v to %v",
			r.what, q, value, got.AtLeast, got.High != nil, least, most)
	}
}
