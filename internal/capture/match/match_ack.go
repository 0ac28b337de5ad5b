package match

import (
	"xdpquant/internal/capture/packet"
	"xdpquant/internal/flow"
)

func (m *Matcher) receiveACK() {
	p := &m.packet
	if p.Flags&packet.ACK == 0 {
		return
	}
	q := m.find(m.rtt, m.ends.reverse())
	closesWindow := p.ZeroWindow && p.Flags&packet.RST == 0
	if q == nil || !closesWindow && !q.isMovedBy(p) {
		return
	}
	q.windowClosed, q.closedAt = closesWindow, p.Ack
	m.takeCovered(q)
	// Once the resent data is acknowledged, later ACKs wait for nothing.
	if q.hasRecovered(p.Ack) {
		q.recovering = false
		for i := range q.stamps {
			q.stamps[i].behindHole = false
		}
	}
	m.tidy(q)
}

func (q *queue) isMovedBy(p *packet.Packet) bool {
	return len(q.stamps) > 0 && (p.HasSACK || !packet.Before(p.Ack, q.stamps[0].token) || q.hasRecovered(p.Ack))
}

func (q *queue) hasRecovered(ack uint32) bool {
	return q.recovering && !packet.Before(ack, q.resentEnd)
}

func (m *Matcher) takeCovered(q *queue) {
	p := &m.packet
	for position := 0; position < len(q.stamps); {
		end := q.stamps[position].token
		cumulative := !packet.Before(p.Ack, end)
		switch {
		case position == 0 && cumulative, p.HasSACK && p.SACKCovers(end):
			if taken := q.take(position); taken.behindHole && cumulative {
				m.Counters.Ambiguous++
			} else {
				m.emit(taken, flow.RTT)
			}
		case p.HasSACK:
			position++
		default:
			return
		}
	}
}
