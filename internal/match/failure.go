package match

import (
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

// isStraightAfter reports whether a client that closes now waited for nothing: no answer could have come yet.
func (m *Matcher) isStraightAfter(c *connection, asker uint8, request *timing) bool {
	const slack, longestPath = int64(20 * time.Millisecond), int64(300 * time.Millisecond)
	return m.waited(request) < slack+min(c.sides[asker].path, longestPath)
}

// close takes a FIN, a RST or a TLS alert.
func (m *Matcher) close(c *connection, closer uint8) {
	own := &c.sides[closer].requests
	for position := len(own.timings) - 1; position >= 0; position-- {
		pending := &own.timings[position]
		straight, resets := m.isStraightAfter(c, closer, pending), m.packet.Flags&event.RST != 0
		switch {
		case straight && !resets && pending.provisional == unheard:
			pending.facts |= farewell // The answer may still come.
		case pending.is(farewell) && !resets:
		default:
			if straight {
				pending.facts |= farewell
			}
			m.endRequestUnanswered(c, closer, position)
		}
	}
	for other := &c.sides[closer^1].requests; len(other.timings) > 0; {
		m.endRequestUnanswered(c, closer^1, 0)
	}
}

// endRequestUnanswered is for a request that no more answer will come to.
func (m *Matcher) endRequestUnanswered(c *connection, asker uint8, position int) {
	q := &c.sides[asker].requests
	pending := &q.timings[position]
	switch {
	// A plain 1xx is never the answer.
	case pending.provisional != unheard && (pending.provisional != interim || pending.answerSize != 0):
		m.endRequestProvisionally(c, asker, position)
	case !m.wasDueAnAnswer(c, asker, pending):
		m.drop(q, position, &m.Counters.Superseded)
	case m.mayHaveFailed(pending, c.service):
		m.endRequest(c, asker, position, m.unanswered(pending))
	default:
		m.drop(q, position, &m.Counters.Expired)
	}
}

// wasDueAnAnswer tells a failing service from a goodbye, an upload and a one-way stream.
func (m *Matcher) wasDueAnAnswer(c *connection, asker uint8, request *timing) bool {
	s, server := &c.sides[asker].asking, m.serverOf(c)
	switch {
	case request.is(farewell), request.traits&flow.Push != 0, (request.size == goodbyeSize || request.size == goAwaySize) && m.waited(request) < longWait:
		return false
	case request.is(doubtful) && (!server.smallRequests || server.controls):
		return false
	case request.resends >= 2: // Not even TCP got an answer.
		return true
	case !server.heard && !c.sides[asker^1].heard && !c.localServer: // The answers take another way.
		return false
	case request.is(demands):
		return true
	case request.traits&flow.Overlapped != 0:
		return s.prompt >= dialogueAnswers
	case s.streams:
		return server.plainHTTP
	case s.answered || server.answers > 0:
		return true
	}
	// The kernel forgets a handshake now and then. The service's other connections speak for this one.
	server.failsNewcomers = server.failsNewcomers || c.sawHandshake
	return server.failsNewcomers && !server.takesStreams
}
