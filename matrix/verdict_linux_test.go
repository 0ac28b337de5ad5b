package matrix

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"text/tabwriter"
	"time"

	"xdpquant/internal/lab"
	"xdpquant/internal/query"
)

// How far a figure may be from the client's at p = 1.
const countBound = 0.10

var quantileBounds = []float64{0.10, 0.15} // p50 and p99

// countDeviations is how far a sampled count may stray: once in a million by chance.
const countDeviations = 5

// betweenHooks is how far the times of two observers at one end may be apart.
const betweenHooks = float64(100 * time.Microsecond)

// verdict is what the observers made of one pairing.
type verdict struct {
	*run
	// worst are the largest errors at p = 1, of count, p50 and p99.
	worst  [3]float64
	marks  []string
	misses []string
}

// judge holds every observer to every client, and prints the table.
func judge(t *testing.T, runs []*run, observers []*observer) {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "%s\trequests\tp50\tp99\tcount off\tp50 off\tp99 off\tmarks\t%d observers\n", t.Name(), len(observers))
	for _, r := range runs {
		v := verdict{run: r}
		for _, o := range observers {
			v.judge(o, observers)
		}
		result, waits := "ok", append(r.waitsSince(observers[0].since), 0)
		if len(v.misses) > 0 {
			result = "MISS"
			t.Errorf("%s, %s:\n%s", r.name, r.key(), strings.Join(v.misses, "\n"))
		}
		waits = waits[:max(len(waits)-1, 1)]
		slices.Sort(v.marks)
		fmt.Fprintf(table, "%s\t%d\t%.1fms\t%.0fms\t%+.1f%%\t%+.1f%%\t%+.1f%%\t%s\t%s\n", r.name, len(waits), millis(waits.Quantile(0.5)), millis(waits.Quantile(0.99)),
			100*v.worst[0], 100*v.worst[1], 100*v.worst[2], cmp.Or(strings.Join(slices.Compact(v.marks), ","), "-"), result)
	}
	must(t, table.Flush())
}

func millis(d time.Duration) float64 { return d.Seconds() * 1000 }

func (o *observer) row(key string) (query.Flow, bool) {
	at := slices.IndexFunc(o.rows, func(row query.Flow) bool { return row.Key == key })
	if at < 0 {
		return query.Flow{}, false
	}
	return o.rows[at], true
}

func (v *verdict) miss(o *observer, format string, args ...any) {
	v.misses = append(v.misses, fmt.Sprintf("%v: ", o)+fmt.Sprintf(format, args...))
}

func (v *verdict) judge(o *observer, all []*observer) {
	waits := v.waitsSince(o.since)
	row, found := o.row(v.key())
	if len(waits) < 4*slowEvery && v.mark != query.Push || !found {
		v.miss(o, "the client timed %d requests; a row was found: %t", len(waits), found)
		return
	}
	if *row.Unanswered+*row.Refused > 0 {
		v.miss(o, "%g unanswered and %g refused", *row.Unanswered, *row.Refused)
	}
	if o.source != cutCapture {
		v.marks = append(v.marks, row.Marks...)
	}
	if v.traits&ledByClient != 0 && (o.sample < 1 || o.since.After(v.timings[0].start)) {
		row.Marks = slices.DeleteFunc(slices.Clone(row.Marks), func(mark string) bool { return mark == query.Push })
	}
	switch mayBeMarked := v.traits&chopped != 0 || o.source == cutCapture; {
	case v.mark != "":
		if !slices.Contains(row.Marks, v.mark) && (o.source != cutCapture || len(row.Marks) == 0) {
			v.miss(o, "the marks are %q, want %s", row.Marks, v.mark)
		}
		if v.mark == query.Overlapped && o.source != cutCapture {
			v.wantIntervals(o, row, waits, row)
		}
	case len(row.Marks) > 0 && mayBeMarked:
	case len(row.Marks) > 0:
		v.miss(o, "marked %q; %g of %g are overlapped", row.Marks, *row.Overlapped, row.Count)
	case o.sample == 1:
		v.wantFigures(o, row, waits)
	default:
		at := slices.IndexFunc(all, func(other *observer) bool { return other.name == o.name && other.sample == 1 })
		if unsampled, found := all[at].row(v.key()); found {
			v.wantIntervals(o, row, waits, unsampled)
			v.wantSampledCount(o, row, float64(len(waits)), unsampled.Count)
		}
	}
}

func (v *verdict) wantFigures(o *observer, row query.Flow, waits lab.Durations) {
	within := func(column int, name string, got, want, bound float64) {
		off := got/want - 1
		if math.Abs(off) > math.Abs(v.worst[column]) {
			v.worst[column] = off
		}
		if !(math.Abs(off) <= bound) {
			v.miss(o, "%s is %.1f, and the client's %.1f", name, got, want)
		}
	}
	within(0, "count", row.Count, float64(len(waits)), countBound)
	for i, q := range row.Quantiles {
		within(1+i, fmt.Sprint("p", 100*q.Q), millis(time.Duration(q.Value)+v.pathBehind(o)), millis(waits.Quantile(q.Q)), quantileBounds[i])
	}
}

// wantIntervals allows for the time that a client takes to wake up, which no packet shows: an
// upper end need only reach the unsampled figure, which is itself held to the client's.
func (v *verdict) wantIntervals(o *observer, row query.Flow, waits lab.Durations, unsampled query.Flow) {
	for i, q := range row.Quantiles {
		truth := float64(waits.Quantile(q.Q) - min(v.pathBehind(o), roundTrip))
		reach := truth
		if v.mark == "" {
			reach = min(truth, unsampled.Quantiles[i].Value) - betweenHooks
		}
		if q.Low != nil && *q.Low > truth+betweenHooks {
			v.miss(o, "p%g is from %v, and the client's %v", 100*q.Q, time.Duration(*q.Low), time.Duration(truth))
		}
		if q.High != nil && *q.High < reach {
			v.miss(o, "p%g is up to %v, and the client's %v", 100*q.Q, time.Duration(*q.High), time.Duration(truth))
		}
	}
}

func (v *verdict) wantSampledCount(o *observer, row query.Flow, timed, unsampled float64) {
	noise := countDeviations * math.Sqrt(timed*float64(v.together)*(1-o.sample)/o.sample)
	if row.Count < min(timed, unsampled)-noise || row.Count > max(timed, unsampled)+noise {
		v.miss(o, "count is %g, and the client's %g, give or take %.0f", row.Count, timed, noise)
	}
}
