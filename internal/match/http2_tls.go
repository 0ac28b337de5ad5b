package match

import (
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

// Under TLS, HTTP/2's control frames are known only by their sizes (RFC 9113, section 6).
const (
	frameHeaderSize = 9
	settingSize     = 6
	prefaceSize     = 24

	settingsACKSize = frameHeaderSize
	windowSize      = frameHeaderSize + 4
	pingSize        = frameHeaderSize + 8
	goAwaySize      = frameHeaderSize + 8

	// longestControlRecord is the longest of controlSizes under TLS 1.2's GCM.
	longestControlRecord = windowSize + 2*pingSize + gcmTLS12
)

// controlSizes are those frames, alone and as they come together.
var controlSizes = []int{
	settingsACKSize, windowSize, pingSize, settingsACKSize + windowSize, 2 * windowSize, windowSize + pingSize,
	2 * pingSize, 3 * windowSize, 2*windowSize + pingSize, windowSize + 2*pingSize,
}

// prefaceSizes are the preface alone, and with up to six settings and perhaps a window update (section 3.4).
var prefaceSizes = func() []int {
	sizes := []int{prefaceSize}
	for settings := range 7 {
		size := prefaceSize + frameHeaderSize + settings*settingSize
		if sizes = append(sizes, size+windowSize); settings < 6 {
			sizes = append(sizes, size)
		}
	}
	return sizes
}()

const (
	// mostPings bounds how many real requests are lost when a service stops sending pings.
	mostPings = 16
	// A client that loses the processor between HEADERS and DATA sends them so far apart.
	stragglesBy = int64(5 * time.Millisecond)
	// That looks like a second stream, so it is believed only once in so many answers.
	answersPerStraggler = 32
)

// http2Habits are what a service has shown of HTTP/2 under TLS.
type http2Habits struct {
	// controls: records of the control sizes have proved to be HTTP/2's.
	controls bool
	// smallRequests: they have proved to be requests.
	smallRequests bool
	// pings rises as those that may hold a ping are acknowledged, and falls as they get data instead.
	pings uint8
	// stragglerDebt rises with each request that came in two parts, and falls with each answer.
	stragglerDebt uint8
}

func mayHoldPing(controlSize int) bool {
	return controlSize >= pingSize && controlSize != settingsACKSize+windowSize && controlSize%windowSize != 0
}

// controlSize returns the size of the segment's last record, if each may be control frames.
func (c *connection) controlSize(p *packet) (size int) {
	if p.Framing != event.TLS || !p.Is(event.Whole) || c.protocolUnderTLS() != nil {
		return 0
	}
	for _, record := range p.ValidUnits() {
		if size = c.plaintextAmong(record, controlSizes...); size == 0 {
			break
		}
	}
	return size
}

func (c *connection) mayBePreface(p *packet) bool {
	return p.isYoung() && p.Is(event.Whole) && c.plaintextAmong(lastRecord(p), prefaceSizes...) != 0
}

// isControl decides on a record of a control size from the client. Where that cannot
// be told, it starts a doubtful timing: Redis's commands have such sizes too.
func (c *connection) isControl(p *packet, size int) bool {
	s, server := &c.sides[p.sender()], c.service
	isACK, young := size == settingsACKSize || size == pingSize, p.isYoung() && !s.answered
	server.controls = server.controls || size == settingsACKSize && young
	if len(s.requests.timings) == 0 {
		return server.controls && isACK
	}
	last := &s.requests.timings[len(s.requests.timings)-1]
	if last.is(beyondSettings) && !isACK && size != windowSize {
		return false // The answer has come, so this may be the next request.
	}
	if last.provisional == ticket && size == windowSize+pingSize {
		return false // gRPC sends these two on the first DATA, so that was the answer.
	}
	// A ping is acknowledged with a frame of its own size (section 6.7).
	pinged := last.provisional == control && mayHoldPing(int(last.answerSize))
	server.controls = server.controls || size == pingSize && pinged && !last.is(doubtful)
	mayAcknowledge := server.controls && size != windowSize
	if mayAcknowledge && (isACK || young) && !last.is(beyondSettings) {
		last.provisional = unheard // What is acknowledged was no answer.
	}
	duringRequest := !last.is(doubtful) && (last.provisional == unheard || mayAcknowledge)
	return duringRequest || server.controls && isACK
}

// noteUnansweredControl learns from a short record that the client did not wait for.
func (c *connection) noteUnansweredControl(next *packet, short *timing) {
	if short.is(doubtful) && short.size != 0 && short.size <= pingSize && next.Framing == event.TLS && c.controlSize(next) == 0 {
		c.service.controls = true
	}
}

// answersControl reports whether the server's data, of a control size or 0, shows that a doubtful request was none.
func (h *http2Habits) answersControl(request *timing, size int) bool {
	wasPing := mayHoldPing(int(request.size))
	switch {
	case !request.is(doubtful):
		return false
	case size != 0 && (h.controls || size == pingSize && wasPing):
		if wasPing && mayHoldPing(size) {
			h.pings = min(h.pings+2, mostPings)
		}
		return true
	// Where such records are pings, the next message of a stream may overtake their acknowledgement.
	case wasPing && h.pings > 0:
		h.pings--
		return true
	}
	return false
}

// readControl lets a record of a control size be the answer, unless it only ends a stream that has one.
func (h *http2Habits) readControl(p *packet, request *timing, size int) verdict {
	if size <= pingSize && h.controls && request.is(beyondSettings) {
		return waitOn
	}
	return request.provide(p, control, size)
}

// followsWindowUpdate knows that a download's data is no answer to the update that let it go (section 6.9).
func (h *http2Habits) followsWindowUpdate(p *packet, request *timing) bool {
	return request.is(doubtful) && h.controls && (p.Framing != event.TLS || p.Units[0].Length() >= event.FullSized)
}

// uploadsAfterControl reports whether the server's record was a window update, which lets a request go on.
func (c *connection) uploadsAfterControl(p *packet, request *timing) bool {
	if request.answerSize > 3*windowSize { // That would hold a ping, and the client has acknowledged none.
		return false
	}
	wasFullSized := c.sides[p.sender()].fullSized
	if c.service.controls {
		return wasFullSized || p.isFullSized()
	}
	return wasFullSized && request.answerSize == windowSize
}

// wasControlExchange reports whether a doubtful request got only control frames, or settings for a preface.
func (h *http2Habits) wasControlExchange(request *timing) bool {
	gotSettings := request.size == 0 && request.answerSize < leastTicket
	return request.is(doubtful) && h.controls && (request.provisional == control || gotSettings)
}

// mayBeControl reports whether silence after a request may only mean that it was none.
func (h *http2Habits) mayBeControl(request *timing) bool {
	return request.is(doubtful) && (!h.smallRequests || h.controls)
}

func (h *http2Habits) noteAnsweredRequest(request *timing) {
	h.smallRequests = h.smallRequests || request.is(doubtful) && request.size != 0
	if request.traits&flow.Overlapped == 0 {
		h.stragglerDebt = max(h.stragglerDebt, 1) - 1
	}
}

// excusesStraggler takes a client's data for the late rest of a request, unless the service has many such.
func (c *connection) excusesStraggler(p *packet) bool {
	server := c.service
	if !server.controls || p.Time-c.sides[p.sender()].requestAt >= stragglesBy || server.stragglerDebt > answersPerStraggler {
		return false
	}
	server.stragglerDebt += answersPerStraggler
	return true
}
