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
func (l *ledger) take(q *queue, position int) timing {
	taken := q.timings[position]
	copy(q.timings[1:], q.timings[:position])
	if q.timings = q.timings[1:]; len(q.timings) == 0 {
		l.empty(q)
	}
	return taken
}

func (l *ledger) drop(q *queue, position int, counter *uint64) {
	taken := l.take(q, position)
	taken.discard(counter)
}

func (l *ledger) dropAll(q *queue, counter *uint64) {
	for i := range q.timings {
		q.timings[i].discard(counter)
	}
	l.empty(q)
}

// empty gives back the shared slots, but for a few while there are plenty.
func (l *ledger) empty(q *queue) {
	q.timings = q.store[:0]
	if len(q.store) > fewSlots || len(q.store) > ownSlots && 2*l.sharedSlots < l.config.Room.SharedSlots {
		l.resize(q, ownSlots)
	}
}

func (l *ledger) push(q *queue, kind flow.Kind, started *timing) {
	if !started.is(uncounted) {
		l.countStart(kind)
	}
	if len(q.timings) == len(q.store) {
		l.makeRoom(q)
	}
	if len(q.timings) == cap(q.timings) {
		q.timings = append(q.store[:0], q.timings...)
	}
	q.timings = append(q.timings, *started)
}

func (l *ledger) makeRoom(q *queue) {
	slots, spare := len(q.store), l.sharedSlots
	if slots >= fewSlots {
		spare -= l.config.Room.SharedSlots / 2
	}
	if slots < ownSlots || 2*slots <= l.config.Room.Slots && slots <= spare {
		l.resize(q, max(2*slots, 1))
	} else {
		l.mergeAllLight(q)
	}
}

func (l *ledger) resize(q *queue, slots int) {
	l.sharedSlots -= max(slots, ownSlots) - max(len(q.store), ownSlots)
	q.store = make([]timing, slots)
	q.timings = append(q.store[:0], q.timings...)
}

// mergeAllLight merges the pairs of neighbours of up to twice the mean weight,
// which are at least half of all pairs. Refusing or overwriting a timing instead
// would cut off the tail, since slow packets hold their slots longest.
func (l *ledger) mergeAllLight(q *queue) {
	limit := l.weight(q.timings...) / float64(len(q.timings)) * 4
	kept := q.timings[:0]
	for position := 0; position < len(q.timings); position += 2 {
		older, newer := q.timings[position], q.timings[position+1]
		if l.weight(older, newer) > limit && position+2 < len(q.timings) {
			kept = append(kept, older, newer)
			continue
		}
		l.merge(&newer, &older, &l.Counters.Merged)
		kept = append(kept, newer)
	}
	q.timings = kept
}
