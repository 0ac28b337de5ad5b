package match

import (
	"slices"

	"xdpquant/internal/event"
)

// askOnStreams takes a client's segment of cleartext HTTP/2. Each stream's latest frames start its timing.
func (m *Matcher) askOnStreams(c *connection, asker uint8) {
	p, s := m.packet, &c.sides[asker].asking
	if p.UnitCount == 0 {
		return
	}
	// A segment that began inside a frame has no stream, and any later frames take its place.
	for position := len(s.requests.timings) - 1; position >= 0; position-- {
		if pending := &s.requests.timings[position]; pending.stream == 0 && s.tailOpen && pending.token == s.requestEnd {
			m.drop(&s.requests, position, &m.Counters.Superseded)
		}
	}
	for _, unit := range p.ValidUnits() {
		if position := slices.IndexFunc(s.requests.timings, func(pending timing) bool { return pending.stream == unit.Stream() }); position >= 0 {
			if unit&event.Reset != 0 && !m.isStraightAfter(c, asker, &s.requests.timings[position]) {
				m.endRequestUnanswered(c, asker, position)
			} else {
				m.drop(&s.requests, position, &m.Counters.Superseded)
			}
		}
		if p.Limit != 0 && unit&event.Reset == 0 && unit.Stream() != 0 {
			var kind facts
			if unit&event.Headers != 0 {
				kind = demands
			}
			m.startRequest(c, asker, kind, unit.Stream())
		}
	}
	// Only a frame that the segment cut short goes on in the next.
	s.requestAt, s.requestEnd, s.tailOpen, s.fullSized = m.now, p.Seq+p.Payload, p.Limit != 0, !p.Is(event.Whole)
}

func (m *Matcher) answerOnStream(c *connection, asker uint8, position int) {
	p, pending := m.packet, &c.sides[asker].requests.timings[position]
	if p.Framing == event.HTTP2 {
		for _, unit := range p.ValidUnits() {
			switch {
			case unit.Stream() != pending.stream:
				continue
			case unit&(event.Reset|event.Headers) == event.Reset:
				m.endRequestUnanswered(c, asker, position)
			case event.Before(p.Ack, pending.token):
				// It crossed a message of a streaming call. The kernel now forgets the stream.
				continue
			default:
				m.endRequest(c, asker, position, m.answered())
			}
			return
		}
	}
	if hidden := p.Framing != event.HTTP2 || !p.Is(event.Whole); hidden && pending.provisional == unheard && !event.Before(p.Ack, pending.token) {
		pending.provisional, pending.later = obscured, m.now
	}
}
