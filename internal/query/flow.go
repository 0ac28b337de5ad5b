package query

import (
	"encoding/json"
	"math"
	"slices"

	"xdpquant/internal/flow"
	"xdpquant/internal/summary/outcomes"
)

// Flow is one row of a result.
type Flow struct {
	flow.Label
	// Count covers all outcomes.
	Count   float64 `json:"count"`
	Share   float64 `json:"share"`
	Samples uint64  `json:"samples"`
	// Heavy tells whether the flow reaches theta, which the guarantee needs.
	Heavy bool `json:"heavy"`
	// These are parts of Count. They are nil if some of it is from before outcomes were kept.
	Unanswered *float64 `json:"unanswered"`
	Refused    *float64 `json:"refused"`
	Resent     *float64 `json:"resent"`
	Overlapped *float64 `json:"overlapped"`
	// Errors is the part of Count whose answers said that the server failed. It is nil where that cannot be seen.
	Errors *float64 `json:"errors"`
	// Waiting counts the requests or SYNs that are overdue now. They are no part of Count. It is nil for other kinds, and where it is not known.
	Waiting *float64 `json:"waiting"`
	// Min is the least exact latency, if there is one.
	Min       *float64   `json:"min"`
	Marks     Marks      `json:"marks"`
	Quantiles []Quantile `json:"quantiles"`
	Histogram []Bucket   `json:"histogram,omitempty"`
	// Unjudged is the part of Count whose long wait or silence may have been no fault of the server.
	Unjudged float64   `json:"unjudged,omitempty"`
	Symptoms []Symptom `json:"symptoms,omitempty"`
	// LacksSymptoms is set if some of Count is from before they were kept.
	LacksSymptoms bool `json:"-"`
	// Judged has the quantiles without those waits, if the query asks for them and the row has any.
	Judged *Flow `json:"-"`
}

// HasOutcomes reports whether the row knows how its timings ended.
func (f Flow) HasOutcomes() bool { return f.Unanswered != nil }

// Failed is the part of Count that was unanswered, refused or an error, as far as that is known. The row must have outcomes.
func (f Flow) Failed() float64 {
	failed := *f.Unanswered + *f.Refused
	if f.Errors != nil {
		failed += *f.Errors
	}
	return min(failed, f.Count)
}

// Marks are the reasons why a row's figures may not mean what they seem to.
type Marks []string

// The marks.
const (
	Guessed    = "guessed"
	Overlapped = "overlapped"
	Push       = "push"
	Truncated  = "truncated"
	Unjudged   = "unjudged"
	OneWay     = "one-way"
)

// The shares of a row's count from which it is marked.
const (
	traitShare   = 0.5
	overlapShare = 0.02
	// Fewer unjudged waits move no quantile up to p99.9, and would make no finding.
	unjudgedShare, leastUnjudged = 0.001, 3
)

// Doubts are the marks that leave no latency of a row sure. The others set only some waits apart.
func (m Marks) Doubts() Marks {
	return slices.DeleteFunc(slices.Clone(m), func(mark string) bool { return mark == Push || mark == Unjudged })
}

// MarshalJSON writes a list even if there are no marks.
func (m Marks) MarshalJSON() ([]byte, error) { return json.Marshal(append([]string{}, m...)) }

func marksOf(counts outcomes.Counts, unjudgedRecords uint64) Marks {
	marks := Marks{}
	if counts.Guessed >= traitShare*counts.All {
		marks = append(marks, Guessed)
	}
	if counts.Overlapped >= overlapShare*counts.All {
		marks = append(marks, Overlapped)
	}
	if counts.Push >= traitShare*counts.All {
		marks = append(marks, Push)
	} else if counts.Unjudged >= unjudgedShare*counts.All && unjudgedRecords >= leastUnjudged {
		marks = append(marks, Unjudged)
	}
	if counts.Cut >= overlapShare*counts.All {
		marks = append(marks, Truncated)
	}
	if counts.OneWay >= traitShare*counts.All {
		marks = append(marks, OneWay)
	}
	return marks
}

// newFlow fills in all but the label and the share.
func newFlow[K comparable](row *outcomes.Row[K], settings Parameters, query Query) Flow {
	weight := settings.Weight
	f := Flow{
		Count: weight.round(row.All), Samples: row.Records, Heavy: row.Heavy, Min: finite(row.Min()),
		Marks: marksOf(row.Counts, row.UnjudgedRecords), Quantiles: make([]Quantile, len(query.Quantiles)),
		Unjudged: weight.round(min(row.Unjudged, row.All)), Symptoms: symptomsOf(row.Signs, weight), LacksSymptoms: row.Unread,
	}
	if judged := row.Judged(); judged != nil && query.Judging {
		f.Judged = new(newFlow(judged, settings, query))
		f.Judged.Samples = judged.RankedRecords
	}
	if !row.Partial {
		// A part and the whole can be estimates of different summaries.
		part := func(estimate float64) *float64 { return new(weight.round(min(estimate, row.All))) }
		f.Unanswered, f.Refused, f.Resent, f.Overlapped = part(row.Unanswered), part(row.Refused), part(row.Resent), part(row.Overlapped)
		if row.KnowsErrors() {
			f.Errors = part(row.Errors)
		}
	}
	if row.Ranked() == 0 {
		for i, q := range query.Quantiles {
			f.Quantiles[i] = Quantile{Q: q, Empty: true}
		}
		return f
	}
	distribution := row.Distribution()
	if row.LowestChance > 0 && row.LowestChance < 1 {
		distribution.AllowFor(row.LowestChance, weight.ofPacket())
	}
	for i, q := range query.Quantiles {
		doubt := row.Overlapped / row.Ranked()
		if records := float64(row.RankedRecords); query.AsSample {
			doubt += Deviations(settings.Delta)*math.Sqrt(q*(1-q)/records) + 1/records
		}
		estimate, atLeast := distribution.Quantile(q, doubt)
		if estimate.Value >= flow.Never {
			slowest, found := distribution.Below(flow.Never)
			if !found {
				f.Quantiles[i] = Quantile{Q: q, Empty: true}
				continue
			}
			estimate.Value, estimate.Low = slowest, min(estimate.Low, slowest)
		}
		if slices.Contains(f.Marks, Overlapped) {
			// Among so many, requests that seem to stand alone are mispaired too.
			estimate.High = math.Inf(1)
		}
		f.Quantiles[i] = Quantile{Q: q, Value: estimate.Value, Low: finite(estimate.Low), High: finite(estimate.High), AtLeast: atLeast}
	}
	if query.Histogram {
		f.Histogram = histogram(shownPoints(distribution))
	}
	return f
}

func finite(bound float64) *float64 {
	if math.IsInf(bound, 0) {
		return nil
	}
	return &bound
}

// ofPacket is what a full-sized packet weighs.
func (w Weight) ofPacket() float64 {
	if w == Bytes {
		return 1500
	}
	return 1
}

// Deviations are how many standard errors a normal figure exceeds, either way, with the chance delta.
func Deviations(delta float64) float64 { return math.Sqrt2 * math.Erfcinv(max(delta, 1e-15)) }
