// Package summary sums records into one summary for each kind and grouping, over a window of time.
package summary

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/squad"
	"xdpquant/internal/summary/outcomes"
)

// Monitor holds the summaries. It is safe for concurrent use.
type Monitor struct {
	config        Config
	clock         Clock
	views         []*view
	losses        lossLog
	probabilities planLog
	layout        layout
	// waits are by view.
	waits atomic.Pointer[[][]Waits]

	// insertLock guards the summaries and the fields below it. A query holds it only to copy.
	insertLock sync.Mutex
	grouped    [256]squad.Record[flow.Key]
	openStart  time.Duration // of the slice that the summaries hold
	closed     []closedSlice // oldest first
	held       bool          // by a query, which the open slice waits for
	seed       uint64

	// queryTurn admits one query at a time, so that however many wait, Add
	// is behind one copy at most, and sorting takes one core at most.
	queryTurn chan struct{}
	merger    outcomes.Merger[flow.Key] // for the query whose turn it is
}

// New returns a monitor with empty summaries.
func New(config Config) (*Monitor, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	m := &Monitor{config: config, clock: config.Clock, seed: config.Summary.Seed, queryTurn: make(chan struct{}, 1)}
	if m.clock == nil {
		m.clock = systemClock{time.Now()}
	}
	if m.isPacked() {
		m.layout = config.layout()
	}
	for _, kind := range config.Kinds {
		for _, by := range config.Groupings {
			summary, err := m.newSummary(len(m.views))
			if err != nil {
				return nil, err
			}
			m.views = append(m.views, &view{kind, config.Grouper(by), summary})
		}
	}
	return m, nil
}

func (m *Monitor) isPacked() bool { return m.config.Room != Room{} }

func (m *Monitor) newSummary(view int) (*outcomes.Summary[flow.Key], error) {
	if m.isPacked() {
		// Views get the same records, so with equal buffers all would merge at once, and keep the reader from the ring.
		batch := m.layout.batch * staggering / (staggering + view)
		return outcomes.NewPacked(m.config.Summary, KeyCodec, batch, m.layout.open[view]), nil
	}
	return outcomes.New[flow.Key](m.config.summary())
}

// Config returns the configuration that the monitor was made with.
func (m *Monitor) Config() Config { return m.config }

// Add sums a batch of records, and does not keep the slice.
func (m *Monitor) Add(records []flow.Record) {
	m.insertLock.Lock()
	defer m.insertLock.Unlock()
	if m.config.Window > 0 && !m.held {
		m.advance()
	}
	for _, view := range m.views {
		for batch := range slices.Chunk(records, len(m.grouped)) {
			view.add(batch, m.config.Weight == query.Bytes, m.grouped[:])
		}
	}
}

// Top answers a query, unless ctx ends while it waits for its turn.
func (m *Monitor) Top(ctx context.Context, question query.Query) (query.Result, error) {
	result, _, err := m.TopWithSpan(ctx, question)
	return result, err
}

// TopWithSpan is Top, with the time that the answer covers.
func (m *Monitor) TopWithSpan(ctx context.Context, question query.Query) (result query.Result, span query.Span, err error) {
	view, err := m.find(question)
	if err = cmp.Or(err, m.config.checkLast(question.Last)); err != nil {
		return result, span, err
	}
	err = m.inTurn(ctx, question.Last, func(held cover) {
		held = m.config.narrow(held, question.Period)
		span = m.span(held)
		config, at := m.config.Summary, slices.Index(m.views, view)
		selection := selectFlows(question, config.Theta, view.kind, view.grouper)
		var answer outcomes.Answer[flow.Key]
		switch {
		case question.Period == query.Earlier:
			m.release()
			selection.Most = m.mostRows(question)
			answer = outcomes.TopOf(config, held.digests(at), selection)
		case m.isPacked():
			open := m.draft(view)
			m.release()
			selection.Most = m.mostRows(question)
			answer = outcomes.TopOf(config, append(held.digests(at), open()), selection)
		default:
			answer = m.merger.Top(config, held.digests(at), view.summary, &m.insertLock, selection)
		}
		m.release()
		allowFor(m.floorsSince(held.from, view.kind), view.grouper.By, answer)
		result = query.NewResult(m.heading(view), answer, view.grouper.Label, question)
		addWaits(&result, m.waitsOf(at), true, view.kind, view.grouper, selection.Match)
	})
	return result, span, err
}

// draft copies the open slice. The function that it returns needs no lock.
func (m *Monitor) draft(v *view) func() outcomes.Digest[flow.Key] {
	m.insertLock.Lock()
	defer m.insertLock.Unlock()
	return v.summary.Draft()
}

// Bytes returns the memory that the summaries and slices hold now.
func (m *Monitor) Bytes(ctx context.Context) (total int, err error) {
	err = m.inTurn(ctx, 0, func(cover) {
		m.release()
		total = m.closedBytes()
		m.insertLock.Lock()
		defer m.insertLock.Unlock()
		for _, view := range m.views {
			total += view.summary.Bytes()
		}
	})
	return total, err
}

func (m *Monitor) closedBytes() (total int) {
	m.insertLock.Lock()
	closed := slices.Clone(m.closed)
	m.insertLock.Unlock()
	for _, slice := range closed {
		for _, digest := range slice.digests() {
			total += digest.Bytes()
		}
	}
	return total
}

func (m *Monitor) inTurn(ctx context.Context, last time.Duration, work func(held cover)) error {
	select {
	case m.queryTurn <- struct{}{}:
		defer func() { <-m.queryTurn }()
		defer m.release()
		work(m.hold(last))
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (m *Monitor) heading(view *view) query.Heading {
	return query.Heading{Kind: view.kind.String(), By: view.grouper.By.String(), Unit: query.Nanoseconds, Parameters: m.config.Parameters()}
}

func (m *Monitor) find(question query.Query) (*view, error) {
	kind, err := choose("kind", m.config.Kinds, question.Kind)
	if err != nil {
		return nil, err
	}
	by, err := choose("by", m.config.Groupings, question.By)
	if err != nil {
		return nil, err
	}
	if err := question.CheckGrouping(by); err != nil {
		return nil, query.NotKeptError{Cause: err}
	}
	return m.views[slices.IndexFunc(m.views, func(v *view) bool { return v.kind == kind && v.grouper.By == by })], nil
}

// choose returns the wanted value of a flag, or the first kept one if none is wanted.
func choose[T interface {
	comparable
	fmt.Stringer
}](flag string, kept []T, wanted *T) (T, error) {
	if wanted == nil {
		return kept[0], nil
	}
	if slices.Contains(kept, *wanted) {
		return *wanted, nil
	}
	list := strings.Join(flow.Names(kept), ",")
	return *wanted, query.NotKeptError{Cause: fmt.Errorf("the instance keeps only --%[1]s %[2]s: to get %[3]s, detach it and attach again with --%[1]s %[2]s,%[3]s",
		flag, list, *wanted)}
}
