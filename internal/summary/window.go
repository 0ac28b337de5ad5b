package summary

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/summary/outcomes"
)

const (
	// DefaultWindow is how long an instance remembers, unless told otherwise.
	DefaultWindow = 15 * time.Minute
	// MinWindow keeps the closing of slices to one a second.
	MinWindow = windowSlices * time.Second
	// windowSlices make up a window, with the one that is filling.
	windowSlices = 15
)

// Clock tells the time. Only Elapsed, which never goes back, decides what is
// remembered; Wall labels the answers.
type Clock interface {
	Elapsed() time.Duration
	Wall() time.Time
}

type systemClock struct{ start time.Time }

func (c systemClock) Elapsed() time.Duration { return time.Since(c.start) }
func (systemClock) Wall() time.Time          { return time.Now() }

// closedSlice is a part of the window that takes no more records.
type closedSlice struct {
	start   time.Duration
	digests func() []outcomes.Digest[flow.Key] // by view; the first call compacts
}

// SliceLength is the step by which the window moves; 0 if there is none.
func (c Config) SliceLength() time.Duration { return c.Window / windowSlices }

// sliceStart returns when the slice began that a time falls in.
func (c Config) sliceStart(at time.Duration) time.Duration {
	if c.Window == 0 {
		return 0
	}
	return max(0, at).Truncate(c.SliceLength())
}

// oldest returns when the oldest slice began that is still remembered.
func (c Config) oldest(now time.Duration) time.Duration {
	return c.sliceStart(now - (windowSlices-1)*c.SliceLength())
}

// advance closes the open slice if its time is up, forgets those that have left
// the window, and returns the time. It needs insertLock, and only copies.
func (m *Monitor) advance() time.Duration {
	now := m.clock.Elapsed()
	start := m.config.sliceStart(now)
	if start <= m.openStart {
		return now
	}
	if last := len(m.closed) - 1; last >= 0 {
		m.closed[last].digests() // On a starved processor, slices must not pile up unfinished.
	}
	closed := closedSlice{m.openStart, m.retire()}
	go closed.digests() // so that the bulky copies are not kept until a query comes
	m.openStart = start
	m.closed = slices.DeleteFunc(append(m.closed, closed), func(s closedSlice) bool { return s.start < m.config.oldest(now) })
	return now
}

// retire empties the summaries. It needs insertLock, and the function that it returns does not.
func (m *Monitor) retire() func() []outcomes.Digest[flow.Key] {
	drafts := make([]func() outcomes.Digest[flow.Key], len(m.views))
	for i, view := range m.views {
		m.seed++
		config := m.config.summary()
		config.Seed = m.seed
		drafts[i] = view.summary.Retire(config)
	}
	return sync.OnceValue(func() []outcomes.Digest[flow.Key] { return m.finish(drafts) })
}

// finish makes a closed slice of the views' drafts, and lets go of each.
func (m *Monitor) finish(drafts []func() outcomes.Digest[flow.Key]) []outcomes.Digest[flow.Key] {
	digests := make([]outcomes.Digest[flow.Key], len(drafts))
	for i := range drafts {
		if digests[i], drafts[i] = drafts[i](), nil; m.isPacked() {
			digests[i] = digests[i].Close(m.config.Summary)
		}
	}
	if m.isPacked() {
		m.fitSlice(digests)
	}
	return digests
}

// cover is the part of the window that a query reads.
type cover struct {
	from, to time.Duration
	closed   []closedSlice
}

// hold returns the slices that cover the last so long, or the window if that is
// 0. No slice closes until release, or its records would miss the answer.
func (m *Monitor) hold(last time.Duration) cover {
	m.insertLock.Lock()
	defer m.insertLock.Unlock()
	now := m.advance()
	held := cover{from: m.config.oldest(now), to: now}
	if last > 0 {
		held.from = max(held.from, m.config.sliceStart(now-last))
	}
	held.closed = slices.DeleteFunc(slices.Clone(m.closed), func(s closedSlice) bool { return s.start < held.from })
	m.held = true
	return held
}

// narrow keeps a period of the whole window. The recent one is the slices of the last minute, or
// of a short window's last quarter, but never the oldest.
func (c Config) narrow(whole cover, period query.Period) cover {
	split := max(c.sliceStart(whole.to-min(time.Minute, c.Window/4)), whole.from+c.SliceLength())
	at := len(slices.DeleteFunc(slices.Clone(whole.closed), func(s closedSlice) bool { return s.start >= split }))
	switch period {
	case query.Recent:
		return cover{min(split, whole.to), whole.to, whole.closed[at:]}
	case query.Earlier:
		return cover{whole.from, min(split, whole.to), whole.closed[:at]}
	}
	return whole
}

func (m *Monitor) release() {
	m.insertLock.Lock()
	defer m.insertLock.Unlock()
	m.held = false
}

func (c cover) digests(view int) []outcomes.Digest[flow.Key] {
	digests := make([]outcomes.Digest[flow.Key], len(c.closed), len(c.closed)+1)
	for i, slice := range c.closed {
		digests[i] = slice.digests()[view]
	}
	return digests
}

// span counts back from the wall clock, so that a step of it changes no length.
func (m *Monitor) span(c cover) query.Span {
	to, length := m.clock.Wall().UTC().Round(time.Millisecond), (c.to - c.from).Round(time.Millisecond)
	return query.Span{From: to.Add(-length), To: to, Seconds: length.Seconds(), Start: c.from}
}

func (c Config) checkLast(last time.Duration) error {
	switch {
	case last > 0 && c.Window == 0:
		return query.NotKeptError{Cause: fmt.Errorf("the instance runs with --window 0, so it cannot tell the last %s from the rest: leave out --last, or attach again with a --window", last)}
	case last > c.Window:
		return query.NotKeptError{Cause: fmt.Errorf("the instance remembers only %s: ask for no more with --last, or attach again with --window %s", c.Window, last)}
	}
	return nil
}
