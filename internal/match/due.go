package match

import (
	"cmp"
	"math"
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

// Where no protocol says that an answer is due, only timing speaks. These rules decide whether a silence
// or a long wait is then held against the server. What is not stays in the quantiles, as flow.Unjudged.

const (
	// noticeableWait is the least that the overview calls slow.
	noticeableWait = int64(250 * time.Millisecond)

	// schedulingNoise is what a busy host may add to a quick answer.
	schedulingNoise = int64(10 * time.Millisecond)

	// shortMessage is more than a confirmation needs, be it AMQP's 21 bytes, SSH's 44 or some JSON with an id.
	// Each shorter size has a score of its own.
	shortMessage = 63
	// tinyMessage is too short for HTTP/2's least request, and fits a WebSocket's pong with 4 bytes in it.
	tinyMessage = 11

	// surelyLeads is how many more of a client's messages must have come at its own pace than at the server's.
	surelyLeads = 3
)

// pace is what a connection's waits have shown.
type pace struct {
	// promptness is its prompt answers, less the long waits that it went straight into.
	promptness int32
	// leads rises while the client takes its time, and falls while it does not.
	leads uint8
	// pushes: the server has talked unasked.
	pushes bool
	// answersOptional: it has promptly answered what its protocol lets it leave unanswered.
	answersOptional bool
	// metSilence: a request has timed out. oneWayToo: the client went on, and was served as before.
	metSilence, oneWayToo bool
}

// waitHabits are what a service's waits have shown. They speak for a connection that sampling has not seen before.
type waitHabits struct {
	// bySize is the prompt answers, less the unjudged waits, by the size of the request.
	bySize [shortMessage + 1]int8
	// quickest is the least of their waits, or zero.
	lastPrompt, quickest int64
}

// isShort leaves out HTTP/2, whose confirmations are control frames and whose requests are short.
func (c *connection) isShort(size uint8) bool { return size < shortMessage && !c.service.controls }

// owesAnswer reports whether the server is at fault for a request's silence or long wait.
func (c *connection) owesAnswer(request *timing) bool {
	score := c.service.bySize[request.sizeClass]
	switch {
	case request.is(demands):
		return true
	case request.traits&flow.Push != 0:
		return false
	case request.is(optional):
		return c.answersOptional && c.promptness > 0
	case request.is(opening): // There is nothing to confirm yet.
		return true
	case c.service.failsNewcomers && c.service.answers == 0:
		return true
	case request.sizeClass <= tinyMessage && score <= 0:
		return false
	case c.promptness > 0:
		return true
	case c.promptness < 0: // It does little but wait. So do all, when a prompt service stalls.
		return score > 0 && c.service.lastPrompt < request.time
	case score != 0:
		return score > 0
	}
	return !c.isShort(request.sizeClass)
}

// owesSilence is owesAnswer for a request that has got none. Where either end has sent
// messages that want no answer, this may be one. So may one that its client did not wait for.
func (c *connection) owesSilence(request *timing) bool {
	switch {
	case request.is(demands | onPurpose):
		return request.is(demands)
	case (c.pushes || c.oneWayToo) && !c.service.controls:
		return false
	case request.is(crossed) && !request.is(opening) && request.sizeClass < shortMessage: // It may steer what the server was sending.
		return false
	case request.isPipelined() && c.isShort(request.sizeClass) && c.service.bySize[request.sizeClass] <= 0:
		return false
	}
	return c.owesAnswer(request)
}

func (t *timing) isPipelined() bool { return t.is(behindAnother) || t.traits&flow.Overlapped != 0 }

// promptWithin is the longest wait that counts as prompt. Many services are slow by nature,
// so it is lower only for what may be no request at all.
func (c *connection) promptWithin(request *timing) int64 {
	if request.is(optional) || request.sizeClass <= tinyMessage || request.traits&flow.Push != 0 {
		return noticeableWait + c.path()
	}
	return longWait
}

// noteWait judges an answered request by what came before it, and then learns from it.
func (c *connection) noteWait(request *timing, waited int64) {
	isPrompt, isStraight := waited < c.promptWithin(request), request.wentStraightInto(waited)
	if !isPrompt && !isStraight {
		c.promptness = max(c.promptness, 0)
	}
	if (!isPrompt || waited >= noticeableWait && c.promptness < 0) && !c.owesAnswer(request) {
		c.leaveUnjudged(request)
	}
	switch {
	case !isPrompt && isStraight && request.traits&flow.Overlapped == 0:
		c.promptness = max(c.promptness, math.MinInt8) - 1
	case isPrompt && request.traits&flow.Push == 0:
		c.service.notePrompt(request, waited)
		c.oneWayToo = c.oneWayToo || c.metSilence
		if !request.is(young) { // Even a subscriber's login is answered promptly.
			c.promptness = min(c.promptness, math.MaxInt32-1) + 1
			c.answersOptional = c.answersOptional || request.is(optional)
		}
	}
}

// notePrompt asks more of a tiny message. A busy feed follows a pong promptly too, but at any time, where
// so little work would take about as long as the service's quickest.
func (h *waitHabits) notePrompt(request *timing, waited int64) {
	h.lastPrompt, h.quickest = request.time+waited, min(cmp.Or(h.quickest, waited), max(waited, 1))
	if request.sizeClass <= tinyMessage && waited > 2*h.quickest+schedulingNoise {
		h.score(request, -1)
	} else {
		h.score(request, +1)
	}
}

func (h *waitHabits) score(request *timing, by int) {
	h.bySize[request.sizeClass] = int8(min(max(int(h.bySize[request.sizeClass])+by, math.MinInt8), math.MaxInt8))
}

func (c *connection) leaveUnjudged(request *timing) {
	c.service.score(request, -1)
	request.traits |= flow.Push | flow.Unjudged
}

// wentStraightInto reports whether the client did little else between its last answer and this wait. Under
// sampling, the waits that were not drawn lie between them too, and seldom four times as many as expected.
func (t *timing) wentStraightInto(waited int64) bool {
	return float64(t.idleMillis)*float64(time.Millisecond) <= float64(waited)*(0.25+4*(t.packets-1))
}

// noteServerData learns from new data of the server that no request waits for. It is unasked if it
// comes long after the last, with no word of the client between. A download is not: of that, only
// a few segments may be seen, and the rest fill the pause.
func (c *connection) noteServerData(p *packet) {
	s := &c.sides[p.sender()]
	isNext := s.dataEnd == p.Seq && s.dataPushed || max(s.dataLength, p.Payload) < event.FullSized
	c.pushes = c.pushes || s.spoke && s.dataAck == p.Ack && isNext && p.Time-s.dataAt >= noticeableWait+c.path()
}

// path is the round trip that this point has timed, to either end and back.
func (c *connection) path() int64 { return min(c.sides[0].path+c.sides[1].path, longestPath) }

// clientLeads notes a message that may only confirm, and reports whether it is a request instead. That is
// so if the client spoke first after the upgrade, or takes longer to speak than the server takes to answer.
func (c *connection) clientLeads(p *packet) bool {
	s, server := &c.sides[p.sender()], &c.sides[p.sender()^1]
	if s.answered && server.spoke && server.dataEnd == p.Ack {
		if p.Time-server.dataAt > s.lastLatency {
			c.leads = min(c.leads+1, 2*surelyLeads)
		} else {
			c.leads = max(c.leads, 1) - 1
		}
	}
	return c.service.clientLeads || c.leads >= surelyLeads
}
