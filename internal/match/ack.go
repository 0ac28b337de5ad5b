package match

import (
	"cmp"
	"math"
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

func (m *Matcher) receiveACK(c *connection, sender uint8) {
	p, s := m.packet, &c.sides[sender].sending
	closesWindow := p.Is(event.ZeroWindow) && p.Flags&event.RST == 0
	if closesWindow || len(s.segments.timings) > 0 {
		s.windowClosed, s.closedAt = closesWindow, p.Ack
	}
	for len(s.segments.timings) > 0 && !event.Before(p.Ack, s.segments.timings[0].token) {
		m.endAcknowledged(c, sender, 0)
	}
	for position := 0; p.Is(event.HasSACK) && position < len(s.segments.timings); position++ {
		pending := &s.segments.timings[position]
		if pending.is(sacked) || !p.SACKCovers(pending.token) {
			continue
		}
		pending.facts, pending.later = pending.facts|sacked, m.now
		// Of a merged packet, an earlier segment may yet be sent again.
		if pending.segments == 1 {
			m.endAcknowledged(c, sender, position)
			position--
		}
	}
	// Once the resent data is acknowledged, later ACKs wait for nothing. Keeping the
	// timings still out matters: a delay spike makes TCP resend, and they are its tail.
	if s.recovering && !event.Before(p.Ack, s.resentEnd) {
		s.recovering = false
		for i := range s.segments.timings {
			s.segments.timings[i].facts &^= behindHole
		}
	}
}

func (m *Matcher) endAcknowledged(c *connection, sender uint8, position int) {
	s := &c.sides[sender].sending
	taken := m.take(&s.segments, position)
	c.answers = oneMore(c.answers)
	switch {
	case taken.is(sacked):
		m.endSACKed(c, sender, &taken)
	case taken.resends > 0:
		m.endSegment(c, sender, &taken, m.afterResend(&taken), taken.is(halfOpen))
	case taken.is(behindHole):
		m.endSegment(c, sender, &taken, ending{flow.Ambiguous, flow.Untimed, m.now}, false)
	default:
		s.path = min(cmp.Or(s.path, m.now-taken.time), m.now-taken.time)
		m.endSegment(c, sender, &taken, m.answered(), m.hadNoReasonToWait(s, &taken))
	}
}

// A SACK block is sent at once, and its timestamp is not the segment's.
func (m *Matcher) endSACKed(c *connection, sender uint8, taken *timing) {
	if taken.resends > 0 {
		m.endSegment(c, sender, taken, ending{flow.Resent, flow.AtLeast, taken.later}, false)
	} else {
		m.endSegment(c, sender, taken, ending{flow.Answered, flow.Exact, taken.later}, true)
	}
}

// afterResend asks the timestamp's echo which copy the ACK at hand is for. Whichever
// it is, the first copy was not acknowledged any sooner.
func (m *Matcher) afterResend(s *timing) ending {
	p, end := m.packet, ending{flow.Resent, flow.AtLeast, m.now}
	switch {
	case !p.Is(event.HasTimestamps) || s.timestamp == s.resentTimestamp:
	case event.Before(s.timestamp, p.Echo):
		end.precision = flow.Untimed
	default:
		end.precision = flow.Exact
	}
	return end
}

// hadNoReasonToWait tells whether the ACK at hand times the network alone.
func (m *Matcher) hadNoReasonToWait(s *sending, acknowledged *timing) bool {
	p := m.packet
	switch {
	case p.End() != p.Seq || p.Flags&event.RST != 0:
		return false
	case acknowledged.is(halfOpen):
		return p.Ack == acknowledged.token
	case acknowledged.length < 2*event.FullSized:
		// A sender pushes when it has no more.
		return acknowledged.length >= event.FullSized && !acknowledged.is(pushed)
	}
	// A merged packet is always pushed. With more behind it, it has no short last segment.
	segments := uint32(acknowledged.segments)
	return event.Before(acknowledged.token, s.highestSent) || p.Ack != acknowledged.token || segments > 1 && acknowledged.length%segments == 0
}

// endSegment splits a merged packet of which only a part was sent again.
func (m *Matcher) endSegment(c *connection, sender uint8, taken *timing, end ending, network bool) {
	m.serverOf(c)
	of := c.subject(sender)
	m.countEnd(taken, flow.RTT, end)
	if end.outcome != flow.Unanswered && taken.segments > 1 && taken.resentBytes > 0 && taken.resentBytes < taken.length {
		segments := float64(taken.segments)
		share := min(math.Ceil(float64(taken.resentBytes)/float64(taken.length)*segments-0.5), segments-1) / segments
		share = max(share, 1/segments)
		resent, resentEnd := *taken, ending{flow.Resent, flow.Untimed, end.at}
		resent.scale(share)
		taken.scale(1 - share)
		resent.segments = uint16(math.Round(share * segments))
		taken.segments -= resent.segments
		if end.outcome == flow.Resent {
			if resentEnd, end.outcome = end, flow.Answered; end.precision != flow.Exact {
				end.outcome, end.precision = flow.Ambiguous, flow.Untimed
			}
		}
		m.emit(of, flow.RTT, &resent, resentEnd)
	}
	m.emit(of, flow.RTT, taken, end)
	if network {
		m.emit(of, flow.Network, taken, end)
	}
}

// endSegmentUnacknowledged calls a segment unanswered only if its sender thought so too.
// TCP always sends again, so without that the ACK has taken another way. Neither a
// half-open connection nor a FIN to a peer that has left is a failure of anything.
func (m *Matcher) endSegmentUnacknowledged(c *connection, sender uint8, position int) {
	const insistent, patientTCP = 3, int64(5 * time.Second)
	s := &c.sides[sender].sending
	taken := m.take(&s.segments, position)
	missed := s.recovering || taken.resends > 0
	if !c.sawHandshake && !c.sides[sender^1].heard { // Only one direction may pass here.
		missed = taken.resends >= insistent && taken.awaitedSeq == c.sides[sender].latestAck || missed && m.config.Host != nil && !taken.is(mirrored)
	} else if s.path != 0 && m.timeout < patientTCP && !m.ending {
		missed = true // The timeout may be shorter than TCP's own.
	}
	switch {
	case taken.is(sacked):
		m.endSACKed(c, sender, &taken)
	case missed && !taken.is(halfOpen|closing) && m.mayHaveFailed(&taken, new(service)):
		m.endSegment(c, sender, &taken, m.unanswered(&taken), false)
	default:
		m.Counters.Expired++
	}
}

// resetSegments ends the round trips of a connection that was reset.
func (m *Matcher) resetSegments(c *connection) {
	// A peer that resets was reached: data that meets a closed socket is an ordinary end.
	resetter := m.ends.direction()
	m.dropAll(&c.sides[resetter^1].segments, &m.Counters.Expired)
	for q := &c.sides[resetter].segments; len(q.timings) > 0; {
		if m.waited(&q.timings[0]) >= longWait {
			m.endSegmentUnacknowledged(c, resetter, 0)
		} else {
			m.drop(q, 0, &m.Counters.Expired)
		}
	}
}
