// Package query holds the questions that users ask and the answers that they get,
// in the shape of their JSON.
package query

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"xdpquant/internal/filter"
	"xdpquant/internal/flow"
)

// maxQuantiles bounds the work that one query can ask for.
const maxQuantiles = 100

// Query selects flows, and says what to show of each.
type Query struct {
	// Kind and By choose the summary; nil is the monitor's first.
	Kind *flow.Kind
	By   *flow.Grouping
	// Endpoint, if set, keeps only the flows that involve it.
	Endpoint *flow.Endpoint
	// Filter keeps only the rows that it passes.
	Filter filter.Rules
	// Last is how far back to look; 0 is all that is remembered.
	Last time.Duration
	// Limit is the most flows to list; 0 lists all that are tracked.
	Limit     int
	Quantiles []float64
	// Flows come heaviest first, unless SortQuantile is one of Quantiles, for
	// slowest first, or SortKey is set.
	SortQuantile float64
	SortKey      bool
	Histogram    bool

	// The rest is for the answers that an overview or a diff is made from.
	Period Period
	// Keys, unless it is nil, takes the place of Endpoint and Filter.
	Keys map[flow.Key]bool
	// AllFailing lists, beyond the limit, each key that has failed more than once or twice.
	AllFailing bool
	// Judging fills in Flow.Judged.
	Judging bool
	// AsSample widens the intervals by the luck of the run, so that they are of what caused the traffic.
	AsSample bool
}

// Period is a part of the window.
type Period uint8

// Recent is about the last minute, and Earlier the rest. Earlier is empty where there is no window to split.
const (
	Whole Period = iota
	Recent
	Earlier
)

// Request is a Query as it is written on a command line or in a URL. Empty
// fields take their defaults.
type Request struct {
	Kind, By, Endpoint, Sort, Last string
	Limit                          int
	Quantiles, Only, Except        []string
	Histogram                      bool
}

// DefaultLimit is the number of flows that fits a terminal of 24 lines.
const DefaultLimit = 20

// DefaultQuantiles returns the quantiles shown unless others are named.
func DefaultQuantiles() []string { return []string{"p50", "p99", "p99.9"} }

// Parse checks the request.
func (r Request) Parse() (query Query, err error) {
	query = Query{Limit: r.Limit, Histogram: r.Histogram}
	if r.Limit < 0 {
		return Query{}, fmt.Errorf("cannot list %d flows: give a positive number, or 0 for all", r.Limit)
	}
	if query.Kind, err = parseOptional(r.Kind, flow.ParseKind); err != nil {
		return Query{}, err
	}
	if query.By, err = parseOptional(r.By, flow.ParseGrouping); err != nil {
		return Query{}, err
	}
	if query.Endpoint, err = parseOptional(r.Endpoint, flow.ParseEndpoint); err != nil {
		return Query{}, err
	}
	if query.Filter, err = filter.Parse(r.Only, r.Except); err != nil {
		return Query{}, err
	}
	if r.Last != "" {
		if query.Last, err = time.ParseDuration(r.Last); err != nil || query.Last <= 0 {
			return Query{}, fmt.Errorf("--last must be a time above zero, such as 30s or 5m, not %q", r.Last)
		}
	}
	if err := query.setQuantiles(r.Quantiles); err != nil {
		return Query{}, err
	}
	if err := query.setSort(r.Sort); err != nil {
		return Query{}, err
	}
	if query.By != nil {
		err = query.CheckGrouping(*query.By)
	}
	return query, err
}

func parseOptional[T any](text string, parse func(string) (T, error)) (*T, error) {
	if text == "" {
		return nil, nil
	}
	value, err := parse(text)
	return &value, err
}

func (q *Query) setQuantiles(texts []string) error {
	if len(texts) == 0 {
		texts = DefaultQuantiles()
	}
	if len(texts) > maxQuantiles {
		return fmt.Errorf("%d quantiles are too many: ask for %d at most", len(texts), maxQuantiles)
	}
	for _, text := range texts {
		if _, ok := q.addQuantile(text); !ok {
			return fmt.Errorf("%q is not a quantile: write a fraction above 0 and up to 1, such as 0.99, or a percentile, such as p99.9", text)
		}
	}
	return nil
}

func (q *Query) setSort(text string) error {
	ok := true
	switch text {
	case "", "count":
	case "key":
		q.SortKey = true
	default:
		q.SortQuantile, ok = q.addQuantile(text)
	}
	if !ok {
		return fmt.Errorf("cannot sort by %q: choose count, key, or a quantile such as p99", text)
	}
	return nil
}

func (q *Query) addQuantile(text string) (quantile float64, ok bool) {
	if percent, found := strings.CutPrefix(strings.ToLower(text), "p"); found {
		text = percent + "e-2" // dividing by 100 would turn 99.9 into 0.9990000000000001
	}
	quantile, err := strconv.ParseFloat(text, 64)
	ok = err == nil && quantile > 0 && quantile <= 1
	if ok && !slices.Contains(q.Quantiles, quantile) {
		q.Quantiles = append(q.Quantiles, quantile)
	}
	return quantile, ok
}

// CheckGrouping refuses an endpoint or a filter that the grouping's keys cannot answer.
func (q *Query) CheckGrouping(by flow.Grouping) error {
	if q.Endpoint != nil && by == flow.ByName {
		return errors.New("--by name has no addresses: use --by flow or --by service")
	}
	if q.Endpoint != nil && q.Endpoint.HasPort && !by.HasPorts() {
		return fmt.Errorf("--by %s has no ports: query %s alone, or use --by flow or --by service", by, q.Endpoint.Addr)
	}
	return q.Filter.Check(by)
}

// Candidates returns how many of a summary's heaviest items NewResult needs; 0
// is all. That is one past the limit, to learn whether there are more, and for
// a ranking by latency every item that can be heavy.
func (q *Query) Candidates(theta float64) int {
	if q.Limit == 0 {
		return 0
	}
	count := float64(q.Limit) + 1
	if q.SortQuantile != 0 {
		count = max(count, math.Ceil(2/theta))
	}
	return int(min(count, math.MaxInt32))
}

// RowBytes is about the most memory that an answer takes for each row, from the digests to the JSON.
func (q *Query) RowBytes() float64 {
	const ofRow, ofFigure = 3000, 250
	figures := len(q.Quantiles)
	if q.Histogram {
		figures += maxBuckets
	}
	return float64(ofRow + ofFigure*figures)
}

// NotKeptError is the answer to a query for something that the monitor was not
// told to keep.
type NotKeptError struct{ Cause error }

func (e NotKeptError) Error() string { return e.Cause.Error() }
