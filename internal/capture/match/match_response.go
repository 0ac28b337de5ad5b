package match

import (
	"xdpquant/internal/capture/packet"
	"xdpquant/internal/flow"
)

func (m *Matcher) matchResponse() {
	p := &m.packet
	if p.Flags&packet.SYN != 0 {
		// The ports may be reused, with sequence numbers of their own.
		if q := m.find(m.response, m.ends); q != nil {
			m.restart(q, p.Seq)
		}
	} else if p.Payload > 0 && p.Flags&(packet.ACK|packet.RST) == packet.ACK {
		m.receiveResponse()
		m.sendRequest()
	}
}

// Data answers a request only if it is new, and was sent after the request came.
func (m *Matcher) receiveResponse() {
	p, q := &m.packet, m.findAnswered(m.response)
	if q != nil && !packet.Before(p.Ack, q.stamps[0].token) && packet.Before(q.awaitedSeq, p.Seq+p.Payload) {
		m.emit(q.take(0), flow.Response)
	}
}

// Which segment is a request's last shows only afterwards, so each supersedes the one before.
func (m *Matcher) sendRequest() {
	p, q := &m.packet, m.find(m.response, m.ends)
	end := p.Seq + p.Payload
	if sentBefore := q != nil && q.highestSent-end <= maxResendDistance; sentBefore || looksLikeProbe(p) {
		return
	}
	pending := q != nil && len(q.stamps) > 0
	if pending {
		m.Counters.Superseded++
		q.remove(0)
	}
	if m.servers.senderIsClient(p, m.ends) {
		q = m.start(m.response, q, end)
	} else if !pending {
		return
	}
	if q != nil {
		q.highestSent, q.awaitedSeq = end, p.Ack
	}
}
