package match

import (
	"math"
	"slices"
	"time"

	"xdpquant/internal/flow"
)

const (
	setBits = 12
	// A flow that is being answered keeps its queue against newcomers.
	establishedAnswers = 4
	establishedFor     = 250 * time.Millisecond
)

// table is set-associative, as in the kernel, but its sets grow on demand.
type table struct {
	kind flow.Kind
	sets [1 << setBits]set
}

// No two ways of a set have the same tag.
type set struct {
	tags   []uint16
	queues []*queue
}

// find returns nil if the flow has no queue.
func (m *Matcher) find(t *table, ends conversation) *queue {
	s := &t.sets[ends.set()]
	if way := slices.Index(s.tags, ends.tag()); way >= 0 && s.queues[way].flow == m.flowID(ends) {
		return s.queues[way]
	}
	return nil
}

// findAnswered returns the queue that the packet at hand may answer, if it has stamps.
func (m *Matcher) findAnswered(t *table) *queue {
	if q := m.find(t, m.ends.reverse()); q != nil && len(q.stamps) > 0 {
		return q
	}
	return nil
}

// start stamps the packet at hand in its flow's queue, or in a new one if that
// is nil. It returns the queue, or nil if the flow got none.
func (m *Matcher) start(t *table, q *queue, token uint32) *queue {
	started := m.newStamp(token)
	if q == nil {
		q = m.claim(&t.sets[m.ends.set()], &started)
	}
	if q != nil {
		m.push(q, started)
	}
	return q
}

// claim merges the cheapest queue's stamps and the newcomer into one. Should an
// old stamp be the one kept, its flow stays the owner and the result is nil.
func (m *Matcher) claim(s *set, newcomer *stamp) *queue {
	way := m.chooseWay(s)
	q, ownerStays := s.queues[way], false
	for _, pending := range q.stamps {
		ownerStays = m.merge(newcomer, pending) || ownerStays
	}
	m.Counters.TableFull += uint64(len(q.stamps))
	q.stamps = q.store[:0]
	if ownerStays {
		q.stamps, q.lastStart = append(q.stamps, *newcomer), m.now
		return nil
	}
	s.tags[way], q.flow, q.history = m.ends.tag(), m.flowID(m.ends), history{}
	m.tidy(q)
	return q
}

func (m *Matcher) chooseWay(s *set) int {
	if way := slices.Index(s.tags, m.ends.tag()); way >= 0 {
		return way
	}
	if len(s.queues) < m.config.Room.Ways {
		s.tags, s.queues = append(s.tags, 0), append(s.queues, new(queue))
		return len(s.queues) - 1
	}
	ways, cheapest := uint64(len(s.queues)), uint64(math.MaxUint64)
	for way, q := range s.queues {
		cheapest = min(cheapest, m.evictionCost(q)/ways*ways+uint64(way))
	}
	return int(cheapest % ways)
}

// evictionCost is least for a queue that is empty and long unused, then for a
// light one, and most if its flow is established.
func (m *Matcher) evictionCost(q *queue) uint64 {
	cost := uint64(q.lastStart) >> 2
	if len(q.stamps) > 0 {
		cost = 1<<62 | m.weight(q.stamps...)>>2
	}
	if q.answers >= establishedAnswers && m.now-q.lastStart < int64(establishedFor) {
		cost |= 1 << 63
	}
	return cost
}
