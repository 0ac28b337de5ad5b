package match

import (
	"slices"

	"xdpquant/internal/capture/packet"
)

// matchNumbered times ICMP echoes and DNS queries, whose answers repeat their number.
func (m *Matcher) matchNumbered(t *table) {
	switch {
	case t == nil:
	case m.packet.Flags == packet.Request:
		m.startNumbered(t)
	case m.packet.Flags == packet.Reply:
		m.stopNumbered(t)
	}
}

func (q *queue) position(token uint32) int {
	return slices.IndexFunc(q.stamps, func(pending stamp) bool { return pending.token == token })
}

// A request that is repeated while it waits is timed from the first.
func (m *Matcher) startNumbered(t *table) {
	q := m.find(t, m.ends)
	if q != nil {
		if m.expire(q); q.position(m.packet.Seq) >= 0 {
			return
		}
	}
	m.start(t, q, m.packet.Seq)
}

func (m *Matcher) stopNumbered(t *table) {
	q := m.findAnswered(t)
	if q == nil {
		return
	}
	if position := q.position(m.packet.Seq); position >= 0 {
		m.emit(q.take(position), t.kind)
		m.tidy(q)
	}
}
