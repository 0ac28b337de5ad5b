package monitor

import (
	"context"
	"crypto/rand"
	"sync"

	"xdpquant/internal/flow"
	"xdpquant/internal/squad"
)

// Snapshot is what a monitor or a records file knew at one time, in a form that
// can be stored and merged. It has either Parts or Keyed.
type Snapshot struct {
	// Name is what messages call it.
	Name string
	Parameters
	Unit     string
	Prefixes flow.Prefixes
	// Instance and Span are set for a live measurement, to know what was saved twice.
	Instance string
	Span     *Span
	// Incomplete is set when records were lost before they reached the summaries.
	Incomplete bool

	Parts []Part
	Keyed *squad.Digest[string]
}

// Snapshot copies all that the monitor remembers.
func (m *Monitor) Snapshot(ctx context.Context) (Snapshot, error) {
	parts, _, err := m.Parts(ctx)
	return m.snapshotOf(parts), err
}

func (m *Monitor) snapshotOf(parts []Part) Snapshot {
	return Snapshot{Parameters: m.config.parameters(), Unit: Nanoseconds, Prefixes: m.config.Prefixes, Parts: parts}
}

// instanceID tells this process's snapshots from those of any other.
var instanceID = sync.OnceValue(rand.Text)

// Snapshot copies all that is remembered, counting every packet timed before the call.
func (l *Live) Snapshot(ctx context.Context) (Snapshot, error) {
	l.Source.Flush()
	parts, span, err := l.Monitor.Parts(ctx)
	if err != nil {
		return Snapshot{}, err
	}
	kernel, err := l.kernelStatus()
	taken := l.Monitor.snapshotOf(parts)
	taken.Instance, taken.Span, taken.Incomplete = instanceID(), &span, l.losses.within(span, kernel.Counters.RingFull) > 0
	return taken, err
}

// Snapshot copies the summary, given what the values and weights were.
func (k *Keyed) Snapshot(unit string, weight Weight) Snapshot {
	return Snapshot{Parameters: parameters(k.config, weight), Unit: unit, Keyed: k.summary.Digest()}
}
