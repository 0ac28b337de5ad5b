package summary

import (
	"sync"
	"time"

	"xdpquant/internal/query"
)

// lossLog tells when the ring's count of lost records grew.
type lossLog struct {
	mutex    sync.Mutex
	readings []lossReading // the last of each slice, oldest first
}

type lossReading struct {
	sliceStart time.Duration
	lost       uint64
}

// note takes a count that was read no later than now.
func (l *lossLog) note(config Config, now time.Duration, lost uint64) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	start := config.sliceStart(now)
	if last := len(l.readings) - 1; last >= 0 && l.readings[last].sliceStart >= start {
		l.readings[last].lost = max(l.readings[last].lost, lost)
		return
	}
	l.readings = append(l.readings, lossReading{start, lost})
	if len(l.readings) > 2*windowSlices {
		l.readings = l.readings[1:]
	}
}

// within takes from the present count what is known to have been lost before a span.
func (l *lossLog) within(span query.Span, lost uint64) uint64 {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	var before uint64
	for _, reading := range l.readings {
		if reading.sliceStart < span.Start {
			before = max(before, reading.lost)
		}
	}
	return lost - min(lost, before)
}

// NoteLost takes the count of records lost so far.
func (m *Monitor) NoteLost(lost uint64) { m.losses.note(m.config, m.clock.Elapsed(), lost) }

// LostWithin tells how many of the records lost so far may belong to a span.
func (m *Monitor) LostWithin(span query.Span, lost uint64) uint64 {
	return m.losses.within(span, lost)
}
