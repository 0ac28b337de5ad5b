package match

import (
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

const (
	// No resolver asks again sooner. A number that does is in use for several requests at once.
	soonestRetry = int64(100 * time.Millisecond)
	// After so many other requests on one socket, a number is in use anew: 16 random bits then begin to repeat.
	requestsBeforeReuse = 256
	socketBits          = 10
	// slowOpen is TCP's first timeout, less what a coarse timer may take off it.
	slowOpen = longWait * 95 / 100
	// dnsServerFailure is a response code (RFC 1035, section 4.1.1).
	dnsServerFailure = 2
)

// exchanges times the single packets that wait for a single answer.
type exchanges struct {
	*ledger
	directory                        *directory
	handshakes, numbered, timestamps exchangeTable
	requestsBySocket                 [1 << socketBits]uint32 // by hash
}

func (x *exchanges) end(e *exchange, end ending) {
	of := subject{key: &e.key, srcIsServer: e.srcIsServer}
	x.countEnd(&e.timing, e.kind, end)
	switch e.kind {
	case flow.RTT: // Nothing delays the answer to a SYN or a ping.
		x.emit(of, flow.RTT, &e.timing, end)
		x.emit(of, flow.Network, &e.timing, end)
	case flow.Connect:
		// A dead service gets no request, and must not look well for that.
		if end.precision != flow.Exact && x.measures[flow.Response] {
			x.Stamps[flow.Response]++
			x.emit(of, flow.Response, &e.timing, end)
		}
		end.sign = x.signOfOpening(e, end)
		x.emit(of, flow.Connect, &e.timing, end)
	default:
		x.emit(of, e.kind, &e.timing, end)
	}
}

// signOfOpening knows that a SYN which arrives twice, with no answer between, was dropped on this host.
func (x *exchanges) signOfOpening(e *exchange, end ending) flow.Sign {
	switch host := x.config.Host; {
	case end.at-e.time < slowOpen || end.precision == flow.Untimed:
	case e.resends > 0 && e.is(arrived) && host != nil && host.Has(e.key.Dst) && host.Listens(e.key.Dst, e.key.DstPort):
		return flow.Sign{Symptom: flow.Ignored}
	case end.precision == flow.Exact:
		return flow.Sign{Symptom: flow.SlowOpen}
	}
	return flow.Sign{}
}

// serviceOf gives a flood of SYNs no entries.
func (x *exchanges) serviceOf(e *exchange) *service {
	if server := x.directory.services.find(e.server); server != nil {
		return server
	}
	return &service{}
}

func (x *exchanges) endInSilence(e *exchange) {
	switch server := x.serviceOf(e); {
	case e.kind == flow.RTTTimestamp: // A sender echoes only the latest timestamp that it has.
		x.Counters.Superseded++
	case !x.mayHaveFailed(&e.timing, server), e.resends == 0 && server.spokenTo && !server.heard:
		e.discard(&x.Counters.Expired)
	case x.directory.hidesAnswer(e, server):
		e.traits |= flow.OneWay
		x.end(e, x.ambiguous())
	default:
		x.end(e, x.unanswered(&e.timing))
	}
}

// stop ends the timings that a packet answers.
func (x *exchanges) stop(p *packet, t *exchangeTable, id uint64, end func(*exchange)) {
	t.visit(id, func(e *exchange) bool {
		switch {
		case x.hasRunOut(&e.timing):
			x.endInSilence(e)
		case e.kind.IsRoundTrip() && !p.Is(event.Arrives):
			return false
		default:
			end(e)
		}
		return true
	})
}

// isNewTo reports whether a packet may start a timing of a kind.
func (x *exchanges) isNewTo(kind flow.Kind, p *packet) bool {
	if !kind.IsRoundTrip() {
		return (x.measures[kind] || x.measures[flow.Response]) && !p.seen.anywhere
	}
	return x.measuresRoundTrips() && p.Is(event.Leaves) && !p.seen.leaving
}

// answerNumbered takes an echo reply (RFC 792) or a DNS answer (RFC 1035, section 4.1.1), which repeats its request's number.
func (x *exchanges) answerNumbered(p *packet) {
	x.stop(p, &x.numbered, exchangeID(p.ends.reverse(), p.Seq), func(e *exchange) {
		server, end := x.directory.services.use(e.server, x.now), x.answered()
		if server.noteAnswer(x.now - e.time); e.kind == flow.Response {
			server.pulse.beat(x.now, e.packets, true)
			if end.sign.Symptom = flow.Success; p.Ack == dnsServerFailure {
				end.sign.Symptom = flow.ServerError
			}
		}
		if e.resends > 0 {
			end.outcome = flow.Resent
		}
		x.end(e, end)
	})
}

// sendNumbered times a request that is sent again from its first copy. The next use of
// its number ends the wait instead, as a lost request must not meet another's answer.
func (x *exchanges) sendNumbered(p *packet) {
	opened := exchange{id: exchangeID(p.ends, p.Seq), kind: flow.Response}
	if p.Key.Proto == flow.ICMP {
		opened.kind = flow.RTT
	}
	if x.review(p, &x.numbered, opened.id); !x.isNewTo(opened.kind, p) {
		return
	}
	requests, resent := &x.requestsBySocket[p.ends.hash>>(64-socketBits)], false
	x.numbered.visit(opened.id, func(e *exchange) bool {
		switch {
		case *requests-e.awaitedSeq >= requestsBeforeReuse || x.hasRunOut(&e.timing):
			x.endInSilence(e)
			return true
		case x.now-e.time < soonestRetry:
			e.traits |= flow.Overlapped
		default:
			e.noteResend(p)
			e.later, resent = x.now, true
		}
		return false
	})
	if p.isDrawn() && !resent {
		*requests += event.Certain / p.Limit
		opened.timing = x.newTiming(p, p.Seq, p.Segments)
		opened.awaitedSeq = *requests
		x.open(p, &x.numbered, &opened)
	}
}

// sendSYN starts the timing of connect for response too, where it counts only if it fails.
func (x *exchanges) sendSYN(p *packet) {
	id := exchangeID(p.ends, 0)
	x.review(p, &x.handshakes, id)
	for _, kind := range []flow.Kind{flow.RTT, flow.Connect} {
		if x.isNewTo(kind, p) && !x.resendsSYN(p, id, kind) && p.isDrawn() {
			opened := exchange{id: id, timing: x.newTiming(p, p.End(), 1), kind: kind}
			if opened.traits = flow.Handshake; kind == flow.Connect && !x.measures[kind] {
				opened.facts |= uncounted
			}
			x.open(p, &x.handshakes, &opened)
		}
	}
}

// resendsSYN goes by the initial number. With another, the ports are reused (RFC 9293, section 3.4.1).
func (x *exchanges) resendsSYN(p *packet, id uint64, kind flow.Kind) (resent bool) {
	x.handshakes.visit(id, func(e *exchange) bool {
		if e.kind != kind {
			return false
		}
		if resent = e.token-e.length == p.Seq+1; !resent {
			x.endInSilence(e)
			return true
		}
		e.noteResend(p)
		if e.later = x.now; kind == flow.RTT {
			x.Counters.Retransmitted++
		}
		return false
	})
	return resent
}

// answerSYN takes a SYN-ACK or a RST, if its ACK is acceptable (RFC 9293, section 3.10.7.3).
func (x *exchanges) answerSYN(p *packet) {
	x.stop(p, &x.handshakes, exchangeID(p.ends.reverse(), 0), func(e *exchange) {
		switch {
		// A server may leave the data of a SYN unacknowledged (RFC 7413, section 3).
		case !p.has(event.ACK) || e.token-p.Ack > e.length:
			e.discard(&x.Counters.Expired)
		case p.has(event.RST):
			x.end(e, x.refused())
		case e.is(uncounted):
		case e.resends == 0:
			x.end(e, x.answered())
		case e.kind == flow.Connect:
			x.end(e, ending{outcome: flow.Resent, at: x.now})
		default:
			x.end(e, afterResend(p, &e.timing))
		}
	})
}

// refuse ends the timings of the SYN or the request that an ICMP error quotes.
func (x *exchanges) refuse(quoted *packet) {
	refuse := func(e *exchange) { x.end(e, x.refused()) }
	if quoted.Key.Proto == flow.TCP {
		x.stop(quoted, &x.handshakes, exchangeID(quoted.ends, 0), refuse)
	} else if quoted.Flags == event.Request {
		x.stop(quoted, &x.numbered, exchangeID(quoted.ends, quoted.Seq), refuse)
	}
}

// matchTimestamps times rtt-ts: from the ACK that first carries a TCP timestamp to the full-sized
// segment that echoes it (RFC 7323, section 4). A shorter one shows that its sender may have idled.
func (x *exchanges) matchTimestamps(p *packet, c *connection) {
	if p.Is(event.Arrives) && p.isFullSized() {
		x.stop(p, &x.timestamps, exchangeID(p.ends.reverse(), p.Echo), func(e *exchange) { x.end(e, x.answered()) })
	}
	opened := exchange{id: exchangeID(p.ends, p.Timestamp), kind: flow.RTTTimestamp}
	if p.isPureACK() && (p.isDrawn() || p.Shares != 0) {
		x.review(p, &x.timestamps, opened.id)
	}
	if c == nil || !p.Is(event.Leaves) {
		return
	}
	own := &c.sides[p.sender()]
	if own.hasTimestamp && own.highestTimestamp-p.Timestamp <= maxResendDistance {
		return
	}
	own.highestTimestamp, own.hasTimestamp = p.Timestamp, true
	if p.isPureACK() && p.isDrawn() {
		x.directory.serverOf(c)
		of := c.subject(p.sender())
		opened.timing, opened.srcIsServer = x.newTiming(p, p.Timestamp, 1), of.srcIsServer
		opened.traits = of.traits
		x.open(p, &x.timestamps, &opened)
	}
}
