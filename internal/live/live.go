// Package live answers for a running measurement, and hands its records to readers.
package live

import (
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/names"
	"xdpquant/internal/overview"
	"xdpquant/internal/owner"
	"xdpquant/internal/query"
	"xdpquant/internal/snapshot"
	"xdpquant/internal/stats"
	"xdpquant/internal/summary"
)

// Source is what Live needs of the probe that feeds its monitor.
type Source interface {
	// Flush returns once the records made so far have reached the monitor.
	Flush()
	// Pending flushes too.
	Pending() flow.Pending
	Status() (stats.Probe, error)
}

// Live answers for a running measurement: it adds to the monitor's results
// what the kernel side saw and lost.
type Live struct {
	Monitor *summary.Monitor
	Feed    *Feed
	Source  Source
	// Names, Owners and Sockets may be nil.
	Names   *names.Book
	Owners  *owner.Resolver
	Sockets Sockets
	// Limits are those of attach --slow.
	Limits overview.Limits
	// Memory is the limit of the whole instance, or zero.
	Memory  float64
	Started time.Time
	Now     func() time.Time

	lookout lookout
}

// Top answers a query, counting every packet timed before the call.
func (l *Live) Top(ctx context.Context, question query.Query) (query.Result, error) {
	if err := l.refresh(ctx); err != nil {
		return query.Result{}, err
	}
	result, err := l.top(ctx, question)
	result.OwnerHint = l.describe(ctx, result.Labels())
	return result, err
}

// Overview judges the services, counting every packet timed before the call.
func (l *Live) Overview(ctx context.Context, question query.Query) (overview.Overview, error) {
	if err := l.refresh(ctx); err != nil {
		return overview.Overview{}, err
	}
	listener := func(label *flow.Label) *query.Listener { return l.listenerOf(ctx, label) }
	top := func(question query.Query) (query.Result, error) { return l.top(ctx, question) }
	found, err := overview.Build(overview.Source{Kinds: l.Monitor.Config().Kinds, Top: top, Listener: listener}, question)
	if l.Names != nil && len(l.Limits) > 0 {
		l.Names.Apply(found.Labels())
	}
	l.Limits.Apply(&found)
	found.Keep(question.Limit)
	found.OwnerHint = l.describe(ctx, found.Labels())
	return found, err
}

func (l *Live) top(ctx context.Context, question query.Query) (query.Result, error) {
	result, span, err := l.Monitor.TopWithSpan(ctx, question)
	if err != nil {
		return query.Result{}, err
	}
	// Read after the copy, so that no loss before it goes unreported.
	kernel, err := l.kernelStatus()
	result.Probe, result.Span, result.Lost = &kernel, &span, l.Monitor.LostWithin(span, kernel.Counters.RingFull)
	result.Incomplete, result.Earlier = result.Lost > 0, span.Start > 0
	return result, err
}

// Status describes the measurement.
func (l *Live) Status(ctx context.Context) (query.Status, error) {
	l.Source.Flush() // The matcher counts only what has left the ring.
	summaryBytes, err := l.Monitor.Bytes(ctx)
	if err != nil {
		return query.Status{}, err
	}
	kernel, err := l.kernelStatus()
	config := l.Monitor.Config()
	return query.Status{
		Probe: kernel, PID: os.Getpid(), UptimeSeconds: l.Now().Sub(l.Started).Round(time.Millisecond).Seconds(),
		WindowSeconds: config.Window.Seconds(), Kinds: flow.Names(config.Kinds), By: flow.Names(config.Groupings), Parameters: config.Parameters(),
		SummaryBytes: uint64(summaryBytes), SummaryMaxBytes: uint64(config.Room.Summaries), MemoryLimitBytes: uint64(l.Memory),
	}, err
}

// Subscribe starts a stream of the records made after the call.
func (l *Live) Subscribe(listing flow.Listing) (*Subscription, error) {
	measured := l.Monitor.Config().Kinds
	for _, kind := range listing.Kinds {
		if !slices.Contains(measured, kind) {
			return nil, fmt.Errorf("the instance does not measure %s: attach with --kind %[1]s", kind)
		}
	}
	l.Source.Flush()
	return l.Feed.Subscribe(listing.Among(measured))
}

func (l *Live) kernelStatus() (stats.Probe, error) {
	status, err := l.Source.Status()
	if err != nil {
		return stats.Probe{}, fmt.Errorf("read the kernel's counters: %w", err)
	}
	l.Monitor.NoteLost(status.Counters.RingFull)
	return status, nil
}

// instanceID tells this process's snapshots from those of any other.
var instanceID = sync.OnceValue(rand.Text)

// Snapshot copies all that is remembered, counting every packet timed before the call.
func (l *Live) Snapshot(ctx context.Context) (snapshot.Snapshot, error) {
	if err := l.refresh(ctx); err != nil {
		return snapshot.Snapshot{}, err
	}
	parts, span, err := l.Monitor.Parts(ctx)
	if err != nil {
		return snapshot.Snapshot{}, err
	}
	kernel, err := l.kernelStatus()
	taken := snapshot.Of(l.Monitor.Config(), parts)
	taken.Describe(func(labels []*flow.Label) { l.describe(ctx, labels) })
	taken.Listeners = l.ignoringListeners(ctx)
	taken.Instance, taken.Span, taken.Incomplete = instanceID(), &span, l.Monitor.LostWithin(span, kernel.Counters.RingFull) > 0
	return taken, err
}
