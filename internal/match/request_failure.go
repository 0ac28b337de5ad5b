package match

import (
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

const (
	// closeSlack is what a busy client may take between its last write and its close.
	closeSlack = int64(20 * time.Millisecond)
	// longestPath is a round trip to the other side of the Earth.
	longestPath = int64(300 * time.Millisecond)
)

func (r *requests) expire(c *connection, asker uint8) {
	for q := &c.sides[asker].requests; len(q.timings) > 0 && r.hasRunOut(&q.timings[0]); {
		r.endInSilence(c, asker, 0)
	}
}

// refuse ends the request that an ICMP error quotes.
func (r *requests) refuse(quoted *packet, c *connection) {
	q := &c.sides[quoted.sender()].requests
	for i := len(q.timings) - 1; i >= 0; i-- {
		if q.timings[i].holds(quoted.Seq) {
			r.end(c, quoted.sender(), i, r.refused())
		}
	}
}

// isStraightAfter reports whether a client that closes now waited for nothing: no answer could have come yet.
func (r *requests) isStraightAfter(c *connection, asker uint8, request *timing) bool {
	return r.waited(request) < closeSlack+min(c.sides[asker].path, longestPath)
}

// close takes a FIN, a RST or a TLS alert. After a FIN, answers may still come (RFC 9293, section 3.6.1).
func (r *requests) close(p *packet, c *connection) {
	closer := p.sender()
	own := &c.sides[closer].requests
	for position := len(own.timings) - 1; position >= 0; position-- {
		pending := &own.timings[position]
		straight, resets := r.isStraightAfter(c, closer, pending), p.has(event.RST)
		switch {
		case straight && !resets && pending.provisional == unheard:
			pending.facts |= farewell
		case pending.is(farewell) && !resets:
		default:
			if straight {
				pending.facts |= farewell
			}
			r.endInSilence(c, closer, position)
		}
	}
	for other := &c.sides[closer^1].requests; len(other.timings) > 0; {
		r.endInSilence(c, closer^1, 0)
	}
}

// endInSilence is for a request that no more answer will come to.
func (r *requests) endInSilence(c *connection, asker uint8, position int) {
	q := &c.sides[asker].requests
	pending := &q.timings[position]
	switch {
	// A plain 1xx is never the answer.
	case pending.provisional != unheard && (pending.provisional != interim || pending.answerSize != 0):
		r.endProvisionally(c, asker, position)
	case !r.wasDueAnAnswer(c, asker, pending):
		r.drop(q, position, &r.Counters.Superseded)
	case r.mayHaveFailed(pending, c.service):
		r.end(c, asker, position, r.unanswered(pending))
	default:
		r.drop(q, position, &r.Counters.Expired)
	}
}

// wasDueAnAnswer tells a failing service from a goodbye, an upload and a one-way stream.
func (r *requests) wasDueAnAnswer(c *connection, asker uint8, request *timing) bool {
	s, server := &c.sides[asker].asking, r.directory.serverOf(c)
	switch {
	case request.is(farewell), request.traits&flow.Push != 0, request.hasGoodbyeSize() && r.waited(request) < longWait:
		return false
	case server.mayBeControl(request):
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
