package match

import (
	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

// verdict is what a protocol makes of the server's data, for a request that the data acknowledges.
type verdict uint8

const (
	// waitOn may leave the request with a provisional answer.
	waitOn verdict = iota
	isAnswer
	wasNoRequest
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
	// mayClose is two bytes under TLS 1.3, which may be an alert; or any answer to two such bytes. Only a close undoes it.
	mayClose
	// gapped begins beyond the answer's first byte. That may have been lost, or may have passed unseen.
	gapped
)

func (t *timing) provide(p *packet, sort provisional, size int) verdict {
	t.provisional, t.later, t.answerSize = sort, p.Time, uint16(size)
	t.facts &^= beyondSettings
	return waitOn
}

// answer applies a side's data to the other's requests.
func (r *requests) answer(p *packet, c *connection) {
	asker := p.sender() ^ 1
	s := &c.sides[asker].asking
	for position := 0; position < len(s.requests.timings); {
		pending, before := &s.requests.timings[position], len(s.requests.timings)
		switch {
		// Data answers a request only if it is new, and was sent after the request came.
		case !event.Before(pending.awaitedSeq, p.dataEnd()):
		case pending.stream != 0:
			r.answerOnStream(p, c, position)
		case pending.provisional == mayClose:
			r.endProvisionally(c, asker, position)
		case c.isBeyondHole(p, pending):
		case event.Before(p.Ack, pending.token):
			pending.facts |= crossed
			if (beginsCleartextAnswer(p) || c.beginsTLSAnswer(p) && !s.fullSized) && !pending.is(doubtful|hello) {
				pending.traits |= flow.Overlapped
			}
		// The server has more than was seen: this was no request's last segment, but a piece that came late.
		case s.isTail(pending) && event.Before(s.dataEnd+1, p.Ack):
			r.drop(&s.requests, position, &r.Counters.Superseded)
		default:
			r.judge(p, c, position)
		}
		if len(s.requests.timings) == before {
			position++
		}
	}
}

// takeSequel is for new data of the server that no request waits for. If it is as long as the last answer, it answers
// a write that was taken for part of another request: the client pipelines them. If it acknowledges more, it
// answers a request that was not drawn.
func (r *requests) takeSequel(p *packet, c *connection) {
	s, asker := &c.sides[p.sender()], p.sender()^1
	followsAnswer := p.Seq == s.dataEnd && s.dataAt == c.sides[asker].answeredAt && r.now-s.dataAt >= sameRequest
	if c.joinedWrites == 0 || !followsAnswer || p.Ack != s.dataAck || p.Payload != s.dataLength || p.isFullSized() {
		c.noteServerData(p)
		return
	}
	c.joinedWrites, c.pipelines, c.sides[asker].answeredAt = c.joinedWrites-1, true, r.now
	swallowed := timing{time: r.now, packets: 1, bytes: event.FullSized, segments: 1, facts: uncounted, traits: flow.Overlapped}
	r.countEnd(&swallowed, flow.Response, r.ambiguous())
	r.emit(c.subject(asker), flow.Response, &swallowed, r.ambiguous())
}

// judge decides whether data that acknowledges a request is its answer.
func (r *requests) judge(p *packet, c *connection, position int) {
	asker := p.sender() ^ 1
	q := &c.sides[asker].requests
	pending := &q.timings[position]
	if c.wasCrossed(p, pending) {
		pending.traits |= flow.Overlapped
	}
	if p.Is(event.Cut) {
		pending.traits |= flow.Cut
	}
	switch readAnswer(p, c, pending) {
	case isAnswer:
		end := r.answered()
		if pending.is(studied) && !pending.is(typed) {
			c.nagle.begin(p, pending)
		}
		end.sign.Symptom = p.message().Status
		r.end(c, asker, position, end)
	case wasNoRequest:
		r.drop(q, position, &r.Counters.Superseded)
	}
}

func readAnswer(p *packet, c *connection, request *timing) verdict {
	if p.Framing.IsTLS() || request.is(hello|doubtful) || request.provisional == ticket {
		return c.readTLSAnswer(p, request)
	}
	return c.readCleartextAnswer(p, request)
}

// goesOnAfter reports whether a client's data is more of a request that has a provisional answer.
func (c *connection) goesOnAfter(p *packet, request *timing) bool {
	switch request.provisional {
	case interim: // The body follows a 100 (RFC 9110, section 10.1.1).
		return p.Framing == event.Plain || p.Payload >= event.FullSized/2
	case control:
		return c.uploadsAfterControl(p, request)
	}
	return c.sides[p.sender()].fullSized && p.Framing == event.Plain
}

// endProvisionally lets a provisional answer stand.
func (r *requests) endProvisionally(c *connection, asker uint8, position int) {
	q := &c.sides[asker].requests
	pending := &q.timings[position]
	if r.directory.serverOf(c).wasControlExchange(pending) || pending.is(hello) {
		r.drop(q, position, &r.Counters.Superseded)
		return
	}
	if pending.provisional == obscured {
		pending.traits |= flow.Overlapped
	}
	r.end(c, asker, position, answeredAt(pending.later))
}

func (r *requests) end(c *connection, asker uint8, position int, end ending) {
	s, server := &c.sides[asker].asking, r.directory.serverOf(c)
	taken := r.take(&s.requests, position)
	// The guess went the other way, or a pipeline's first commands were answered before its last had come.
	if asker == c.server || taken.is(unfinished|onPurpose) && end.outcome == flow.Answered {
		taken.discard(&r.Counters.Superseded)
		return
	}
	r.releaseHeld(c, isPollAgain(&taken, end.at-taken.time))
	if end.outcome == flow.Answered {
		c.answers = oneMore(c.answers)
		c.noteWait(&taken, end.at-taken.time)
		s.noteAnswer(&taken, end.at)
		if taken.traits&flow.Unjudged == 0 {
			server.noteAnswer(s.lastLatency)
		}
		server.noteAnsweredRequest(&taken)
		server.pulse.beat(end.at, taken.packets, c.owesSilence(&taken))
		if taken.resends > 0 {
			end.outcome = flow.Resent
		}
		if sign := c.signOfFirst(&taken); sign.Symptom != 0 {
			r.note(c, &taken, end.at, sign)
		}
	}
	r.countEnd(&taken, flow.Response, end)
	if end.outcome == flow.Answered && c.mayBeFirstPoll(&taken, end.at-taken.time) {
		r.hold(c, &taken, end)
	} else {
		r.emit(c.subject(asker), flow.Response, &taken, end)
	}
}

// note gives a request's symptom a record of its own, as the request's has its status.
func (r *requests) note(c *connection, request *timing, at int64, sign flow.Sign) {
	r.emit(c.subject(c.server^1), flow.Response, request, ending{outcome: flow.Noted, precision: flow.Untimed, at: at, sign: sign})
}

func (s *asking) noteAnswer(request *timing, at int64) {
	s.answered, s.lastLatency, s.answeredAt = true, at-request.time, at
	if request.traits&flow.Overlapped == 0 {
		// A sampled answer stands for several.
		s.prompt, s.streams = uint8(min(float64(s.prompt)+min(request.packets, 2), dialogueAnswers)), false
	}
}

// release ends the requests whose answers the kernel will no longer report.
func (r *requests) release(c *connection, asker uint8, stillAwaited, streamsAwaited bool) {
	q := &c.sides[asker].requests
	for position := len(q.timings) - 1; position >= 0; position-- {
		pending := &q.timings[position]
		switch {
		case pending.stream == 0 && stillAwaited, pending.stream != 0 && streamsAwaited:
		case pending.provisional != unheard:
			r.endProvisionally(c, asker, position)
		case pending.is(abandoned):
			r.endUnjudged(c, asker, position)
		default:
			r.endUntimed(c, asker, position, flow.Overlapped)
		}
	}
}

// endUntimed counts a request that has no latency and did not fail, unless it may have been none.
func (r *requests) endUntimed(c *connection, asker uint8, position int, why flow.Traits) {
	q := &c.sides[asker].requests
	if pending := &q.timings[position]; pending.is(doubtful|hello|farewell|onPurpose) || pending.size == alertSize {
		r.drop(q, position, &r.Counters.Superseded)
	} else {
		pending.traits |= why
		r.end(c, asker, position, r.ambiguous())
	}
}
