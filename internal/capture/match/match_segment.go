package match

import "xdpquant/internal/capture/packet"

// No sender goes back further than this; beyond it, the numbers have wrapped
// or belong to a new connection.
const maxResendDistance = 1 << 27

// Keep-alives and window probes carry at most one byte.
func isLoneByte(p *packet.Packet) bool {
	return p.Payload == 1 && p.Flags&(packet.SYN|packet.FIN) == 0
}

// A real one-byte write is pushed.
func looksLikeProbe(p *packet.Packet) bool { return isLoneByte(p) && p.Flags&packet.PSH == 0 }

// sequenceSpan is the numbers that the segment takes up, if it asks for an ACK.
func sequenceSpan(p *packet.Packet) uint32 {
	if p.Flags&packet.RST != 0 {
		return 0
	}
	return p.Payload + uint32(p.Flags&packet.SYN/packet.SYN+p.Flags&packet.FIN)
}

func (m *Matcher) sendSegment() {
	p := &m.packet
	end := p.Seq + sequenceSpan(p)
	if end == p.Seq {
		return
	}
	q := m.find(m.rtt, m.ends)
	if q == nil && looksLikeProbe(p) || q != nil && !m.admit(q, end) {
		return
	}
	if q = m.start(m.rtt, q, end); q == nil {
		return
	}
	q.highestSent, q.vantage = end, p.Vantage
	if p.Flags&packet.SYN != 0 {
		q.initialSeq = p.Seq
	}
}

// admit applies the segment to what is known of its flow, and reports whether it is new.
func (m *Matcher) admit(q *queue, end uint32) bool {
	p := &m.packet
	switch {
	case p.Flags&packet.SYN != 0 && p.Seq != q.initialSeq:
		m.restart(q, p.Seq)
	case q.isProbedBy(p):
		return false
	case !packet.Before(p.Seq, q.highestSent):
	case q.highestSent-p.Seq > maxResendDistance:
		m.restart(q, p.Seq)
	default:
		// From another vantage it is the same packet, seen again.
		if p.Vantage == q.vantage {
			m.noteResend(q, p.Seq, end)
		}
		return false
	}
	return true
}

func (q *queue) isProbedBy(p *packet.Packet) bool {
	behind := q.highestSent - p.Seq
	return isLoneByte(p) && (q.windowClosed && p.Seq == q.closedAt ||
		behind == 1 && len(q.stamps) == 0 ||
		behind > maxResendDistance && looksLikeProbe(p))
}

// noteResend is Karn's rule: a stamp whose last byte goes out again is given up.
// Those behind it stay, but now only a SACK block tells when they arrived.
func (m *Matcher) noteResend(q *queue, start, end uint32) {
	m.Counters.Retransmitted++
	kept := q.stamps[:0]
	for _, pending := range q.stamps {
		if packet.Before(start, pending.token) {
			if !packet.Before(end, pending.token) {
				m.Counters.Ambiguous++
				continue
			}
			pending.behindHole = true
		}
		kept = append(kept, pending)
	}
	if !q.recovering || packet.Before(q.resentEnd, end) {
		q.resentEnd = end
	}
	if packet.Before(q.highestSent, end) {
		q.highestSent = end
	}
	q.stamps, q.recovering = kept, true
	m.tidy(q)
}
