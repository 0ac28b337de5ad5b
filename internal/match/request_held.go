package match

import (
	"time"

	"xdpquant/internal/flow"
)

// heldFor lets the next request begin, and wait long too.
const heldFor = longWait + noticeableWait

// held is a connection's first long wait, which looks the same for a poll and a slow request.
// Its record is kept back until the client shows which it was. Under sampling that is not seen.
type held struct {
	request timing
	end     ending
}

func (c *connection) mayBeFirstPoll(request *timing, waited int64) bool {
	isJudgedByTiming := !request.is(demands) && request.traits&(flow.Unjudged|flow.Overlapped) == 0
	return waited >= longWait && isJudgedByTiming && c.promptness < 0 && request.packets == 1
}

func (r *requests) hold(c *connection, request *timing, end ending) {
	c.held = &held{*request, end}
	r.remindOf(c.held)
}

// remindOf has a sweep come when the time is up.
func (r *requests) remindOf(h *held) { r.oldest = min(r.oldest, h.end.at+heldFor-r.timeout) }

// expireHeld goes by the request that waits now, if there is one.
func (r *requests) expireHeld(c *connection) {
	if !r.ending && r.now-c.held.end.at < heldFor {
		r.remindOf(c.held)
		return
	}
	waiting := c.sides[c.server^1].requests.timings
	r.releaseHeld(c, len(waiting) > 0 && isPollAgain(&waiting[0], r.waited(&waiting[0])))
}

func isPollAgain(next *timing, waited int64) bool {
	return waited >= longWait && int64(next.idleMillis)*int64(time.Millisecond) <= noticeableWait
}

// releaseHeld does nothing if no record is held.
func (r *requests) releaseHeld(c *connection, pollsAgain bool) {
	h := c.held
	if h == nil {
		return
	}
	c.held = nil
	if h.request.facts &^= opening; pollsAgain && !c.owesAnswer(&h.request) {
		c.leaveUnjudged(&h.request)
	}
	r.emit(c.subject(c.server^1), flow.Response, &h.request, h.end)
}
