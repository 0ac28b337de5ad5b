package loader

import (
	"slices"
	"testing"
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

// Replay runs frames through the XDP program and a matcher, for the tests of packages
// that import this one. It also tells how many of the frames the matcher had to see.
func Replay(t *testing.T, config Config, seed uint64, probability float64, times []int64, frames [][]byte) (records []flow.Record, events uint64) {
	config.seed = seed
	r := newRig(t, config)
	r.sample(probability)
	for i, frame := range frames {
		r.at(time.Duration(times[i]) - time.Hour) // The rig adds one.
		if r.arrive(frame); i%64 == 0 {
			r.drain()
		}
	}
	r.drain()
	r.matcher.Finish(slices.Max(times))
	return r.records(), must(r.programs.Counts())(t).Events
}

// lastEvent is a ringbuf.Sink.
type lastEvent struct{ seen *event.Event }

func (l *lastEvent) Observe(s *event.Event)                     { l.seen = new(*s) }
func (*lastEvent) AddTransit(flow.Record, uint8, event.Context) {}

// Events returns what the kernel reports of each frame on a mirror port, or nil.
func Events(t *testing.T, frames [][]byte) (events []*event.Event) {
	r := newRig(t, Config{Kinds: flow.DefaultKinds(), Mirror: true})
	for _, frame := range frames {
		var last lastEvent
		r.arrive(frame)
		check(t, r.reader.Drain(&last, func() {}))
		events = append(events, last.seen)
	}
	return events
}
