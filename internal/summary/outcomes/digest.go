package outcomes

import (
	"sync"

	"xdpquant/internal/squad"
)

// Digest is a compact, immutable copy of a Summary.
type Digest[K comparable] struct {
	Timed *squad.Digest[K]
	// Sides are all nil in a digest from before outcomes were kept.
	Sides [sideCount]*squad.Digest[Noted[K]]
	// Unread is set if no status was looked for: it is from before errors were kept, or of a log that has none.
	Unread bool
}

// HasOutcomes reports whether the digest knows of more than exact latencies.
func (d Digest[K]) HasOutcomes() bool { return d.Sides[failures] != nil }

// Bytes is the memory held, without any that the keys point to.
func (d Digest[K]) Bytes() int {
	bytes := d.Timed.Bytes()
	for _, side := range d.Sides {
		if side != nil {
			bytes += side.Bytes()
		}
	}
	return bytes
}

// draft holds copies, whose functions do the sorting.
type draft[K comparable] struct {
	timed func() *squad.Digest[K]
	sides [sideCount]func() *squad.Digest[Noted[K]]
}

func (d draft[K]) finish() Digest[K] {
	digest := Digest[K]{Timed: d.timed()}
	for i, side := range d.sides {
		digest.Sides[i] = side()
	}
	return digest
}

// Draft copies the summary. The function that it returns needs no lock.
func (s *Summary[K]) Draft() func() Digest[K] {
	d := draft[K]{timed: squad.Draft(s.Timed)}
	for i, side := range s.sides {
		d.sides[i] = squad.Draft(side)
	}
	return sync.OnceValue(d.finish)
}

// Retire is Draft, and empties the summary. The config is its own, with a new seed.
func (s *Summary[K]) Retire(config squad.Config) func() Digest[K] {
	var d draft[K]
	s.Timed, d.timed = squad.Retire(s.Timed, config)
	for i, side := range s.sides {
		s.sides[i], d.sides[i] = squad.Retire(side, sideConfig(config, i))
	}
	return sync.OnceValue(d.finish)
}
