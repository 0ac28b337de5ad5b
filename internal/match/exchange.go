package match

import (
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

const (
	// No resolver asks again sooner. A number that does is in use for several requests at once.
	soonestRetry = int64(100 * time.Millisecond)
	// After so many other requests on one socket, a number is in use anew.
	requestsBeforeReuse = 256
)

func (m *Matcher) endExchange(e *exchange, end ending) {
	of := subject{key: &e.key, srcIsServer: e.srcIsServer}
	m.countEnd(&e.timing, e.kind, end)
	m.emit(of, e.kind, &e.timing, end)
	if e.kind == flow.RTT { // Nothing delays the answer to a SYN or a ping.
		m.emit(of, flow.Network, &e.timing, end)
	}
}

func (m *Matcher) endExchangeUnanswered(e *exchange) {
	server := m.services.find(e.server)
	if server == nil {
		server = new(service)
	}
	switch {
	case e.kind == flow.RTTTimestamp: // A sender echoes only the latest timestamp that it has.
		m.Counters.Superseded++
	case !m.mayHaveFailed(&e.timing, server), e.resends == 0 && server.spokenTo && !server.heard:
		m.discard(&e.timing, &m.Counters.Expired)
	default:
		m.endExchange(e, m.unanswered(&e.timing))
	}
}

// stop ends the timings that the packet at hand answers.
func (m *Matcher) stop(t *exchanges, id uint64, end func(*exchange)) {
	t.visit(id, func(e *exchange) bool {
		switch {
		case m.hasRunOut(&e.timing):
			m.endExchangeUnanswered(e)
		case e.kind != flow.Response && !m.packet.Is(event.Arrives):
			return false
		default:
			end(e)
		}
		return true
	})
}

// startsTiming reports whether the packet at hand is new to a kind.
func (m *Matcher) startsTiming(kind flow.Kind) bool {
	if kind == flow.Response {
		return m.measures[kind] && !m.seen.anywhere
	}
	return m.roundTrips && m.packet.Is(event.Leaves) && !m.seen.leaving
}

// matchNumbered times ICMP echoes and DNS queries, whose answers repeat their number.
func (m *Matcher) matchNumbered() {
	p, kind := m.packet, flow.Response
	if p.Key.Proto == flow.ICMP {
		kind = flow.RTT
	}
	switch p.Flags {
	case event.Reply:
		m.stop(&m.numbered, exchangeID(m.ends.reverse(), p.Seq), func(e *exchange) {
			m.services.use(e.server, m.now).noteAnswer(m.now - e.time)
			end := m.answered()
			if e.resends > 0 {
				end.outcome = flow.Resent
			}
			m.endExchange(e, end)
		})
	case event.Request:
		m.sendNumbered(kind)
	}
}

// A request that is sent again is timed from the first. The next use of its number
// ends the wait instead, as a lost request must not meet another's answer.
func (m *Matcher) sendNumbered(kind flow.Kind) {
	p := m.packet
	opened := exchange{id: exchangeID(m.ends, p.Seq), kind: kind}
	m.review(&m.numbered, opened.id)
	if m.seen = m.lookBack(uint64(p.Seq)<<32|uint64(p.Payload), uint32(p.IPID)); !m.startsTiming(kind) {
		return
	}
	requests, resent := &m.requestsBySocket[m.ends.hash>>54], false
	m.numbered.visit(opened.id, func(e *exchange) bool {
		switch {
		case *requests-e.awaitedSeq >= requestsBeforeReuse || m.hasRunOut(&e.timing):
			m.endExchangeUnanswered(e)
			return true
		case m.now-e.time < soonestRetry:
			e.traits |= flow.Overlapped
		default:
			e.noteResend(p)
			resent = true
		}
		return false
	})
	if p.Limit != 0 && !resent {
		*requests += event.Certain / p.Limit
		opened.timing = m.newTiming(p.Seq, p.Segments)
		opened.awaitedSeq = *requests
		m.open(&m.numbered, &opened)
	}
}

// sendSYN also starts a response timing, which counts only if the connection fails:
// a dead service gets no request, and must not look well for that.
func (m *Matcher) sendSYN() {
	p, id := m.packet, exchangeID(m.ends, 0)
	m.review(&m.handshakes, id)
	m.seen = m.lookBack(uint64(p.End())<<32, p.Timestamp)
	for _, kind := range []flow.Kind{flow.RTT, flow.Response} {
		if !m.startsTiming(kind) {
			continue
		}
		resent := false
		m.handshakes.visit(id, func(e *exchange) bool {
			if e.kind != kind {
				return false
			}
			if resent = e.token-e.length == p.Seq+1; !resent { // The ports are reused.
				m.endExchangeUnanswered(e)
				return true
			}
			if e.noteResend(p); kind == flow.RTT {
				m.Counters.Retransmitted++
			}
			return false
		})
		if !resent && p.Limit != 0 {
			opened := exchange{id: id, timing: m.newTiming(p.End(), 1), kind: kind}
			if opened.traits = flow.Handshake; kind == flow.Response {
				opened.facts |= uncounted
			}
			m.open(&m.handshakes, &opened)
		}
	}
}

func (m *Matcher) answerSYN() {
	p := m.packet
	m.stop(&m.handshakes, exchangeID(m.ends.reverse(), 0), func(e *exchange) {
		switch {
		// A server may leave the data of a SYN unacknowledged.
		case p.Flags&event.ACK == 0 || e.token-p.Ack > e.length:
			m.discard(&e.timing, &m.Counters.Expired)
		case p.Flags&event.RST != 0:
			m.endExchange(e, m.refused())
		case e.kind == flow.Response:
		case e.resends > 0:
			m.endExchange(e, m.afterResend(&e.timing))
		default:
			m.endExchange(e, m.answered())
		}
	})
}

// refuseQuoted ends the timings of the packet that an ICMP error quotes.
func (m *Matcher) refuseQuoted() {
	p := m.packet
	refuse := func(e *exchange) { m.endExchange(e, m.refused()) }
	if p.Key.Proto != flow.TCP {
		if p.Flags == event.Request {
			m.stop(&m.numbered, exchangeID(m.ends, p.Seq), refuse)
		}
		return
	}
	m.stop(&m.handshakes, exchangeID(m.ends, 0), refuse)
	c, sender := m.connections.find(m.ends.hash), m.ends.direction()
	if c == nil {
		return
	}
	m.expire(c)
	holdsQuote := func(s *timing) bool { return s.token-1-p.Seq < s.length }
	segments, requests := &c.sides[sender].segments, &c.sides[sender].requests
	for i := len(segments.timings) - 1; i >= 0 && p.Is(event.Arrives); i-- {
		if holdsQuote(&segments.timings[i]) {
			taken := m.take(segments, i)
			m.endSegment(c, sender, &taken, m.refused(), false)
		}
	}
	for i := len(requests.timings) - 1; i >= 0; i-- {
		if holdsQuote(&requests.timings[i]) {
			m.endRequest(c, sender, i, m.refused())
		}
	}
}

// matchTimestamps times rtt-ts: from the ACK that first carries a TCP timestamp to the
// full-sized segment that echoes it. A shorter one shows that its sender may have idled.
func (m *Matcher) matchTimestamps(c *connection) {
	p := m.packet
	if p.Is(event.Arrives) && p.Payload >= event.FullSized {
		m.stop(&m.timestamps, exchangeID(m.ends.reverse(), p.Echo), func(e *exchange) { m.endExchange(e, m.answered()) })
	}
	opened := exchange{id: exchangeID(m.ends, p.Timestamp), kind: flow.RTTTimestamp}
	pureACK := p.End() == p.Seq && p.Flags&event.RST == 0
	if pureACK && (p.Limit != 0 || p.Shares != 0) {
		m.review(&m.timestamps, opened.id)
	}
	if c == nil || !p.Is(event.Leaves) {
		return
	}
	sender := m.ends.direction()
	own := &c.sides[sender]
	if own.hasTimestamp && own.highestTimestamp-p.Timestamp <= maxResendDistance {
		return
	}
	own.highestTimestamp, own.hasTimestamp = p.Timestamp, true
	if pureACK && p.Limit != 0 {
		m.serverOf(c)
		of := c.subject(sender)
		opened.timing, opened.srcIsServer = m.newTiming(p.Timestamp, 1), of.srcIsServer
		opened.traits = of.traits
		m.open(&m.timestamps, &opened)
	}
}
