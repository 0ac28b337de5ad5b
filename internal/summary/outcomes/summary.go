// Package outcomes summarises records whose timings ended in any way. Exact
// latencies have a summary to themselves, and smaller ones beside it hold the
// rest. docs/summaries.md says how a row is put together from them.
package outcomes

import (
	"xdpquant/internal/flow"
	"xdpquant/internal/squad"
)

// The side summaries, in the order that snapshots have. Each sort of record can
// come in masses, and must then evict no other.
const (
	// failures has the records that are not exact, but for handshakes.
	failures = iota
	// handshakes has the handshakes that are not exact.
	handshakes
	// tags has the other facts about records that Timed or failures count, and their signs.
	tags

	sideCount
)

const (
	// sideCoarseness times Epsilon is the side summaries' error, up to coarsestSide.
	sideCoarseness = 4
	coarsestSide   = 0.25
)

// Summary condenses a stream. Like its parts, it is not safe for concurrent use.
type Summary[K comparable] struct {
	// Timed takes the exact records. The caller inserts them, so that it can do so in batches.
	Timed squad.Summary[K]
	sides [sideCount]squad.Summary[Noted[K]]
}

// New returns an empty summary, which takes memory only as records arrive.
func New[K comparable](config squad.Config) (s *Summary[K], err error) {
	s = new(Summary[K])
	s.Timed, err = squad.New[K](config)
	for side := 0; side < sideCount && err == nil; side++ {
		s.sides[side], err = squad.New[Noted[K]](sideConfig(config, side))
	}
	return s, err
}

func sideConfig(config squad.Config, side int) squad.Config {
	config.Epsilon = max(config.Epsilon, min(sideCoarseness*config.Epsilon, coarsestSide))
	config.Seed ^= uint64(side+1) << 56
	return config
}

// Note keeps what Timed cannot of a record, and reports whether the record
// belongs in Timed too. A record with the zero Ending needs no call.
func (s *Summary[K]) Note(record *squad.Record[K], ending Ending) (exact bool) {
	if ending.Sign.Symptom != 0 {
		s.insertSign(record, ending.Sign)
	}
	switch note := ending.Note(); {
	case ending.Outcome == flow.Noted:
	case note&inexact == 0:
		s.insert(tags, record, note)
		return true
	case ending.FailedHandshake():
		s.insert(handshakes, record, note)
	default:
		s.insert(failures, record, note&^traits)
		s.insert(tags, record, note&traits)
	}
	return false
}

func (s *Summary[K]) insert(side int, record *squad.Record[K], note Note) {
	var value float64 // all alike where only the weight matters, which a sketch holds in one step
	if note.hasValue() {
		value = record.Value
	}
	if note != 0 {
		s.sides[side].Insert(Noted[K]{record.Key, note}, value, record.Weight, record.Inclusion)
	}
}

// Bytes is the memory held now, without any that the keys point to.
func (s *Summary[K]) Bytes() int {
	bytes := s.Timed.Bytes()
	for _, side := range s.sides {
		bytes += side.Bytes()
	}
	return bytes
}
