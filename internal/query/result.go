package query

import (
	"cmp"
	"math"
	"slices"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/stats"
	"xdpquant/internal/summary/outcomes"
)

// Nanoseconds is the Unit of latencies measured on packets.
const Nanoseconds = "ns"

// Heading says what a result is about.
type Heading struct {
	Kind string `json:"kind"`
	By   string `json:"by"`
	Unit string `json:"unit"`
	Parameters
}

// Result is the answer to a Query, in the shape of its JSON.
type Result struct {
	Heading
	// Total and Samples cover the whole summary, not only the flows listed.
	Total   float64 `json:"total"`
	Samples uint64  `json:"samples"`
	// Endpoint is the one that the query asked about, if any.
	Endpoint string `json:"endpoint,omitempty"`
	// Quantiles are those that each flow has, so that even no flows have columns.
	Quantiles []float64 `json:"q"`
	// Incomplete is set when records were lost before they reached the summary.
	Incomplete bool `json:"incomplete"`
	// Lost counts those of a live measurement, within its Span.
	Lost uint64 `json:"lost,omitempty"`
	// Forgotten is the most weight of each sort of failure that a row may lack,
	// where more keys failed than can be tracked.
	Forgotten float64 `json:"forgotten,omitempty"`
	// Span is the time really covered; a file has none.
	Span *Span `json:"span,omitempty"`
	// Earlier is set if the instance ran before the Span, so that Probe counts more.
	Earlier bool `json:"earlier,omitempty"`
	// More is set when the query's limit left flows out.
	More  bool   `json:"more"`
	Flows []Flow `json:"flows"`
	// Waits may be of keys that have no row.
	Waits []Waits `json:"-"`
	// Narrowed is set if --only or --except chose among the rows.
	Narrowed bool `json:"narrowed,omitempty"`
	// OwnerHint says what to grant, if privileges hid an owner.
	OwnerHint string `json:"owner_hint,omitempty"`
	// Filter is set if a file's records were sampled.
	Filter *Filter `json:"filter,omitempty"`
	// Skipped counts the bad rows of a records file.
	Skipped *int `json:"skipped,omitempty"`
	// LeftOut counts the lines of a log that are no timed requests.
	LeftOut int `json:"left_out,omitempty"`
	// Counters are the matcher's, for a capture.
	Counters *stats.Counters `json:"counters,omitempty"`
	// Probe is the state of the kernel side, for a live measurement.
	Probe *stats.Probe `json:"probe,omitempty"`
}

// NewResult turns a summary's answer, of query.Candidates rows or more, into a
// result. It does the sorting, so call it outside any lock. It uses the rows up.
func NewResult[K comparable](heading Heading, answer outcomes.Answer[K], label func(K) flow.Label, query Query) Result {
	result := Result{
		Heading: heading, Total: heading.Weight.round(answer.Total), Samples: answer.Records,
		Forgotten: heading.Weight.round(answer.Forgotten), Quantiles: query.Quantiles, Flows: []Flow{}, Narrowed: !query.Filter.IsEmpty(),
	}
	if query.Endpoint != nil {
		result.Endpoint = query.Endpoint.String()
	}
	result.More = query.Limit > 0 && len(answer.Rows) > query.Limit
	for i, row := range answer.Rows {
		answer.Rows[i] = nil // Its sorted values are many times the size of its figures.
		// Light flows only fill spare rows: ranked by latency, the many
		// one-packet flows would crowd out those that matter.
		if result.More && i >= query.Limit && (query.SortQuantile == 0 || !row.Heavy) && (!query.AllFailing || !hasFailed(row)) {
			continue
		}
		listed := newFlow(row, heading.Parameters, query)
		listed.Label, listed.Share = label(row.Key), min(1, row.All/answer.Total)
		result.Flows = append(result.Flows, listed)
	}
	sortFlows(result.Flows, query)
	if result.More && !query.AllFailing {
		result.Flows = result.Flows[:query.Limit]
	}
	result.More = result.More || answer.Short
	return result
}

func hasFailed[K comparable](row *outcomes.Row[K]) bool {
	return row.Records > 2 && row.Unanswered+row.Refused+row.Resent+row.Errors > 0 || len(row.Signs) > 0
}

// Labels returns those of the rows, to be filled in.
func (r *Result) Labels() (labels []*flow.Label) {
	for i := range r.Flows {
		labels = append(labels, &r.Flows[i].Label)
	}
	return labels
}

// round makes estimates of things that are counted whole numbers.
func (w Weight) round(estimate float64) float64 {
	if w != Weighted {
		return math.Round(estimate)
	}
	return estimate
}

func sortFlows(flows []Flow, query Query) {
	if column := slices.Index(query.Quantiles, query.SortQuantile); column >= 0 {
		slices.SortStableFunc(flows, func(a, b Flow) int {
			return cmp.Compare(b.Quantiles[column].Slowness(), a.Quantiles[column].Slowness())
		})
	} else if query.SortKey {
		slices.SortFunc(flows, func(a, b Flow) int { return cmp.Compare(a.Key, b.Key) })
	} else {
		slices.SortStableFunc(flows, func(a, b Flow) int {
			return cmp.Or(outcomes.HeavyFirst(a.Heavy, b.Heavy), cmp.Compare(b.Count, a.Count))
		})
	}
}

// Span is the time that an answer covers.
type Span struct {
	From    time.Time `json:"from"`
	To      time.Time `json:"to"`
	Seconds float64   `json:"seconds"`

	// Start is From, on the clock of the monitor that made it.
	Start time.Duration `json:"-"`
}
