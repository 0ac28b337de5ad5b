package snapshot

import (
	"context"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/summary"
	"xdpquant/internal/summary/outcomes"
)

// Snapshot is what a monitor or a records file knew at one time, in a form that
// can be stored and merged. It has either Parts or Keyed.
type Snapshot struct {
	// Name is what messages call it.
	Name string
	query.Parameters
	Unit     string
	Prefixes flow.Prefixes
	// Instance and Span are set for a live measurement, to know what was saved twice.
	Instance string
	Span     *query.Span
	// Slice is how often its monitor forgets one. It is not stored.
	Slice time.Duration
	// Incomplete is set when records were lost before they reached the summaries.
	Incomplete bool

	// Labels are by key, and so are the Listeners that have ignored SYNs.
	Labels    map[string]Described
	Listeners map[string]query.Listener

	Parts []summary.Part
	Keyed *outcomes.Digest[string]
}

// Take copies all that a monitor remembers.
func Take(ctx context.Context, monitor *summary.Monitor) (Snapshot, error) {
	parts, _, err := monitor.Parts(ctx)
	return Of(monitor.Config(), parts), err
}

// Of wraps the parts of a monitor.
func Of(config summary.Config, parts []summary.Part) Snapshot {
	return Snapshot{Parameters: config.Parameters(), Unit: query.Nanoseconds, Prefixes: config.Prefixes, Slice: config.SliceLength(), Parts: parts}
}

// OfKeyed copies the summary of a records file, given what the values and weights were.
func OfKeyed(keyed *summary.Keyed, unit string, weight query.Weight) Snapshot {
	return Snapshot{Parameters: keyed.Parameters(weight), Unit: unit, Keyed: new(keyed.Digest())}
}
