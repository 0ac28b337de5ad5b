package match

import (
	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

// No sender goes back further than this; beyond it, the numbers have wrapped
// or belong to a new connection.
const maxResendDistance = 1 << 27

// sending is the state of a side's round trips.
type sending struct {
	segments queue
	// path is the least round trip, or zero until there is one.
	path int64
	// Valid once sent: the end of the highest segment that was seen, and the number of the SYN-ACK.
	highestSent, initialSeq uint32
	// Valid while recovering: the end of the highest segment sent again.
	resentEnd uint32
	// Valid while windowClosed: the ACK that came with a zero window.
	closedAt                       uint32
	sent, recovering, windowClosed bool
}

// Keep-alives and window probes carry at most one byte.
func isLoneByte(p *event.Event) bool {
	return p.Payload == 1 && p.Flags&(event.SYN|event.FIN) == 0
}

// A real one-byte write is pushed.
func looksLikeProbe(p *event.Event) bool { return isLoneByte(p) && p.Flags&event.PSH == 0 }

func (s *sending) isProbedBy(p *event.Event) bool {
	if !s.sent {
		return looksLikeProbe(p)
	}
	behind := s.highestSent - p.Seq
	return isLoneByte(p) && (s.windowClosed && p.Seq == s.closedAt ||
		behind == 1 && len(s.segments.timings) == 0 ||
		behind > maxResendDistance && looksLikeProbe(p))
}

func (m *Matcher) sendSegment(c *connection, sender uint8) {
	p, s := m.packet, &c.sides[sender].sending
	if s.isProbedBy(p) {
		return
	}
	if s.sent && event.Before(p.Seq, s.highestSent) {
		if s.highestSent-p.Seq <= maxResendDistance {
			m.noteResend(s)
			return
		}
		m.dropAll(&s.segments, &m.Counters.Expired)
	}
	s.highestSent, s.sent = p.End(), true
	s.recovering = s.recovering && len(s.segments.timings) > 0
	if p.Flags&event.SYN != 0 {
		s.initialSeq = p.Seq
	}
	if p.Limit == 0 {
		return
	}
	started := m.newTiming(p.End(), p.Segments)
	started.awaitedSeq = p.Ack
	switch {
	case p.Flags&event.SYN != 0:
		started.facts |= halfOpen
	case p.Flags&event.FIN != 0 && p.Payload == 0, endsWithAlert(p):
		started.facts |= closing
	case p.Flags&event.PSH != 0:
		started.facts |= pushed
	}
	m.push(&s.segments, flow.RTT, &started)
}

func (s *timing) noteResend(p *event.Event) {
	if s.resends == 0 {
		s.resentTimestamp = p.Timestamp
	}
	s.resends = oneMore(s.resends)
}

// noteResend marks the timings whose last byte goes out again. Of those behind
// it, only a SACK block now tells when they arrived.
func (m *Matcher) noteResend(s *sending) {
	p, end := m.packet, m.packet.End()
	m.Counters.Retransmitted += uint64(p.Segments)
	for i := len(s.segments.timings) - 1; i >= 0 && event.Before(p.Seq, s.segments.timings[i].token); i-- {
		pending := &s.segments.timings[i]
		after := uint32(max(int32(pending.token-end), 0))
		if upTo := min(pending.token-p.Seq, pending.length); after < upTo {
			pending.resentBytes = min(pending.resentBytes+upTo-after, pending.length)
		}
		if after > 0 {
			pending.facts |= behindHole
		} else if !pending.is(sacked) {
			pending.noteResend(p)
		}
	}
	if !s.recovering || event.Before(s.resentEnd, end) {
		s.resentEnd = end
	}
	if event.Before(s.highestSent, end) {
		s.highestSent = end
	}
	s.recovering = len(s.segments.timings) > 0
}
