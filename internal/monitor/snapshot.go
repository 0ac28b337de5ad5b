package monitor

import (
	"context"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/inquiry"
	"xdpquant/internal/outcomes"
)

// Snapshot is what a monitor or a records file knew at one time, in a form that
// can be stored and merged. It has either Parts or Keyed.
type Snapshot struct {
	// Name is what messages call it.
	Name string
	inquiry.Parameters
	Unit     string
	Prefixes flow.Prefixes
	// Instance and Span are set for a live measurement, to know what was saved twice.
	Instance string
	Span     *inquiry.Span
	// Slice is how often its monitor forgets one. It is not stored.
	Slice time.Duration
	// Incomplete is set when records were lost before they reached the summaries.
	Incomplete bool

	// Labels are by key.
	Labels map[string]Described

	Parts []Part
	Keyed *outcomes.Digest[string]
}

// Snapshot copies all that the monitor remembers.
func (m *Monitor) Snapshot(ctx context.Context) (Snapshot, error) {
	parts, _, err := m.Parts(ctx)
	return m.SnapshotOf(parts), err
}

// SnapshotOf wraps what Parts returned.
func (m *Monitor) SnapshotOf(parts []Part) Snapshot {
	return Snapshot{Parameters: m.config.Parameters(), Unit: inquiry.Nanoseconds, Prefixes: m.config.Prefixes, Slice: m.config.SliceLength(), Parts: parts}
}

// Snapshot copies the summary, given what the values and weights were.
func (k *Keyed) Snapshot(unit string, weight inquiry.Weight) Snapshot {
	return Snapshot{Parameters: inquiry.NewParameters(k.config, weight), Unit: unit, Keyed: new(k.summary.Draft()())}
}
