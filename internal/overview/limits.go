package overview

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"xdpquant/internal/filter"
	"xdpquant/internal/flow"
)

// never is the limit that no latency is above.
const never = time.Duration(math.MaxInt64)

// Limit is one value of --slow: from which p99 on some services are slow.
type Limit struct {
	// What is an item of --only, or else a name.
	What string
	item *filter.Item
	P99  time.Duration
}

// Limits take the place of the rule for SlowServer. Of those that match a row, the last holds.
type Limits []Limit

// ParseLimits reads the values of --slow.
func ParseLimits(texts []string) (limits Limits, err error) {
	for _, text := range texts {
		at := strings.LastIndexByte(text, '=')
		limit, given := Limit{What: strings.TrimSpace(text[:max(at, 0)]), P99: never}, strings.TrimSpace(text[at+1:])
		if limit.What == "" {
			return nil, fmt.Errorf("--slow cannot use %q: write ITEM=TIME, as in 443=200ms, 192.0.2.9:6379=5ms or payments=never", text)
		}
		if given != "never" {
			if limit.P99, err = time.ParseDuration(given); err != nil || limit.P99 <= 0 {
				return nil, fmt.Errorf("--slow cannot use %q: after the = comes a time above zero with its unit, such as 200ms, or never", text)
			}
		}
		if item, isItem := filter.ParseItem(limit.What); isItem {
			limit.item = &item
		}
		limits = append(limits, limit)
	}
	return limits, nil
}

func (l Limit) matches(row *Row) bool {
	return row.Name == l.What || l.item != nil && l.item.MatchesLabel(&row.Label)
}

// Apply judges an overview that has all its rows, and their names.
func (limits Limits) Apply(o *Overview) {
	for _, limit := range limits {
		matched := false
		for i := range o.Rows {
			if limit.matches(&o.Rows[i]) {
				matched = true
				o.Rows[i].judgeBy(limit.P99)
			}
		}
		if !matched {
			o.Unmatched = append(o.Unmatched, limit.What)
		}
	}
	o.rank()
}

// judgeBy goes by the p99 that the row shows, whatever its marks.
func (r *Row) judgeBy(limit time.Duration) {
	r.drop(SlowServer)
	f := r.Kind(flow.Response)
	if r.HasLimit = true; f == nil || r.Folded {
		return
	}
	if p99 := f.Quantiles[slices.Index(Quantiles, highestJudged)]; p99.Low != nil && *p99.Low > float64(limit) {
		r.note(SlowServer, flow.Response, f, &Evidence{Q: p99.Q, Value: p99.Value, Usual: float64(limit), Against: AgainstLimit})
	}
}
