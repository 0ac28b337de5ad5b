package match

import (
	"cmp"
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

const (
	// closeSlack is what a busy client may take between its last write and its close.
	closeSlack = int64(20 * time.Millisecond)
	// unacknowledgedResends are more than a probe and the loss of one packet explain.
	unacknowledgedResends = 2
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
// A browser drops its spare connections at any time, and often before their path has been timed.
func (r *requests) isStraightAfter(c *connection, asker uint8, request *timing) bool {
	path := min(c.sides[asker].path, longestPath)
	if request.is(hello) {
		path = longestPath
	}
	return r.waited(request) < closeSlack+path
}

// close takes a FIN, a RST or a TLS alert. After a FIN, answers may still come (RFC 9293, section 3.6.1).
func (r *requests) close(p *packet, c *connection) {
	closer := p.sender()
	r.releaseHeld(c, false)
	c.timedOut = timedOut{}
	for position := len(c.sides[closer].requests.timings) - 1; position >= 0; position-- {
		r.giveUp(p, c, position)
	}
	for q := &c.sides[closer^1].requests; len(q.timings) > 0; {
		pending := &q.timings[0]
		if pending.provisional == mayClose && r.now-pending.later < longWait {
			pending.provisional = unheard
		}
		// A server that closes in turn is alive.
		if pending.is(abandoned) {
			pending.later = r.now
		} else if r.waited(pending) < longWait && c.mayBeGoodbye(pending) {
			pending.facts |= farewell
		}
		r.endInSilence(c, closer^1, 0)
	}
}

// giveUp takes the close of a request's own client. Where it may not have waited, that is a
// failure only if the server does not close in turn.
func (r *requests) giveUp(p *packet, c *connection, position int) {
	closer := p.sender()
	q := &c.sides[closer].requests
	pending := &q.timings[position]
	straight, mayGoOn := r.isStraightAfter(c, closer, pending), !p.has(event.RST) && pending.provisional == unheard
	switch {
	case pending.size == alertSize && r.waited(pending) < longWait:
		r.drop(q, position, &r.Counters.Superseded)
	case pending.is(farewell|abandoned) && !p.has(event.RST):
	case straight:
		if pending.facts |= farewell; !mayGoOn {
			r.endInSilence(c, closer, position)
		}
	case mayGoOn && (!c.owesSilence(pending) || pending.isPipelined() && !pending.is(demands)):
		pending.facts, pending.later = pending.facts|abandoned, r.now
	default:
		r.endInSilence(c, closer, position)
	}
}

// mayBeGoodbye is true of a short last message of a size that is never answered, or that a known goodbye has.
func (c *connection) mayBeGoodbye(request *timing) bool {
	// Under sampling, the answers before it may have gone unseen.
	hasServed := c.sides[c.server^1].answered || !request.is(opening) && (c.service.answers > 0 || request.packets > 1)
	isOddSize := c.isShort(request.sizeClass) && c.service.bySize[request.sizeClass] <= 0
	return request.hasGoodbyeSize() || hasServed && isOddSize && !request.is(demands)
}

// endInSilence is for a request that no more answer will come to.
func (r *requests) endInSilence(c *connection, asker uint8, position int) {
	q, server := &c.sides[asker].requests, r.directory.serverOf(c)
	pending := &q.timings[position]
	switch {
	// A whole 1xx is never the answer.
	case pending.provisional != unheard && (pending.provisional != interim || pending.answerSize != 0):
		r.endProvisionally(c, asker, position)
	case !r.wasRequest(c, asker, pending, &server.failsNewcomers):
		r.drop(q, position, &r.Counters.Superseded)
	case !r.mayHaveFailed(pending, server), r.lostSightOf(c, asker, pending):
		r.drop(q, position, &r.Counters.Expired)
	case r.hasFailed(c, asker, pending):
		end := r.unanswered(pending)
		if c.metSilence, end.sign = true, r.signOfSilence(c, pending); r.waited(pending) == r.timeout && asker != c.server {
			c.timedOut.add(pending)
		}
		r.end(c, asker, position, end)
	default:
		r.endUnjudged(c, asker, position)
	}
}

func (r *requests) signOfSilence(c *connection, request *timing) flow.Sign {
	return cmp.Or(r.directory.signOfHole(c), c.signOfFirst(request))
}

// signOfFirst knows that a full accept queue also drops the first data of the connections that it has not taken.
func (c *connection) signOfFirst(request *timing) flow.Sign {
	switch {
	case !request.is(opening) || request.resends < unacknowledgedResends:
		return flow.Sign{}
	case c.localServer && request.is(arrived):
		return flow.Sign{Symptom: flow.Ignored}
	}
	return flow.Sign{Symptom: flow.SlowOpen}
}

// wasRequest tells a request from a goodbye, an upload and a one-way stream. It brings failsNewcomers up to date.
func (r *requests) wasRequest(c *connection, asker uint8, request *timing, failsNewcomers *bool) bool {
	s, server := &c.sides[asker].asking, c.service
	switch {
	case request.is(farewell), request.hasGoodbyeSize() && r.waited(request) < longWait, server.mayBeControl(request):
		return false
	case request.resends >= unacknowledgedResends:
		return true
	case request.is(unpushed) && !request.is(demands):
		return false
	case !server.heard && !c.sides[asker^1].heard && !c.localServer: // The answers take another way.
		return false
	case request.is(demands | onPurpose):
		return true
	case request.traits&flow.Overlapped != 0:
		return s.prompt >= dialogueAnswers
	case s.streams:
		return server.plainHTTP
	case s.answered || server.answers > 0:
		return true
	}
	// The kernel forgets a handshake now and then. The service's other connections speak for this one.
	*failsNewcomers = *failsNewcomers || c.sawHandshake
	return *failsNewcomers && !server.takesStreams
}

// lostSightOf reports whether a capture or a mirror lacks the answer, or has stopped showing the connection.
// TCP would have acknowledged the request by now, or sent it again (RFC 9293, section 3.8.1).
func (r *requests) lostSightOf(c *connection, asker uint8, request *timing) bool {
	if r.seesAll && c.sides[asker^1].wasMissedSince(request, c.sides[asker].latestAck) {
		return true
	}
	seesACKs := request.is(mirrored) && (r.seesAll || r.measuresRoundTrips())
	server := &c.sides[asker^1]
	wasAcknowledged := server.heard && !event.Before(server.latestAck, request.token) || c.sides[asker].hole.overtaken
	return seesACKs && r.hasRunOut(request) && r.waited(request) >= longWait && request.resends == 0 && !wasAcknowledged
}

// hasFailed holds on any protocol if TCP got no ACK, or if the client gave up and the server did not even close.
func (r *requests) hasFailed(c *connection, asker uint8, request *timing) bool {
	switch {
	case request.resends >= unacknowledgedResends, request.is(holed):
		return true
	case request.is(abandoned):
		return r.now-request.later >= longWait && c.sides[asker^1].heard
	}
	return c.owesSilence(request)
}

// endUnjudged counts a silence, so that its row can say so. A last confirmation that is cut off is no news.
func (r *requests) endUnjudged(c *connection, asker uint8, position int) {
	q := &c.sides[asker].requests
	pending := &q.timings[position]
	if pending.is(onPurpose) || pending.traits&flow.Push != 0 && r.waited(pending) < r.timeout {
		r.drop(q, position, &r.Counters.Superseded)
		return
	}
	c.leaveUnjudged(pending)
	r.endUntimed(c, asker, position, 0)
}

// endOneWay ends a client's requests, once it has acknowledged an answer that passed out of sight.
func (r *requests) endOneWay(p *packet, c *connection) {
	r.directory.points.at(p.Ifindex()).skips = true
	for q := &c.sides[p.sender()].requests; len(q.timings) > 0; {
		r.endUntimed(c, p.sender(), 0, flow.OneWay)
	}
}
