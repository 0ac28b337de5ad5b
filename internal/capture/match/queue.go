package match

import "math"

// ownSlots is QUEUE_SLOTS: the room that each flow has whatever the others take.
const ownSlots = 16

// queue is one flow's pending stamps, oldest first, and its history.
type queue struct {
	// stamps slides along store.
	stamps, store []stamp
	flow          uint64
	history
}

// history is explained field by field in bpf/queue.h.
type history struct {
	lastStart                int64
	vantage                  uint64
	highestSent, initialSeq  uint32
	resentEnd, closedAt      uint32
	awaitedSeq               uint32
	answers                  uint8
	recovering, windowClosed bool
}

// remove moves the older stamps, since answers come mostly in order.
func (q *queue) remove(position int) {
	copy(q.stamps[1:], q.stamps[:position])
	q.stamps = q.stamps[1:]
}

// take removes a stamp because its answer came.
func (q *queue) take(position int) stamp {
	taken := q.stamps[position]
	q.remove(position)
	q.answers = min(q.answers, math.MaxUint8-1) + 1
	return taken
}

// restart begins a new connection of the same flow, whose first number is seq.
func (m *Matcher) restart(q *queue, seq uint32) {
	m.Counters.Expired += uint64(len(q.stamps))
	q.stamps, q.history = q.stamps[:0], history{highestSent: seq}
}

func (m *Matcher) expire(q *queue) {
	for len(q.stamps) > 0 && q.stamps[0].hasExpired(m.now) {
		q.remove(0)
		m.Counters.Expired++
	}
}

// tidy follows each change to a queue.
func (m *Matcher) tidy(q *queue) {
	if len(q.stamps) > 0 {
		return
	}
	if len(q.store) > ownSlots {
		m.resize(q, ownSlots)
	}
	q.stamps, q.recovering = q.store[:0], false
}

func (m *Matcher) push(q *queue, started stamp) {
	m.expire(q)
	if len(q.stamps) == len(q.store) {
		m.makeRoom(q)
	}
	if len(q.stamps) == cap(q.stamps) {
		q.stamps = append(q.store[:0], q.stamps...)
	}
	q.stamps = append(q.stamps, started)
	q.lastStart = m.now
}

func (m *Matcher) makeRoom(q *queue) {
	slots := len(q.store)
	switch {
	case slots < ownSlots || 2*slots <= m.config.Room.Slots && slots <= m.sharedSlots:
		m.resize(q, max(2*slots, 1))
	case slots == ownSlots:
		m.mergeLightest(q)
	default:
		m.mergeAllLight(q)
	}
}

func (m *Matcher) resize(q *queue, slots int) {
	m.sharedSlots -= max(slots, ownSlots) - max(len(q.store), ownSlots)
	q.store = make([]stamp, slots)
	q.stamps = append(q.store[:0], q.stamps...)
}

// mergeLightest merges the lightest pair of neighbours, ranked as in the kernel.
func (m *Matcher) mergeLightest(q *queue) {
	lightest := uint64(math.MaxUint64)
	for position := range ownSlots - 1 {
		lightest = min(lightest, m.weight(q.stamps[position:position+2]...)/ownSlots*ownSlots+uint64(position))
	}
	position := int(lightest % ownSlots)
	m.merge(&q.stamps[position+1], q.stamps[position])
	q.remove(position)
	m.Counters.Merged++
}

// mergeAllLight spares a long queue a search for each packet. It merges the
// pairs of up to twice the mean weight, which are at least half of all pairs.
func (m *Matcher) mergeAllLight(q *queue) {
	limit := m.weight(q.stamps...) / uint64(len(q.stamps)) * 4
	kept := q.stamps[:0]
	for position := 0; position < len(q.stamps); position += 2 {
		older, newer := q.stamps[position], q.stamps[position+1]
		// The last pair makes sure of a slot, even if weights have wrapped.
		if m.weight(older, newer) > limit && position+2 < len(q.stamps) {
			kept = append(kept, older, newer)
			continue
		}
		m.merge(&newer, older)
		kept = append(kept, newer)
		m.Counters.Merged++
	}
	q.stamps = kept
}
