package match

import (
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

const (
	// Client data within this time of the last belongs to the same request.
	sameRequest = int64(time.Millisecond)
	// So does a full-sized segment within this time: it is the body after the headers.
	bodyFollows = int64(25 * time.Millisecond)
	surelyLeads = 3
	// An HTTP/2 client that loses the processor between HEADERS and DATA sends them so far apart.
	stragglesBy = int64(5 * time.Millisecond)
	// Under TLS that looks like a second stream, so it is believed only once in so many answers.
	answersPerStraggler = 32
)

// asking is the state of a side's requests.
type asking struct {
	requests queue
	// Of the latest data that was or may have been a request.
	requestAt  int64
	requestEnd uint32
	// Valid once spoke: the end of the highest data that was seen.
	dataEnd uint32
	dataAt  int64
	// The first request seen since the server last spoke.
	uploadSeq, uploadAck uint32
	// lastLatency is that of the latest answer.
	lastLatency int64
	// prompt counts the answers that came before the next request.
	prompt uint8
	// leads rises while a WebSocket's client takes its time, and falls while it does not.
	leads uint8
	spoke bool
	// tailOpen: no later request has been seen, so the latest timing may not be its request's last segment.
	tailOpen, fullSized bool
	answered            bool
	// streams: it has gone on sending with no answer, or has sent much.
	streams bool
}

func (m *Matcher) matchResponse(c *connection, sender uint8) {
	p := m.packet
	if p.Payload > 0 && p.Flags&(event.ACK|event.SYN|event.RST) == event.ACK && !looksLikeProbe(p) {
		m.matchData(c, sender)
	}
	if p.Flags&(event.FIN|event.RST) != 0 || endsWithAlert(p) {
		m.close(c, sender)
	}
	// Two CPUs can take the kernel's lock in one order and reach the ring in the other.
	if p.Entry&event.Followed != 0 && m.now >= c.lastStart {
		m.release(c, sender, p.Entry&event.Asks != 0)
		m.release(c, sender^1, p.Entry&event.Asked != 0)
	}
}

// matchData takes the data for an answer and for a request, as either end may yet prove to be the server.
func (m *Matcher) matchData(c *connection, sender uint8) {
	p, s, server := m.packet, &c.sides[sender].asking, m.serverOf(c)
	server.secured = server.secured || p.Framing >= event.TLS
	if p.Framing > event.TLS {
		c.learnOverhead(p)
	}
	if sender == c.server {
		server.heard = true
	} else {
		server.spokenTo = true
	}
	end := p.Seq + p.Payload
	isOld := s.spoke && s.dataEnd-end <= maxResendDistance
	if c.upgraded && !isOld {
		c.upgraded, server.clientLeads = false, sender != c.server
	}
	if repeated := s.spoke && end == s.dataEnd; !repeated && len(c.sides[sender^1].requests.timings) > 0 {
		m.answer(c, sender^1)
	}
	switch {
	case m.seen.anywhere && isOld:
		return
	case m.seen.anywhere: // It was taken where it came in, perhaps under other addresses.
	case isOld:
		// A request that is sent again is timed from the first.
		for i := range s.requests.timings {
			if pending := &s.requests.timings[i]; !event.Before(pending.token, end) {
				pending.noteResend(p)
			}
		}
		return
	case c.sure && sender == c.server:
	case p.Framing == event.HTTP2:
		m.askOnStreams(c, sender)
	default:
		m.ask(c, sender)
	}
	s.dataEnd, s.dataAt, s.spoke = end, m.now, true
}

// classify tells what the client's data may be. It returns false for what is no request.
func (m *Matcher) classify(c *connection) (kind facts, size int, ok bool) {
	p := m.packet
	if c.service.secured && p.Payload < longestAlert && !p.Is(event.Whole) && (p.Framing == event.Plain || p.Framing == event.TLS) {
		return 0, goodbyeSize, true // It may be a piece of an alert.
	}
	switch p.Framing {
	case event.ClientHello:
		return hello | demands | uncounted, 0, true
	case event.HTTPRequest:
		c.service.plainHTTP = true
		return demands, 0, true
	case event.TLS, event.TLSHandshake:
		if !hasApplicationData(p) {
			return 0, 0, false
		}
		if size = c.controlSize(p); size != 0 || c.mayBePreface(p) || c.mayBeFinished(p) {
			return doubtful | uncounted, size, true
		}
		if c.loneRecordOf(p, goodbyeSize) {
			size = goodbyeSize
		}
		return 0, size, true
	}
	return 0, 0, p.Framing == event.Plain || p.Framing == event.WebSocket
}

func (m *Matcher) ask(c *connection, asker uint8) {
	p, s := m.packet, &c.sides[asker].asking
	kind, size, ok := m.classify(c)
	if !ok || kind&doubtful != 0 && size != 0 && m.isControl(c, s, size) {
		return
	}
	m.askAgain(c, asker)
	s.requestAt, s.requestEnd, s.fullSized, s.tailOpen = m.now, p.Seq+p.Payload, p.Payload >= event.FullSized, p.Limit != 0
	c.service.takesUploads = c.service.takesUploads || s.fullSized && kind&hello == 0 && asker != c.server
	if p.Limit != 0 {
		m.startRequest(c, asker, kind, 0).size = uint16(size)
	}
}

// startRequest returns the timing, which is valid until the queue changes.
func (m *Matcher) startRequest(c *connection, asker uint8, kind facts, stream uint32) *timing {
	p, s := m.packet, &c.sides[asker].asking
	// Of a request, only the last segment counts.
	started := m.newTiming(p.Seq+p.Payload, 1)
	started.facts, started.awaitedSeq, started.stream = started.facts|kind, p.Ack, stream
	if asker == c.server {
		started.facts |= uncounted
	}
	if p.Framing == event.WebSocket {
		// A client that takes longer than the server did is not just confirming.
		if other := &c.sides[asker^1]; s.answered && other.spoke && other.dataEnd == p.Ack {
			if m.now-other.dataAt > s.lastLatency {
				s.leads = min(s.leads+1, 2*surelyLeads)
			} else {
				s.leads = max(s.leads, 1) - 1
			}
		}
		if !c.service.clientLeads && s.leads < surelyLeads {
			started.traits |= flow.Push
		}
	}
	if p.Payload >= event.FullSized && p.Flags&event.PSH == 0 && stream == 0 {
		started.facts |= unfinished
	}
	if p.Is(event.Cut) {
		started.traits |= flow.Cut
	}
	if !s.spoke || s.uploadAck != p.Ack {
		s.uploadSeq, s.uploadAck = p.Seq, p.Ack
	}
	const silentAndLong = event.ServerSilent | event.Long
	s.streams = s.streams || !s.answered && (p.Context&silentAndLong == silentAndLong || p.Seq-s.uploadSeq >= longBytes)
	m.push(&s.requests, flow.Response, &started)
	return &s.requests.timings[len(s.requests.timings)-1]
}

// isControl decides on a record of a control size from the client. Where that cannot
// be told, it starts a doubtful timing: Redis's commands have such sizes too.
func (m *Matcher) isControl(c *connection, s *asking, size int) bool {
	server, isACK := c.service, size == settingsACKSize || size == pingSize
	young := m.packet.Context&event.Young != 0 && !s.answered
	server.controls = server.controls || size == settingsACKSize && young
	if len(s.requests.timings) > 0 {
		last := &s.requests.timings[len(s.requests.timings)-1]
		if last.is(beyondSettings) && !isACK && size != windowSize {
			return false // The answer has come, so this may be the next request.
		}
		pinged := last.provisional == control && mayHoldPing(int(last.answerSize))
		server.controls = server.controls || size == pingSize && pinged && !last.is(doubtful)
		if server.controls && size != windowSize && last.provisional != unheard && (isACK || young) && !last.is(beyondSettings) {
			last.provisional = unheard // What is acknowledged was no answer.
		}
		if !last.is(doubtful) && (last.provisional == unheard || server.controls && size != windowSize) {
			return true
		}
	}
	return server.controls && isACK
}

// askAgain settles what the new data at hand means for the requests that wait.
func (m *Matcher) askAgain(c *connection, asker uint8) {
	p, s, server := m.packet, &c.sides[asker].asking, c.service
	// A capture may lack the answer that the client now acknowledges.
	other := &c.sides[asker^1]
	for position := len(s.requests.timings) - 1; position >= 0; position-- {
		pending := &s.requests.timings[position]
		isLast := s.tailOpen && pending.token == s.requestEnd
		switch {
		case pending.stream != 0 && (!isLast || !s.fullSized):
		case pending.provisional != unheard && (!isLast || !m.goesOnAfter(c, s, pending)):
			m.endRequestProvisionally(c, asker, position)
		case pending.is(doubtful | hello):
			server.controls = server.controls || pending.is(doubtful) && pending.size != 0 && pending.size <= pingSize && m.packet.Framing == event.TLS && c.controlSize(p) == 0
			m.drop(&s.requests, position, &m.Counters.Superseded)
		case isLast && (pending.provisional != unheard || m.continues(c, s) || m.excuseStraggler(c, s)):
			m.drop(&s.requests, position, &m.Counters.Superseded)
		case m.seesAll() && pending.awaitedSeq != p.Ack && (!other.spoke || event.Before(other.dataEnd+1, p.Ack)):
			m.drop(&s.requests, position, &m.Counters.Expired)
		case pending.traits&flow.Overlapped != 0:
			return // So are all before it.
		default:
			pending.traits |= flow.Overlapped
			if s.prompt < dialogueAnswers {
				s.streams, server.takesStreams = true, true
			}
		}
	}
}

// continues reports whether the data at hand is more of the latest request.
func (m *Matcher) continues(c *connection, s *asking) bool {
	p, pause := m.packet, m.now-s.requestAt
	return s.fullSized || pause < sameRequest || pause < bodyFollows && p.Payload >= event.FullSized ||
		c.service.plainHTTP && p.Framing == event.Plain && !c.sawUpgrade
}

// excuseStraggler takes the data at hand for the late rest of a request, unless the service has many such.
func (m *Matcher) excuseStraggler(c *connection, s *asking) bool {
	server := c.service
	if !server.controls || m.now-s.requestAt >= stragglesBy || server.stragglerDebt > answersPerStraggler {
		return false
	}
	server.stragglerDebt += answersPerStraggler
	return true
}

// goesOnAfter reports whether the data at hand is more of a request that has a provisional answer.
func (m *Matcher) goesOnAfter(c *connection, s *asking, pending *timing) bool {
	p := m.packet
	switch pending.provisional {
	case interim:
		return p.Framing == event.Plain || p.Payload >= event.FullSized/2
	case control:
		if pending.answerSize > 3*windowSize { // That would hold a ping, and the client has acknowledged none.
			return false
		}
		return s.fullSized && (c.service.controls || pending.answerSize == windowSize) || c.service.controls && p.Payload >= event.FullSized
	}
	return s.fullSized && p.Framing == event.Plain
}
