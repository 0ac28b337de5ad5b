package outcomes

import (
	"sync"

	"xdpquant/internal/squad"
)

// source is the digests of one sort, with the summary that is still filling if there is one.
type source[K comparable] struct {
	config  squad.Config
	digests []*squad.Digest[K]
	live    squad.Summary[K]
	lock    sync.Locker
	merger  *squad.Merger[K]
}

func (s source[K]) top(limit int, match func(K) bool, known ...K) squad.Answer[K] {
	if s.live == nil {
		return squad.TopOf(s.config, s.digests, limit, match, known...)
	}
	return s.merger.Top(s.config, s.digests, s.live, s.lock, limit, match)
}

// sources are all that one query reads.
type sources[K comparable] struct {
	timed source[K]
	sides [sideCount]source[Noted[K]]
	// partial is the part of timed that has no outcomes, and unread the part that has no errors.
	partial, unread source[K]
}

func newSources[K comparable](config squad.Config, digests []Digest[K]) *sources[K] {
	s := new(sources[K])
	s.timed.config, s.partial.config, s.unread.config = config, config, config
	for i := range s.sides {
		s.sides[i].config = config
	}
	for _, digest := range digests {
		s.timed.digests = append(s.timed.digests, digest.Timed)
		if digest.Unread {
			s.unread.digests = append(s.unread.digests, digest.Timed)
		}
		if !digest.HasOutcomes() {
			s.partial.digests = append(s.partial.digests, digest.Timed)
			continue
		}
		for i, side := range digest.Sides {
			s.sides[i].digests = append(s.sides[i].digests, side)
		}
	}
	return s
}

// TopOf answers for the joined streams of some digests. Of the config it reads
// Theta, Epsilon and Delta.
func TopOf[K comparable](config squad.Config, digests []Digest[K], selection Selection[K]) Answer[K] {
	return newSources(config, digests).answer(selection)
}

// Merger reuses its memory from query to query, so it serves one at a time. The zero Merger is ready.
type Merger[K comparable] struct {
	timed squad.Merger[K]
	sides squad.Merger[Noted[K]]
}

// Top is TopOf with the summary as one more part. It holds the lock, which
// guards the summary, only to copy. The summary must not retire meanwhile.
func (m *Merger[K]) Top(config squad.Config, digests []Digest[K], summary *Summary[K], lock sync.Locker, selection Selection[K]) Answer[K] {
	s := newSources(config, digests)
	s.timed.live, s.timed.lock, s.timed.merger = summary.Timed, lock, &m.timed
	for i := range s.sides {
		s.sides[i].live, s.sides[i].lock, s.sides[i].merger = summary.sides[i], lock, &m.sides
	}
	return s.answer(selection)
}
