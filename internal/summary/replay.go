package summary

import (
	"context"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
)

// Replay remembers the end of a capture as an instance would, by the capture's own time.
// It is not safe for concurrent use.
type Replay struct {
	monitor *Monitor
	clock   *replayClock
}

type replayClock struct{ first, latest int64 }

func (c *replayClock) Elapsed() time.Duration { return time.Duration(c.latest - c.first) }
func (c *replayClock) Wall() time.Time        { return time.Unix(0, c.latest) }

// NewReplay returns one with the default window.
func NewReplay(config Config) (r *Replay, err error) {
	r = &Replay{clock: new(replayClock)}
	config.Window, config.Clock = DefaultWindow, r.clock
	r.monitor, err = New(config)
	return r, err
}

// Add takes records in about the order of their times.
func (r *Replay) Add(records []flow.Record) {
	for len(records) > 0 {
		if r.clock.first == 0 {
			r.clock.first = records[0].Time
		}
		r.clock.latest = max(r.clock.latest, records[0].Time)
		config := r.monitor.config
		end := r.clock.first + int64(config.sliceStart(r.clock.Elapsed())+config.SliceLength())
		count := 1
		for count < len(records) && records[count].Time < end {
			count++
		}
		r.clock.latest = max(r.clock.latest, records[count-1].Time)
		r.monitor.Add(records[:count])
		records = records[count:]
	}
}

// Monitor is for Monitor.SetWaits.
func (r *Replay) Monitor() *Monitor { return r.monitor }

// Top answers for the window at the capture's end.
func (r *Replay) Top(ctx context.Context, question query.Query) (query.Result, error) {
	return r.monitor.Top(ctx, question)
}
