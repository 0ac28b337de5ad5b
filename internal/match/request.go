package match

import (
	"math"
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
	"xdpquant/internal/protocol"
)

const (
	// sameRequest is more than lies between two writes of one request, on a client that keeps its processor.
	sameRequest = int64(time.Millisecond)
	// bodyFollows allows for a client that opens the body's file after it has sent the headers.
	bodyFollows = int64(25 * time.Millisecond)
	// longestDelayedACK is Linux's. A sender that probes sooner (RFC 8985, section 7.2) may have lost nothing.
	longestDelayedACK = int64(200 * time.Millisecond)
	// dialogueAnswers tell a dialogue from a login that a one-way stream follows.
	dialogueAnswers = 4
)

// requests times a client's data until the server answers, for response. It knows no protocol:
// it asks cleartext.go and tls.go for their verdicts, and leaves streams to http2.go.
type requests struct {
	*ledger
	directory *directory
}

// asking is the state of a side's requests.
type asking struct {
	requests queue
	// Of the latest data that was or may have been a request.
	requestAt  int64
	requestEnd uint32
	// Valid once spoke: the end of the highest data that was seen.
	dataEnd uint32
	dataAt  int64
	// Of that segment: what it acknowledged, its payload, and its PSH.
	dataAck, dataLength uint32
	dataPushed          bool
	// The first request seen since the server last spoke.
	uploadSeq, uploadAck uint32
	// Of the latest answer.
	lastLatency, answeredAt int64
	// prompt counts the answers that came before the next request.
	prompt uint8
	spoke  bool
	// tailOpen: no later request has been seen, so the latest timing may not be its request's last segment.
	tailOpen, fullSized bool
	answered            bool
	// streams: it has gone on sending with no answer, or has sent much.
	streams bool
}

// isTail reports whether more of a request may yet take its place.
func (s *asking) isTail(request *timing) bool { return s.tailOpen && request.token == s.requestEnd }

// reading is what a protocol makes of a client's data.
type reading struct {
	isRequest bool
	facts     facts
	// size is that of the plaintext, where it tells something.
	size int
	// earlierClass is the sizeClass of the request that the data continues.
	earlierClass uint8
}

func (r *requests) match(p *packet, c *connection) {
	sender := p.sender()
	if q := &c.sides[sender].requests; len(q.timings) > 0 && c.provesSkip(p, &q.timings[0]) {
		r.endOneWay(p, c)
	}
	r.settleGaps(p, c)
	if p.carriesData() {
		r.matchData(p, c)
	} else if p.isPureACK() {
		c.nagle.noteACK(p, c)
	}
	if p.has(event.FIN|event.RST) || endsWithAlert(p) {
		r.close(p, c)
	}
	// Two CPUs can take the kernel's lock in one order and reach the ring in the other.
	if p.Entry&event.Followed != 0 && r.now >= c.lastStart {
		r.release(c, sender, p.Entry&event.Asks != 0, p.Entry&event.Streams != 0)
		r.release(c, sender^1, p.Entry&event.Asked != 0, p.Entry&event.Streams != 0)
	}
}

// matchData takes the data for an answer and for a request, as either end may yet prove to be the server.
func (r *requests) matchData(p *packet, c *connection) {
	sender, end, server := p.sender(), p.dataEnd(), r.directory.serverOf(c)
	s := &c.sides[sender].asking
	c.learnTLS(p)
	if sender == c.server {
		server.heard, c.timedOut = true, timedOut{}
	} else {
		server.spokenTo = true
	}
	isOld := s.spoke && s.dataEnd-end <= maxResendDistance
	if c.upgraded && !isOld {
		c.upgraded, server.clientLeads = false, sender != c.server
	}
	if !isOld {
		r.followNagle(p, c)
	}
	if repeated := s.spoke && end == s.dataEnd; !repeated && len(c.sides[sender^1].requests.timings) > 0 {
		r.answer(p, c)
	} else if sender == c.server && !isOld {
		r.takeSequel(p, c)
	}
	switch {
	case p.seen.anywhere && isOld:
		return
	case p.seen.anywhere: // It was taken where it came in, perhaps under other addresses.
	case isOld:
		s.noteRequestResent(p)
		return
	case c.sure && sender == c.server:
	case p.Framing == event.HTTP2:
		r.askOnStreams(p, c)
	default:
		r.ask(p, c)
	}
	s.dataEnd, s.dataAt, s.spoke = end, r.now, true
	s.dataAck, s.dataLength, s.dataPushed = p.Ack, p.Payload, p.has(event.PSH)
}

// noteRequestResent leaves the request timed from its first copy. Where both copies arrive, an early one was needless.
func (s *asking) noteRequestResent(p *packet) {
	for i := range s.requests.timings {
		pending := &s.requests.timings[i]
		if isProbe := pending.is(arrived) && p.Time-pending.time < longestDelayedACK; !isProbe && !event.Before(pending.token, p.dataEnd()) {
			pending.noteResend(p)
		}
	}
}

func (r *requests) ask(p *packet, c *connection) {
	s, read := &c.sides[p.sender()].asking, readRequest(p, c)
	if !read.isRequest || read.facts&onPurpose != 0 {
		c.service.pulse.excuse()
	}
	if !read.isRequest {
		return
	}
	read.earlierClass = r.askAgain(p, c)
	s.requestAt, s.requestEnd, s.tailOpen = r.now, p.dataEnd(), p.isDrawn()
	s.fullSized = p.isFullSized()
	if s.fullSized && read.facts&hello == 0 && p.sender() != c.server {
		c.service.takesUploads = true
	}
	if !p.isDrawn() {
		return
	}
	r.start(p, c, read, 0)
	if p.Entry&event.AnsweredEarly != 0 {
		r.endUntimed(c, p.sender(), len(s.requests.timings)-1, 0)
	}
}

func readRequest(p *packet, c *connection) reading {
	if p.Framing.IsTLS() || c.mayBePieceOfAlert(p) {
		return c.readTLSRequest(p)
	}
	if c.service.secured && p.Framing == event.Plain { // It is the rest of a record.
		if carried := c.protocolUnderTLS(); carried != nil {
			return readingOf(carried.Otherwise)
		}
	}
	return readingOf(c.service.verdictOn(p))
}

// start times a segment. Of a request, only the last one counts.
func (r *requests) start(p *packet, c *connection, read reading, stream uint32) {
	s := &c.sides[p.sender()].asking
	started := r.newTiming(p, p.dataEnd(), 1)
	started.facts, started.size, started.awaitedSeq, started.stream = started.facts|read.facts, uint16(read.size), p.Ack, stream
	if p.sender() == c.server {
		started.facts |= uncounted
	}
	// Where a signature tells the confirmations, size need not.
	if started.sizeClass = shortMessage; p.Framing != event.Message {
		started.sizeClass = max(uint8(min(c.plaintextOf(p), shortMessage)), read.earlierClass)
	}
	if s.answered {
		started.idleMillis = uint32(min(max(r.now-s.answeredAt, 0)/int64(time.Millisecond), math.MaxUint32))
	}
	if p.isYoung() {
		if started.facts |= young; !s.answered && (p.Limit == event.Certain || p.Context&event.ServerSilent != 0) {
			started.facts |= opening
		}
	}
	mayConfirm := p.message().Client == protocol.MayConfirm || c.pushes && c.isShort(started.sizeClass) && !started.is(demands|onPurpose)
	if mayConfirm && !c.clientLeads(p) {
		started.traits |= flow.Push
	}
	if stream == 0 && len(s.requests.timings) > 0 {
		started.facts |= behindAnother
	}
	if c.pipelines {
		started.traits |= flow.Overlapped
	}
	// A sender pushes the last segment of a write (RFC 9293, section 3.9.1.2).
	if p.isFullSized() && !p.has(event.PSH) && stream == 0 {
		started.facts |= unfinished
	} else if !p.has(event.PSH | event.FIN) {
		started.facts |= unpushed
	}
	if p.Is(event.Cut) {
		started.traits |= flow.Cut
	}
	if !s.spoke || s.uploadAck != p.Ack {
		s.uploadSeq, s.uploadAck = p.Seq, p.Ack
	}
	s.streams = s.streams || !s.answered && s.isUploading(p)
	if p.Context&event.Studied != 0 && stream == 0 && !started.is(uncounted) {
		r.study(p, c, &started)
	}
	r.push(&s.requests, flow.Response, &started)
}

// isUploading reports whether the client has sent longBytes with no word from the server.
func (s *asking) isUploading(p *packet) bool {
	const silentAndLong = event.ServerSilent | event.Long
	return p.Context&silentAndLong == silentAndLong || p.Seq-s.uploadSeq >= longBytes
}

// askAgain settles what a client's new data means for the requests that wait. If it continues one, it returns that one's sizeClass.
func (r *requests) askAgain(p *packet, c *connection) (continued uint8) {
	asker := p.sender()
	s := &c.sides[asker].asking
	for position := len(s.requests.timings) - 1; position >= 0; position-- {
		pending := &s.requests.timings[position]
		isTail, isProvided := s.isTail(pending), pending.provisional != unheard
		switch {
		case pending.stream != 0 && (!isTail || !s.fullSized):
		case isProvided && (!isTail || !c.goesOnAfter(p, pending)):
			r.endProvisionally(c, asker, position)
		case pending.is(doubtful | hello):
			c.noteUnansweredControl(p, pending)
			r.drop(&s.requests, position, &r.Counters.Superseded)
		case isTail && (isProvided || c.continuesRequest(p) || c.excusesStraggler(p)):
			if s.fullSized && s.dataPushed && r.now-s.requestAt >= sameRequest {
				c.joinedWrites = oneMore(c.joinedWrites)
			}
			continued = pending.sizeClass
			r.drop(&s.requests, position, &r.Counters.Superseded)
		case pending.is(onPurpose):
			r.drop(&s.requests, position, &r.Counters.Superseded)
		case r.seesAll && c.sides[asker^1].wasMissedSince(pending, p.Ack):
			r.drop(&s.requests, position, &r.Counters.Expired)
		case pending.traits&flow.Overlapped != 0:
			return continued // So are all before it.
		case r.waited(pending) >= c.promptWithin(pending) && !c.owesSilence(pending) && !s.streams: // The client was not waiting for it.
			r.endUnjudged(c, asker, position)
		default:
			pending.traits |= flow.Overlapped
			if s.prompt < dialogueAnswers {
				s.streams, c.service.takesStreams = true, true
			}
		}
	}
	return continued
}

// continuesRequest reports whether a client's data is more of its latest request.
func (c *connection) continuesRequest(p *packet) bool {
	s := &c.sides[p.sender()]
	pause := p.Time - s.requestAt
	switch p.message().Client {
	case protocol.Continues:
		return true
	case protocol.Demands: // A request begins here, so only a batch joins it to the last.
		return pause < sameRequest && !s.fullSized
	}
	return s.fullSized || c.nagle.heldBack(p) || pause < sameRequest || pause < bodyFollows && p.isFullSized() || c.isHTTPBody(p)
}

// wasMissedSince reports whether the peer acknowledges data of this side that a capture lacks. A FIN takes one number.
func (s *side) wasMissedSince(request *timing, ack uint32) bool {
	return event.Before(request.awaitedSeq+1, ack) && (!s.spoke || event.Before(s.dataEnd+1, ack))
}
