package match

import (
	"slices"
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
	"xdpquant/internal/protocol"
)

// Sizes of plaintext.
const (
	// goodbyeSize is that of PostgreSQL's Terminate and MySQL's COM_QUIT.
	goodbyeSize = 5
	// continueSize is that of "HTTP/1.1 100 Continue" and its blank line.
	continueSize = 25
	// mostControlBytes are two of the longest records of HTTP/2's control frames.
	mostControlBytes = 2 * longestControlRecord
)

const (
	// longestAlert is an alert's record under TLS 1.2's GCM, with its header.
	longestAlert = recordHeaderSize + alertSize + gcmTLS12
	// The session tickets of OpenSSL, Go and the JDK have lengths between these.
	leastTicket, mostTicket = 100, 1100
	// ticketSlack is what a server may take to make its tickets, beyond twice its time for the hello.
	ticketSlack = int64(10 * time.Millisecond)
)

// tlsHabits are what a service has shown of its TLS.
type tlsHabits struct {
	overheads overheads
	// tickets are the lengths of its latest session tickets.
	tickets [4]uint16
	// secured: it has spoken TLS.
	secured bool
	// sendsTicketsEarly: they come with its Finished, as Go's do, and so before any request.
	sendsTicketsEarly bool
}

// mayBePieceOfAlert is true of what is left when a short record is split across segments.
func (c *connection) mayBePieceOfAlert(p *packet) bool {
	return c.service.secured && p.Payload < longestAlert && !p.Is(event.Whole) && (p.Framing == event.Plain || p.Framing == event.TLS)
}

// readTLSRequest knows that a handshake is no request, though its hello must be answered (RFC 8446, section 4.1.3).
func (c *connection) readTLSRequest(p *packet) reading {
	switch {
	case c.mayBePieceOfAlert(p):
		return reading{isRequest: true, size: goodbyeSize}
	case p.Framing == event.ClientHello:
		return reading{isRequest: true, facts: hello | demands | uncounted}
	case isLoneRecord(p) && mayEndWithAlert(p):
		return c.readTwoBytes(p)
	case p.Framing == event.ServerHello, !hasApplicationData(p):
		return reading{}
	}
	if carried := c.protocolUnderTLS(); carried != nil && !c.mayBeFinished(p) {
		if c.isNoticeOf(carried, p) {
			return reading{}
		}
		return readingOf(carried.Otherwise)
	}
	if size := c.controlSize(p); size != 0 {
		return reading{isRequest: !c.isControl(p, size), facts: doubtful | uncounted, size: size}
	}
	switch {
	case c.mayBePreface(p) || c.mayBeFinished(p):
		return reading{isRequest: true, facts: doubtful | uncounted}
	case c.isLoneRecordOf(p, goodbyeSize):
		return reading{isRequest: true, size: goodbyeSize}
	}
	return reading{isRequest: true}
}

// readTwoBytes takes what may be a client's alert for a request, unless another still waits. A close will tell.
func (c *connection) readTwoBytes(p *packet) reading {
	waiting := c.sides[p.sender()].requests.timings
	if len(waiting) == 0 || waiting[len(waiting)-1].provisional != unheard {
		return reading{isRequest: true, facts: uncounted, size: alertSize}
	}
	if last := &waiting[len(waiting)-1]; p.Time-last.time < closeSlack {
		last.facts |= farewell
	}
	return reading{}
}

// protocolUnderTLS goes by the server's port. It returns nil for most.
func (c *connection) protocolUnderTLS() *protocol.Protocol {
	return protocol.OnTLSPort(c.sides[c.server].key.SrcPort)
}

// isNoticeOf reports whether each record of a segment has the size of a protocol's notices.
func (c *connection) isNoticeOf(carried *protocol.Protocol, p *packet) bool {
	overhead := c.likelyOverhead()
	return p.Framing == event.TLS && p.Is(event.Whole) && !slices.ContainsFunc(p.ValidUnits(), func(record event.Unit) bool {
		return !carried.IsNoticeOfSize(record.Length()-overhead, p.sender() == c.server)
	})
}

func (t *timing) hasGoodbyeSize() bool {
	return t.size == alertSize || t.size == goodbyeSize || t.size == goAwaySize
}

// mayBeFinished tells a Finished that comes apart from its change of cipher.
func (c *connection) mayBeFinished(p *packet) bool {
	return p.isYoung() && c.isLoneRecordOf(p, finishedSHA256, finishedSHA384, finishedSHA384+javaPadding)
}

func (c *connection) readTLSAnswer(p *packet, request *timing) verdict {
	server, size, carried := c.service, c.controlSize(p), c.protocolUnderTLS()
	switch {
	// A hello may take two segments, of which the second looks like any data.
	case p.Framing == event.ServerHello || request.is(hello):
		server.noteHello(p.Time - request.time)
		return wasNoRequest
	case request.provisional == unheard && mayCloseInstead(p, request):
		return request.provide(p, mayClose, alertSize)
	case p.Framing.IsTLS() && !hasApplicationData(p), carried != nil && c.isNoticeOf(carried, p):
		return waitOn
	case server.answersControl(request, size):
		return wasNoRequest
	case size != 0:
		return server.readControl(p, request, size)
	case c.mayBeTicket(p, request):
		return c.readEarlyData(p, request)
	case c.isLoneRecordOf(p, continueSize) && request.provisional == unheard:
		return request.provide(p, interim, continueSize)
	case server.followsWindowUpdate(p, request):
		return wasNoRequest
	case request.provisional == ticket:
		c.replaceTicket(p, request)
	}
	return isAnswer
}

// mayCloseInstead is true of two bytes, unless the client has closed already, and of any data that follows two bytes.
func mayCloseInstead(p *packet, request *timing) bool {
	if isLoneRecord(p) && mayEndWithAlert(p) {
		return !request.is(farewell)
	}
	return request.size == alertSize && hasApplicationData(p)
}

// replaceTicket learns from an answer that follows what looked like a ticket. After a long wait, that
// may as well have been the answer, and this the first event of a subscription.
func (c *connection) replaceTicket(p *packet, request *timing) {
	switch pause := p.Time - request.later; {
	case pause >= longWait && request.is(beyondSettings):
		request.traits |= flow.Push
	case pause > sameRequest:
		c.service.learnTicket(int(request.answerSize))
	}
}

// mayBeTicket is true of what a server sends of its own accord when a handshake ends (RFC 8446, section 4.6.1).
func (c *connection) mayBeTicket(p *packet, request *timing) bool {
	if p.Framing != event.TLS || !p.isYoung() || c.sides[p.sender()^1].answered {
		return false
	}
	server := c.service
	if (c.pastTickets || server.sendsTicketsEarly) && lastRecord(p).Length() >= leastTicket && !server.areTickets(p) {
		return false
	}
	isQuick := server.handshake == 0 || p.Time-request.time <= 2*server.handshake+ticketSlack
	return isQuick && !p.isFullSized() || server.areTickets(p)
}

// readEarlyData is for what may be session tickets, or HTTP/2's settings.
func (c *connection) readEarlyData(p *packet, request *timing) verdict {
	h, length, earlier := c.service, p.Units[0].Length(), int(request.answerSize)
	switch followsTicket := request.provisional == ticket; {
	case h.areTickets(p):
		c.pastTickets = true
		return waitOn
	case followsTicket && earlier == length && isLoneRecord(p) && h.learnTicket(length):
		request.provisional, c.pastTickets = unheard, true
		return waitOn
	case followsTicket && p.Time-request.later > sameRequest && min(earlier, length) >= leastTicket:
		c.replaceTicket(p, request)
		return isAnswer
	}
	// Settings are short, and the first of their kind.
	isBeyondSettings := lastRecord(p).Length() >= leastTicket || request.provisional != unheard && earlier < leastTicket
	if request.provide(p, ticket, length); isBeyondSettings {
		request.facts |= beyondSettings
	}
	return waitOn
}

// areTickets knows the tickets that were seen before, and OpenSSL's pair of one length.
func (h *tlsHabits) areTickets(p *packet) bool {
	units := p.ValidUnits()
	if len(units) == 2 && units[0] == units[1] && p.Is(event.Whole) {
		h.learnTicket(units[0].Length())
	}
	return p.Is(event.Whole) && !slices.ContainsFunc(units, func(u event.Unit) bool { return !slices.Contains(h.tickets[:], uint16(u.Length())) })
}

func (h *tlsHabits) learnTicket(length int) bool {
	if length < leastTicket || length > mostTicket {
		return false
	}
	if !slices.Contains(h.tickets[:], uint16(length)) {
		copy(h.tickets[1:], h.tickets[:])
		h.tickets[0] = uint16(length)
	}
	return true
}

// beginsTLSAnswer is for data that crossed a request, and so shows that an earlier one waited too.
func (c *connection) beginsTLSAnswer(p *packet) bool {
	return p.Framing == event.TLS && !p.isYoung() && c.controlSize(p) == 0 && !endsWithAlert(p)
}

// wasCrossed is the same as seen from the server: the first data after a request begins well beyond what
// the request acknowledged. Control frames do not add up to so much, except the window updates of an upload.
func (c *connection) wasCrossed(p *packet, request *timing) bool {
	server := &c.sides[p.sender()]
	if p.Framing != event.TLS || p.isYoung() || request.is(doubtful|hello) || c.service.takesUploads {
		return false
	}
	isFirst := !server.spoke || server.dataAt < request.time
	// Elsewhere the gap may be a segment that was lost.
	wasSent := request.is(arrived) && p.Is(event.Leaves) || server.spoke && server.dataEnd == p.Seq
	return isFirst && wasSent && event.Before(request.awaitedSeq+mostControlBytes, p.Seq)
}
