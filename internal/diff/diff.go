// Package diff tells whether two measurements differ by more than chance.
package diff

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
)

// Change is a verdict on a figure, or on a key.
type Change string

// The changes.
const (
	Failing   Change = "failing"
	Slower    Change = "slower"
	Vanished  Change = "vanished"
	New       Change = "new"
	Recovered Change = "recovered"
	Faster    Change = "faster"
	// Unsure is a figure that has moved beyond the threshold, but not beyond the intervals.
	Unsure Change = "unsure"
	Same   Change = "same"
)

var worstFirst = []Change{Failing, Slower, Vanished, New, Recovered, Faster, Unsure, Same}

func byBadness(a, b Change) int {
	return cmp.Compare(slices.Index(worstFirst, a), slices.Index(worstFirst, b))
}

// IsRegression reports whether the change is real, and for the worse.
func (c Change) IsRegression() bool { return c == Failing || c == Slower }

// Diff is in the shape of its JSON.
type Diff struct {
	By        string    `json:"by"`
	Unit      string    `json:"unit"`
	Quantiles []float64 `json:"q"`
	// Threshold is the least change that counts, as a share of the lower figure.
	Threshold float64 `json:"threshold"`
	// Compared and Regressions count the rows before any limit.
	Compared    int   `json:"compared"`
	Regressions int   `json:"regressions"`
	Incomplete  bool  `json:"incomplete"`
	Rows        []Row `json:"rows"`
}

// Row is one key in one kind. A side that lacks the key is nil.
type Row struct {
	flow.Label
	Kind string `json:"kind"`
	// Change is the worst of those of Quantiles, Failures and Symptoms.
	Change    Change   `json:"change"`
	Quantiles []Change `json:"quantiles,omitempty"`
	Failures  Change   `json:"failures,omitempty"`
	// Symptoms has the findings of an overview that came or went, as far as the other figures do not show them.
	Symptoms map[string]Change `json:"symptoms,omitempty"`
	Before   *query.Flow       `json:"before"`
	After    *query.Flow       `json:"after"`
}

// Labels returns those of the rows, to be filled in.
func (d *Diff) Labels() (labels []*flow.Label) {
	for i := range d.Rows {
		labels = append(labels, &d.Rows[i].Label)
	}
	return labels
}

// Add compares the answers to one query, which must have had AsSample and no limit.
func (d *Diff) Add(before, after query.Result) {
	d.By, d.Unit, d.Quantiles = after.By, after.Unit, after.Quantiles
	d.Incomplete = d.Incomplete || before.Incomplete || after.Incomplete
	old := map[string]*query.Flow{}
	for i := range before.Flows {
		old[before.Flows[i].Key] = &before.Flows[i]
	}
	for i := range after.Flows {
		now := &after.Flows[i]
		row := Row{Label: now.Label, Kind: after.Kind, Change: New, Before: old[now.Key], After: now}
		if delete(old, now.Key); row.Before != nil {
			compareSymptoms(&row, before.Waits, after.Waits)
			d.compare(&row, query.Deviations(max(before.Delta, after.Delta)))
		}
		d.Rows = append(d.Rows, row)
	}
	for _, was := range old {
		d.Rows = append(d.Rows, Row{Label: was.Label, Kind: before.Kind, Change: Vanished, Before: was})
	}
}

// Finish puts the worst first, and keeps so many rows and every regression; 0 keeps all.
func (d *Diff) Finish(limit int) {
	count := func(r Row) float64 { return cmp.Or(r.After, r.Before).Count }
	slices.SortFunc(d.Rows, func(a, b Row) int {
		return cmp.Or(byBadness(a.Change, b.Change), cmp.Compare(count(b), count(a)), cmp.Compare(a.Key, b.Key), cmp.Compare(a.Kind, b.Kind))
	})
	for _, row := range d.Rows {
		if d.Compared++; row.Change.IsRegression() {
			d.Regressions++
		}
	}
	if limit > 0 {
		d.Rows = d.Rows[:min(max(limit, d.Regressions), d.Compared)]
	}
	d.Rows = append([]Row{}, d.Rows...)
}

func (d *Diff) compare(row *Row, deviations float64) {
	row.Change = Same
	for i, before := range row.Before.Quantiles {
		row.Quantiles = append(row.Quantiles, d.compareQuantiles(before, row.After.Quantiles[i]))
	}
	changes := slices.Concat([]Change{Same}, row.Quantiles, slices.Collect(maps.Values(row.Symptoms)))
	if row.Before.HasOutcomes() && row.After.HasOutcomes() {
		row.Failures = d.compareFailures(row.Before, row.After, deviations)
		changes = append(changes, row.Failures)
	}
	// Errors are quick.
	if row.Change = slices.MinFunc(changes, byBadness); row.Change == Faster && row.Failures == Unsure && FailedShare(row.After) > FailedShare(row.Before) {
		row.Change = Unsure
	}
}

func (d *Diff) exceeds(more, less float64) bool { return more-less > d.Threshold*math.Abs(less) }

func (d *Diff) compareQuantiles(before, after query.Quantile) Change {
	above := func(high, low query.Quantile) bool {
		return high.Low != nil && low.High != nil && *high.Low > *low.High
	}
	switch rose := d.exceeds(after.Value, before.Value); {
	case before.Empty != after.Empty:
		return Unsure
	// A lower bound may be any amount above a figure that looks the same.
	case !rose && !d.exceeds(before.Value, after.Value) && before.AtLeast != after.AtLeast:
		return Unsure
	case !rose && !d.exceeds(before.Value, after.Value):
		return Same
	case rose && above(after, before):
		return Slower
	case !rose && above(before, after):
		return Faster
	}
	return Unsure
}

// FailedShare is the part of a row that was unanswered, refused or an error. The row must have outcomes.
func FailedShare(f *query.Flow) float64 { return f.Failed() / f.Count }

func (d *Diff) compareFailures(before, after *query.Flow, deviations float64) Change {
	was, now := FailedShare(before), FailedShare(after)
	wasLow, wasHigh := wilson(was, float64(before.Samples), deviations)
	nowLow, nowHigh := wilson(now, float64(after.Samples), deviations)
	switch {
	case !d.exceeds(now, was) && !d.exceeds(was, now):
		return Same
	// Had most answers been errors before, nobody would have missed it.
	case nowLow > wasHigh && (!mayHide(before, after) || 2**after.Errors >= after.Count):
		return Failing
	case nowHigh < wasLow && !mayHide(after, before):
		return Recovered
	}
	return Unsure
}

// mayHide reports whether a row's unknown errors could be what makes the other fail more.
func mayHide(f, other *query.Flow) bool {
	return f.Errors == nil && other.Errors != nil && 2**other.Errors > other.Failed()
}

// wilson returns the score interval of a share.
func wilson(share, samples, deviations float64) (low, high float64) {
	weight := deviations * deviations / samples
	middle, half := share+weight/2, math.Sqrt(weight*share*(1-share)+weight*weight/4)
	return (middle - half) / (1 + weight), (middle + half) / (1 + weight)
}
