package squad

import (
	"iter"
	"math"
	"slices"
)

// Censored is a distribution in which some values are only lower bounds.
type Censored struct {
	// lowest takes each lower bound at its value, and highest as infinite.
	lowest, highest *Distribution
	bounds          []*Distribution
}

// NewCensored joins distributions of exact values and of lower bounds, of which
// there must be one at least. Unseen is the most weight that all of them may lack.
func NewCensored(values, bounds []*Distribution, unseen float64) Censored {
	if len(values) == 1 && len(bounds) == 0 && unseen == 0 {
		return Censored{lowest: values[0], highest: values[0]}
	}
	return Censored{union(slices.Concat(values, bounds), nil, unseen), union(values, bounds, unseen), bounds}
}

// union joins distributions, and takes all values of the endless ones as infinite.
func union(finite, endless []*Distribution, unseen float64) *Distribution {
	d := &Distribution{exact: unseen == 0, delta: 1, unseen: unseen}
	least, most := math.Inf(1), math.Inf(-1)
	for i, part := range slices.Concat(finite, endless) {
		steps := []step{{value: math.Inf(1), weight: part.weight()}}
		if i < len(finite) {
			steps = part.steps()
			least, most = min(least, part.extreme(0).Value), max(most, part.extreme(1).Value)
		}
		d.join(&account{part.tally, part.recalled, part.missed, part.contents.Spread, steps}, part.threshold)
		d.doubt += part.doubt
		d.exact, d.delta = d.exact && part.exact, min(d.delta, part.delta)
	}
	d.contents.Least, d.contents.Most = least, most
	return d
}

func (d *Distribution) weight() float64 {
	ranks := d.sorted()
	return ranks[len(ranks)-1].least
}

// steps turns the ranks back into what a digest holds.
func (d *Distribution) steps() []step {
	steps := make([]step, len(d.sorted()))
	var below rank
	for i, r := range d.sorted() {
		steps[i], below = step{r.value, r.least - below.least, below.most - below.least}, r
	}
	return steps
}

// AllowFor widens the intervals for a time in which records had only so low a chance, and
// may have left none to show it. Such a record is taken to have the key's mean weight, or
// usual where sampling hides that. Exact speaks only of the records inserted, and stays as it is.
func (c Censored) AllowFor(chance, usual float64) {
	if c.lowest.exact {
		return
	}
	for _, d := range []*Distribution{c.lowest, c.highest} {
		size := usual
		if !d.packetsSampled() {
			size = d.tally.weight / float64(d.tally.records)
		}
		if unseen := size / chance; unseen > d.tally.heaviest {
			d.tally.heaviest, d.tally.squares = unseen, d.tally.squares+unseen*unseen
		}
		if c.highest == c.lowest {
			return
		}
	}
}

// Quantile is Distribution.Quantile with each lower bound at its value, and an
// interval that holds whatever their true values are. If atLeast, the estimate
// is a lower bound itself. Doubt is a share of the values that may be anything.
func (c Censored) Quantile(q, doubt float64) (estimate Estimate, atLeast bool) {
	estimate = c.lowest.Quantile(q)
	if len(c.bounds) > 0 {
		highest := c.highest.Quantile(q)
		estimate.High = highest.High
		atLeast = math.IsInf(highest.Value, 1) || highest.Value > estimate.Value && c.isBound(estimate.Value)
	}
	if doubt > 0 {
		estimate.Low, estimate.High = math.Inf(-1), math.Inf(1)
		if q-doubt > rounding {
			estimate.Low = c.lowest.Quantile(q - doubt).Low
		}
		if q+doubt < 1 {
			estimate.High = c.highest.Quantile(q + doubt).High
		}
	}
	if atLeast {
		estimate.High = math.Inf(1)
	}
	return estimate, atLeast
}

func (c Censored) isBound(value float64) bool {
	return slices.ContainsFunc(c.bounds, func(d *Distribution) bool {
		return slices.ContainsFunc(d.sorted(), func(r rank) bool { return r.value == value })
	})
}

// Points is Distribution.Points, with each lower bound at its value.
func (c Censored) Points() iter.Seq2[float64, float64] { return c.lowest.Points() }

// Below returns the largest value or lower bound that is under a limit.
func (c Censored) Below(limit float64) (largest float64, found bool) {
	for _, r := range slices.Backward(c.lowest.sorted()) {
		if r.value < limit {
			return r.value, true
		}
	}
	return 0, false
}
