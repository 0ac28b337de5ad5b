package match

import (
	"cmp"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

func (r *roundTrips) receiveACK(p *packet, c *connection, sender uint8) {
	s := &c.sides[sender].sending
	closesWindow := p.Is(event.ZeroWindow) && !p.has(event.RST)
	if closesWindow || len(s.segments.timings) > 0 {
		s.windowClosed, s.closedAt = closesWindow, p.Ack
	}
	r.dropLate(p, &s.segments)
	for len(s.segments.timings) > 0 && !event.Before(p.Ack, s.segments.timings[0].token) {
		r.endAcknowledged(p, c, sender, 0)
	}
	if p.Is(event.HasSACK) {
		r.receiveSACK(p, c, sender)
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

// receiveSACK times the segments whose last byte a block holds (RFC 2018, section 3).
func (r *roundTrips) receiveSACK(p *packet, c *connection, sender uint8) {
	q := &c.sides[sender].segments
	for position := 0; position < len(q.timings); position++ {
		pending := &q.timings[position]
		if pending.is(sacked) || !p.SACKCovers(pending.token) {
			continue
		}
		pending.facts, pending.later = pending.facts|sacked, r.now
		// Of a merged packet, an earlier segment may yet be sent again.
		if pending.segments == 1 && (pending.length < 2*event.FullSized || p.SACKCovers(pending.token-pending.length+1)) {
			r.endAcknowledged(p, c, sender, position)
			position--
		}
	}
}

func (r *roundTrips) endAcknowledged(p *packet, c *connection, sender uint8, position int) {
	s := &c.sides[sender].sending
	taken := r.take(&s.segments, position)
	c.answers = oneMore(c.answers)
	r.directory.serverOf(c).acknowledgedAt[c.role(sender)] = coarse(r.now)
	if !event.Before(p.Ack, taken.token) {
		s.largest = max(s.largest, taken.length/uint32(taken.segments))
	}
	switch {
	case taken.is(sacked):
		r.endSACKed(c, sender, &taken)
	// When FINs cross, each end sends its own again with the new ACK (RFC 9293, section 3.6).
	case taken.resends > 0 && taken.is(closing):
		end := r.ambiguous()
		if r.waited(&taken) >= longestDelayedACK {
			end.sign = r.directory.sign(c, sender, flow.Lost)
		}
		r.end(c, sender, &taken, end, false)
	case taken.resends > 0:
		end := afterResend(p, &taken)
		if end.outcome == flow.Answered {
			taken.resentBytes = 0
		}
		r.end(c, sender, &taken, end, taken.is(halfOpen))
	case taken.is(behindHole):
		r.end(c, sender, &taken, r.ambiguous(), false)
	default:
		s.path = min(cmp.Or(s.path, r.now-taken.time), r.now-taken.time)
		end := r.answered()
		if r.closesOverHole(p, c, &taken) {
			end.sign = r.directory.sign(c, sender^1, flow.BlackHole)
		}
		r.end(c, sender, &taken, end, s.hadNoReasonToWait(p, &taken))
	}
}

// endSACKed goes by the block, which is sent at once (RFC 5681, section 4.2). Its
// timestamp is not the segment's (RFC 7323, section 4.3).
func (r *roundTrips) endSACKed(c *connection, sender uint8, taken *timing) {
	if taken.resends > 0 {
		r.end(c, sender, taken, ending{outcome: flow.Resent, precision: flow.AtLeast, at: taken.later}, false)
	} else {
		r.end(c, sender, taken, answeredAt(taken.later), true)
	}
}

// afterResend asks the timestamp's echo which copy an ACK is for, as Eifel detection does
// (RFC 3522, section 3.2). If it is for the first, nothing was lost: the resend was a needless
// probe (RFC 8985, section 7) or timeout. Else the first copy was not acknowledged any sooner.
func afterResend(ack *packet, t *timing) ending {
	end := ending{outcome: flow.Resent, precision: flow.AtLeast, at: ack.Time}
	switch {
	case !ack.Is(event.HasTimestamps) || t.timestamp == t.resentTimestamp:
	case event.Before(t.timestamp, ack.Echo):
		end.precision = flow.Untimed
	default:
		end.outcome, end.precision = flow.Answered, flow.Exact
	}
	return end
}

// hadNoReasonToWait tells whether an ACK times the network alone. A receiver may delay
// any other, or send it with its own data (RFC 9293, section 3.8.6.3).
func (s *sending) hadNoReasonToWait(ack *packet, acknowledged *timing) bool {
	switch {
	case !ack.isPureACK():
		return false
	case acknowledged.is(halfOpen):
		return ack.Ack == acknowledged.token
	case acknowledged.length < 2*event.FullSized:
		// A sender pushes when it has no more.
		return acknowledged.length >= event.FullSized && !acknowledged.is(pushed)
	case acknowledged.segments > 1: // A merged packet is always pushed, and the ACK of a short last segment may be delayed.
		return acknowledged.is(endsFull)
	}
	// Only the kernel knows its segments' size. With more behind it, it is taken to have no short last one.
	return event.Before(acknowledged.token, s.highestSent) || ack.Ack != acknowledged.token
}
