package match

import "xdpquant/internal/flow"

const (
	// ownSlots is the room that each queue has whatever the others take.
	ownSlots = 2
	// Half of the shared slots are kept for queues of up to fewSlots.
	fewSlots = 16
)

// queue is one flow's running timings of one kind, oldest first.
type queue struct {
	// timings slides along store.
	timings, store []timing
}

// take moves the older timings, since answers come mostly in order.
func (m *Matcher) take(q *queue, position int) timing {
	taken := q.timings[position]
	copy(q.timings[1:], q.timings[:position])
	if q.timings = q.timings[1:]; len(q.timings) == 0 {
		m.empty(q)
	}
	return taken
}

func (m *Matcher) drop(q *queue, position int, counter *uint64) {
	taken := m.take(q, position)
	m.discard(&taken, counter)
}

func (m *Matcher) dropAll(q *queue, counter *uint64) {
	for i := range q.timings {
		m.discard(&q.timings[i], counter)
	}
	m.empty(q)
}

// empty gives back the shared slots, but for a few while there are plenty.
func (m *Matcher) empty(q *queue) {
	q.timings = q.store[:0]
	if len(q.store) > fewSlots || len(q.store) > ownSlots && 2*m.sharedSlots < m.config.Room.SharedSlots {
		m.resize(q, ownSlots)
	}
}

func (m *Matcher) push(q *queue, kind flow.Kind, started *timing) {
	if !started.is(uncounted) {
		m.countStart(kind)
	}
	if len(q.timings) == len(q.store) {
		m.makeRoom(q)
	}
	if len(q.timings) == cap(q.timings) {
		q.timings = append(q.store[:0], q.timings...)
	}
	q.timings = append(q.timings, *started)
}

func (m *Matcher) makeRoom(q *queue) {
	slots, spare := len(q.store), m.sharedSlots
	if slots >= fewSlots {
		spare -= m.config.Room.SharedSlots / 2
	}
	if slots < ownSlots || 2*slots <= m.config.Room.Slots && slots <= spare {
		m.resize(q, max(2*slots, 1))
	} else {
		m.mergeAllLight(q)
	}
}

func (m *Matcher) resize(q *queue, slots int) {
	m.sharedSlots -= max(slots, ownSlots) - max(len(q.store), ownSlots)
	q.store = make([]timing, slots)
	q.timings = append(q.store[:0], q.timings...)
}

// mergeAllLight merges the pairs of neighbours of up to twice the mean weight,
// which are at least half of all pairs. Refusing or overwriting a timing instead
// would cut off the tail, since slow packets hold their slots longest.
func (m *Matcher) mergeAllLight(q *queue) {
	limit := m.weight(q.timings...) / float64(len(q.timings)) * 4
	kept := q.timings[:0]
	for position := 0; position < len(q.timings); position += 2 {
		older, newer := q.timings[position], q.timings[position+1]
		if m.weight(older, newer) > limit && position+2 < len(q.timings) {
			kept = append(kept, older, newer)
			continue
		}
		m.merge(&newer, &older, &m.Counters.Merged)
		kept = append(kept, newer)
	}
	q.timings = kept
}
