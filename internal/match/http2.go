package match

import (
	"slices"

	"xdpquant/internal/event"
)

// askOnStreams takes a client's segment of cleartext HTTP/2. Each stream's latest frames
// start its timing, as a stream carries one request and its answer (RFC 9113, section 8.1).
func (r *requests) askOnStreams(p *packet, c *connection) {
	s := &c.sides[p.sender()].asking
	if p.UnitCount == 0 {
		r.sendPreface(p, c)
		return
	}
	// A segment that began inside a frame has no stream, and any later frames take its place.
	for position := len(s.requests.timings) - 1; position >= 0; position-- {
		if pending := &s.requests.timings[position]; pending.stream == 0 && s.isTail(pending) {
			r.drop(&s.requests, position, &r.Counters.Superseded)
		}
	}
	for _, unit := range p.ValidUnits() {
		r.askOnStream(p, c, unit)
	}
	// Only a frame that the segment cut short goes on in the next.
	s.requestAt, s.requestEnd, s.tailOpen, s.fullSized = r.now, p.dataEnd(), p.isDrawn(), !p.Is(event.Whole)
}

// sendPreface times a new connection's control frames as a hello, since the server must answer with its settings (section 3.4).
func (r *requests) sendPreface(p *packet, c *connection) {
	if s := &c.sides[p.sender()].asking; p.isDrawn() && p.Context&event.ServerSilent != 0 && len(s.requests.timings) == 0 {
		r.start(p, c, reading{facts: hello | demands | uncounted}, 0)
		s.requestEnd, s.tailOpen = p.dataEnd(), true
	}
}

// askOnStream takes RST_STREAM for a client that gives up (section 6.4).
func (r *requests) askOnStream(p *packet, c *connection, unit event.Unit) {
	asker, resets := p.sender(), unit&event.Reset != 0
	q := &c.sides[asker].requests
	if position := slices.IndexFunc(q.timings, func(pending timing) bool { return pending.stream == unit.Stream() }); position >= 0 {
		if resets && !r.isStraightAfter(c, asker, &q.timings[position]) {
			r.endInSilence(c, asker, position)
		} else {
			r.drop(q, position, &r.Counters.Superseded)
		}
	}
	if p.isDrawn() && !resets && unit.Stream() != 0 {
		var read reading
		if unit&event.Headers != 0 {
			read.facts = demands
		}
		r.start(p, c, read, unit.Stream())
	}
}

func (r *requests) answerOnStream(p *packet, c *connection, position int) {
	asker := p.sender() ^ 1
	pending := &c.sides[asker].requests.timings[position]
	if p.Framing == event.HTTP2 {
		for _, unit := range p.ValidUnits() {
			switch {
			case unit.Stream() != pending.stream:
				continue
			case unit&(event.Reset|event.Headers) == event.Reset:
				r.endInSilence(c, asker, position)
			case event.Before(p.Ack, pending.token):
				// It crossed a message of a streaming call. The kernel now forgets the stream.
				continue
			default:
				r.end(c, asker, position, r.answered())
			}
			return
		}
	}
	if hidden := p.Framing != event.HTTP2 || !p.Is(event.Whole); hidden && pending.provisional == unheard && !event.Before(p.Ack, pending.token) {
		pending.provisional, pending.later = obscured, r.now
	}
}
