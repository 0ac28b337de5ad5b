package watch

import (
	"context"
	"math"
	"time"

	"xdpquant/internal/overview"
	"xdpquant/internal/query"
)

const (
	// patience bounds how long old figures can pass for live ones.
	patience = 5 * time.Second
	// listed is the fewest flows asked for, and all that can be heavy at the default theta.
	listed = 200
	// shortest is rounded up by the instance to the slice of its window that is being filled.
	shortest = "1s"
)

// reading is the outcome of one round of questions.
type reading struct {
	round int
	// status is nil if the instance was not reached.
	status *query.Status
	// table or judged covers the span chosen. Both are nil if the instance lacks the grouping.
	table  *query.Result
	judged *overview.Overview
	// recent covers the shortest span.
	recent query.Result
	err    error
}

// read asks for the heaviest flows, or for all that are tracked.
func read(ctx context.Context, config Config, request query.Request, all bool) (got reading) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	status, err := config.Instance.Status(ctx)
	if err != nil {
		return reading{err: err}
	}
	got.status = &status
	if !keeps(&status, request.By) {
		return got
	}
	if !all {
		request.Limit = int(max(listed, math.Ceil(2/status.Theta)))
	}
	if config.Overview {
		got.readOverview(ctx, config, request)
	} else {
		got.readTable(ctx, config, request)
	}
	return got
}

func (r *reading) readOverview(ctx context.Context, config Config, request query.Request) {
	rows := request.Limit
	if len(config.Limits) > 0 {
		request.Limit = 0 // They may find trouble in any row.
	}
	judged, err := config.Instance.Overview(ctx, request)
	if config.Names != nil {
		config.Names.Apply(judged.Labels())
	}
	if len(config.Limits) > 0 {
		config.Limits.Apply(&judged)
		judged.Keep(rows)
	}
	r.judged, r.err = &judged, err
}

func (r *reading) readTable(ctx context.Context, config Config, request query.Request) {
	table, err := config.Instance.Top(ctx, request)
	if config.Names != nil {
		config.Names.Apply(table.Labels())
	}
	if r.table, r.err = &table, err; err != nil || r.status.WindowSeconds == 0 {
		return
	}
	request.Last, request.Quantiles, request.Histogram = shortest, []string{trendQuantile}, false
	r.recent, r.err = config.Instance.Top(ctx, request)
}

// spans lists the round spans that a window can tell apart, after "" for all of it.
func spans(windowSeconds float64) []string {
	const slices = 15
	choices := []string{""}
	for _, text := range []string{"1s", "5s", "15s", "1m", "5m", "15m", "1h", "6h", "24h"} {
		span, _ := time.ParseDuration(text)
		if span.Seconds() < windowSeconds && span.Seconds()*slices >= windowSeconds {
			choices = append(choices, text)
		}
	}
	return choices
}
