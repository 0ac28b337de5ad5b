package match

import (
	"math"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

// maxResendDistance is more than any sender has in flight: a second at a gigabit.
// Beyond it, the numbers have wrapped or belong to a new connection.
const maxResendDistance = 1 << 27

// roundTrips times segments until they are acknowledged, for rtt and network.
type roundTrips struct {
	*ledger
	directory  *directory
	sawBareACK bool
}

// sending is the state of a side's round trips.
type sending struct {
	segments queue
	// path is the least round trip, or zero until there is one.
	path int64
	// largest is the longest segment that was acknowledged.
	largest uint32
	// hung: one has gone unacknowledged, which counts once for a connection.
	hung bool
	// Valid once sent: the end of the highest segment that was seen, and the number of the SYN-ACK.
	highestSent, initialSeq uint32
	// Valid while recovering: the end of the highest segment sent again.
	resentEnd uint32
	// Valid while windowClosed: the ACK that came with a zero window.
	closedAt                       uint32
	sent, recovering, windowClosed bool
}

func (r *roundTrips) match(p *packet, c *connection) {
	if p.Is(event.Arrives) && p.has(event.ACK) {
		r.receiveACK(p, c, p.sender()^1)
	}
	if p.Is(event.Leaves) && p.takesNumbers() && !p.seen.leaving {
		r.dropMissed(p, c)
		r.send(p, c)
	}
}

// isProbedBy knows a window probe (RFC 9293, section 3.8.6.1) and a keep-alive (section 3.8.4).
func (s *sending) isProbedBy(p *packet) bool {
	if !s.sent || !p.isLoneByte() {
		return p.looksLikeProbe()
	}
	behind := s.highestSent - p.Seq
	probesWindow := s.windowClosed && p.Seq == s.closedAt
	keepsAlive := behind == 1 && len(s.segments.timings) == 0
	return probesWindow || keepsAlive || behind > maxResendDistance && p.looksLikeProbe()
}

func (r *roundTrips) send(p *packet, c *connection) {
	s := &c.sides[p.sender()].sending
	if s.isProbedBy(p) {
		return
	}
	if s.sent && event.Before(p.Seq, s.highestSent) {
		if s.highestSent-p.Seq <= maxResendDistance {
			r.Counters.Retransmitted += uint64(p.Segments)
			s.noteResend(p)
			return
		}
		r.dropAll(&s.segments, &r.Counters.Expired)
	}
	s.highestSent, s.sent = p.End(), true
	s.recovering = s.recovering && len(s.segments.timings) > 0
	if p.has(event.SYN) {
		s.initialSeq = p.Seq
	}
	if !p.isDrawn() {
		return
	}
	started := r.newTiming(p, p.End(), p.Segments)
	started.awaitedSeq = p.Ack
	switch {
	case p.has(event.SYN):
		started.facts |= halfOpen
	case p.has(event.FIN) && p.Payload == 0, mayEndWithAlert(p):
		started.facts |= closing
	case p.has(event.PSH):
		started.facts |= pushed
	}
	if p.has(event.SYN) || p.Payload > 0 && p.Context&(event.ReceiverAccepted|event.ServerSilent) == event.ReceiverAccepted|event.ServerSilent {
		started.facts |= firstFlight
	}
	if p.Is(event.EndsFull) {
		started.facts |= endsFull
	}
	if p.Entry&event.AckedEarly != 0 {
		r.countStart(flow.RTT)
		r.end(c, p.sender(), &started, r.ambiguous(), false)
		return
	}
	r.push(&s.segments, flow.RTT, &started)
}

// noteResend marks the timings whose last byte goes out again, as Karn's rule needs (RFC 6298,
// section 3). Of those behind it, only a SACK block now tells when they arrived.
func (s *sending) noteResend(p *packet) {
	end := p.End()
	for i := len(s.segments.timings) - 1; i >= 0 && event.Before(p.Seq, s.segments.timings[i].token); i-- {
		pending := &s.segments.timings[i]
		after := uint32(max(int32(pending.token-end), 0))
		if upTo := min(pending.token-p.Seq, pending.length); after < upTo {
			pending.resentBytes = min(pending.resentBytes+upTo-after, pending.length)
		}
		if after < pending.length && s.resizes(p, pending, after > 0) {
			pending.facts |= resized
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

// resizes reports whether a resend follows an ICMP error, and not a loss (RFC 1191, section 6.4): it cuts
// a segment in two, or comes before any ACK could have told of one.
func (s *sending) resizes(p *packet, pending *timing, endsInside bool) bool {
	was := pending.length / uint32(pending.segments)
	isCut := endsInside && p.Payload/uint32(p.Segments) < was && was <= ethernetPayload
	return was >= event.FullSized && (isCut || p.Time-pending.time < s.path)
}

func (r *roundTrips) signOfResend(c *connection, sender uint8, t *timing) flow.Sign {
	switch {
	case t.is(resized):
		return r.directory.sign(c, sender, flow.Resized)
	case t.is(firstFlight):
		return flow.Sign{}
	}
	return r.directory.sign(c, sender, flow.Lost)
}

// end splits a merged packet of which only a part was sent again.
func (r *roundTrips) end(c *connection, sender uint8, taken *timing, end ending, network bool) {
	r.directory.serverOf(c)
	of := c.subject(sender)
	r.countEnd(taken, flow.RTT, end)
	if end.outcome == flow.Resent && !taken.isPartlyResent() {
		end.sign = r.signOfResend(c, sender, taken)
	}
	if end.outcome != flow.Unanswered && taken.isPartlyResent() {
		resent, resentEnd := taken.splitOffResent(), ending{outcome: flow.Resent, precision: flow.Untimed, at: end.at}
		if end.outcome == flow.Resent {
			resentEnd, end = end, ending{outcome: flow.Ambiguous, precision: flow.Untimed, at: end.at}
		}
		resentEnd.sign = r.signOfResend(c, sender, taken)
		r.emit(of, flow.RTT, &resent, resentEnd)
	}
	r.emit(of, flow.RTT, taken, end)
	if network {
		if end.sign = (flow.Sign{}); sender == c.server && end.precision == flow.Exact && r.directory.isQueued(c, end.at-taken.time) {
			end.sign = r.directory.sign(c, sender, flow.Queued)
		}
		r.emit(of, flow.Network, taken, end)
	}
}

func (t *timing) isPartlyResent() bool {
	return t.segments > 1 && t.resentBytes > 0 && t.resentBytes < t.length
}

// splitOffResent leaves each part one segment at least.
func (t *timing) splitOffResent() (resent timing) {
	segments := float64(t.segments)
	share := min(math.Ceil(float64(t.resentBytes)/float64(t.length)*segments-0.5), segments-1) / segments
	share = max(share, 1/segments)
	resent = *t
	resent.scale(share)
	t.scale(1 - share)
	resent.segments = uint16(math.Round(share * segments))
	t.segments -= resent.segments
	return resent
}
