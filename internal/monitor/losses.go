package monitor

import (
	"context"
	"sync"
	"time"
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
func (l *lossLog) within(span Span, lost uint64) uint64 {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	var before uint64
	for _, reading := range l.readings {
		if reading.sliceStart < span.start {
			before = max(before, reading.lost)
		}
	}
	return lost - min(lost, before)
}

// WatchLosses reads the kernel's counters until ctx ends, so that a loss marks
// only the answers for its own time as incomplete.
func (l *Live) WatchLosses(ctx context.Context) {
	length := l.Monitor.config.sliceLength()
	if length == 0 {
		return
	}
	ticker := time.NewTicker(min(length/10, time.Second))
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			_, _ = l.kernelStatus() // The next query reports a failure.
		}
	}
}
