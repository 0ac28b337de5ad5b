package match

import (
	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

// provisional is server data that may not be the answer. A later one replaces it. It
// stands when the client asks again, or closes, or the timeout passes.
type provisional uint8

const (
	unheard provisional = iota
	// control has the size of HTTP/2's control frames.
	control
	// ticket came as a session ticket would.
	ticket
	// interim is an HTTP 1xx, or a TLS record of that size.
	interim
	// obscured is HTTP/2 in which a stream's answer may have been missed.
	obscured
)

// dialogueAnswers tell a dialogue from a login that a one-way stream follows.
const dialogueAnswers = 4

// answer applies the data at hand to the requests that wait.
func (m *Matcher) answer(c *connection, asker uint8) {
	p, s := m.packet, &c.sides[asker].asking
	for position := 0; position < len(s.requests.timings); {
		pending, before := &s.requests.timings[position], len(s.requests.timings)
		switch {
		// Data answers a request only if it is new, and was sent after the request came.
		case !event.Before(pending.awaitedSeq, p.Seq+p.Payload):
		case pending.stream != 0:
			m.answerOnStream(c, asker, position)
		case event.Before(p.Ack, pending.token):
			if m.isAnotherAnswer(c) && !pending.is(doubtful|hello) && !s.fullSized {
				pending.traits |= flow.Overlapped
			}
		// The server has more than was seen: this was no request's last segment, but a piece that came late.
		case s.tailOpen && pending.token == s.requestEnd && event.Before(s.dataEnd+1, p.Ack):
			m.drop(&s.requests, position, &m.Counters.Superseded)
		default:
			if m.wasCrossed(c, asker, pending) {
				pending.traits |= flow.Overlapped
			}
			m.judge(c, asker, position)
		}
		if len(s.requests.timings) == before {
			position++
		}
	}
}

// isAnotherAnswer is for data that crossed a request, and so shows that an earlier one waited too.
func (m *Matcher) isAnotherAnswer(c *connection) bool {
	p := m.packet
	return p.Framing == event.TLS && p.Context&event.Young == 0 && c.controlSize(p) == 0 && !endsWithAlert(p)
}

// wasCrossed is the same as seen from the server: the first data after a request begins well beyond what
// the request acknowledged. Control frames do not add up to so much, except the window updates of an upload.
func (m *Matcher) wasCrossed(c *connection, asker uint8, request *timing) bool {
	const mostControlBytes = 142
	p, server := m.packet, &c.sides[asker^1]
	if p.Framing != event.TLS || p.Context&event.Young != 0 || request.is(doubtful|hello) || c.service.takesUploads ||
		server.spoke && server.dataAt >= request.time {
		return false
	}
	// Elsewhere the gap may be a segment that was lost.
	wasSent := request.is(arrived) && p.Is(event.Leaves) || server.spoke && server.dataEnd == p.Seq
	return wasSent && event.Before(request.awaitedSeq+mostControlBytes, p.Seq)
}

// judge decides whether the data at hand, which acknowledges a request, is its answer.
func (m *Matcher) judge(c *connection, asker uint8, position int) {
	p, s, server := m.packet, &c.sides[asker].asking, c.service
	pending := &s.requests.timings[position]
	provide := func(sort provisional, size int) {
		pending.provisional, pending.later, pending.answerSize = sort, m.now, uint16(size)
		pending.facts &^= beyondSettings
	}
	if p.Is(event.Cut) {
		pending.traits |= flow.Cut
	}
	switch size := c.controlSize(p); {
	// A hello may take two segments, of which the second looks like any data.
	case p.Framing == event.ServerHello || pending.is(hello):
		server.handshake = max(m.now-pending.time, server.handshake*7/8, 1)
		m.drop(&s.requests, position, &m.Counters.Superseded)
	case p.Framing >= event.TLS && !hasApplicationData(p), p.Framing == event.HTTP2 && p.UnitCount == 0, p.Framing == event.Notice && c.sawUpgrade:
	case p.Framing == event.HTTPInterim:
		provide(interim, 0)
	case size != 0 && pending.is(doubtful) && (server.controls || size == pingSize && mayHoldPing(int(pending.size))):
		if mayHoldPing(size) && mayHoldPing(int(pending.size)) {
			server.pings = min(server.pings+2, mostPings)
		}
		m.drop(&s.requests, position, &m.Counters.Superseded)
	// Where such records are pings, the next message of a stream may overtake their acknowledgement.
	case pending.is(doubtful) && mayHoldPing(int(pending.size)) && server.pings > 0:
		server.pings--
		m.drop(&s.requests, position, &m.Counters.Superseded)
	// The end of a stream does not take the place of its answer.
	case size != 0 && size <= pingSize && server.controls && pending.is(beyondSettings):
	case size != 0:
		provide(control, size)
	case c.mayBeTicket(p, pending) || p.Context&event.Young != 0 && !s.answered && p.Framing == event.TLS && server.areTickets(p):
		m.judgeEarlyData(c, asker, position)
	case c.loneRecordOf(p, continueSize) && pending.provisional == unheard:
		provide(interim, continueSize)
	// In a download, the data after a window update is no answer to it.
	case pending.is(doubtful) && server.controls && (p.Framing != event.TLS || p.Units[0].Length() >= event.FullSized):
		m.drop(&s.requests, position, &m.Counters.Superseded)
	default:
		if pending.provisional == ticket && m.now-pending.later > sameRequest {
			server.learnTicket(int(pending.answerSize))
		}
		c.upgraded = p.Framing == event.HTTPUpgrade
		c.sawUpgrade = c.sawUpgrade || c.upgraded
		m.endRequest(c, asker, position, m.answered())
	}
}

// judgeEarlyData is for what may be session tickets, or HTTP/2's settings.
func (m *Matcher) judgeEarlyData(c *connection, asker uint8, position int) {
	p, server := m.packet, c.service
	pending := &c.sides[asker].requests.timings[position]
	length := p.Units[0].Length()
	switch {
	case server.areTickets(p):
	case pending.provisional == ticket && int(pending.answerSize) == length && p.UnitCount == 1 && p.Is(event.Whole) && server.learnTicket(length):
		pending.provisional = unheard
	case pending.provisional == ticket && m.now-pending.later > sameRequest && int(pending.answerSize) >= leastTicket && length >= leastTicket:
		server.learnTicket(int(pending.answerSize))
		m.endRequest(c, asker, position, m.answered())
	default:
		// Settings are short, and the first of their kind.
		pending.facts &^= beyondSettings
		if p.Units[p.UnitCount-1].Length() >= leastTicket || pending.provisional != unheard && pending.answerSize < leastTicket {
			pending.facts |= beyondSettings
		}
		pending.provisional, pending.later, pending.answerSize = ticket, m.now, uint16(length)
	}
}

// endRequestProvisionally lets a provisional answer stand.
func (m *Matcher) endRequestProvisionally(c *connection, asker uint8, position int) {
	s := &c.sides[asker].asking
	pending := &s.requests.timings[position]
	switch {
	case pending.is(doubtful) && m.serverOf(c).controls && (pending.provisional == control || pending.size == 0 && pending.answerSize < leastTicket):
		m.drop(&s.requests, position, &m.Counters.Superseded)
		return
	case pending.provisional == obscured:
		pending.traits |= flow.Overlapped
	}
	m.endRequest(c, asker, position, ending{flow.Answered, flow.Exact, pending.later})
}

func (m *Matcher) endRequest(c *connection, asker uint8, position int, end ending) {
	s, server := &c.sides[asker].asking, m.serverOf(c)
	taken := m.take(&s.requests, position)
	// The guess went the other way, or a pipeline's first commands were answered before its last had come.
	if asker == c.server || taken.is(unfinished) && end.outcome == flow.Answered {
		m.discard(&taken, &m.Counters.Superseded)
		return
	}
	if end.outcome == flow.Answered {
		s.answered, s.lastLatency = true, end.at-taken.time
		c.answers = oneMore(c.answers)
		server.noteAnswer(s.lastLatency)
		server.smallRequests = server.smallRequests || taken.is(doubtful) && taken.size != 0
		if taken.traits&flow.Overlapped == 0 {
			server.stragglerDebt = max(server.stragglerDebt, 1) - 1
			// A sampled answer stands for several.
			s.prompt, s.streams = uint8(min(float64(s.prompt)+min(taken.packets, 2), dialogueAnswers)), false
		}
		if taken.resends > 0 {
			end.outcome = flow.Resent
		}
	}
	m.countEnd(&taken, flow.Response, end)
	m.emit(c.subject(asker), flow.Response, &taken, end)
}

// release ends the requests whose answers the kernel will no longer report.
func (m *Matcher) release(c *connection, asker uint8, stillAwaited bool) {
	q := &c.sides[asker].requests
	for position := len(q.timings) - 1; position >= 0; position-- {
		pending := &q.timings[position]
		switch {
		case pending.stream == 0 && stillAwaited, pending.stream != 0 && m.packet.Entry&event.Streams != 0:
		case pending.provisional != unheard:
			m.endRequestProvisionally(c, asker, position)
		case pending.is(doubtful | hello | farewell):
			m.drop(q, position, &m.Counters.Superseded)
		default:
			pending.traits |= flow.Overlapped
			m.endRequest(c, asker, position, ending{flow.Ambiguous, flow.Untimed, m.now})
		}
	}
}
