package capture

import (
	"slices"
	"time"

	"xdpquant/internal/wiretest"
)

// The rules of docs/captures.md, judged on tshark's reading of the frames alone.

// connection is the frames between two ends, in order.
type connection []*row

func after(a, b uint32) bool { return int32(a-b) > 0 }

func (r *row) is(flags wiretest.Flags) bool { return r.flags&uint32(flags) != 0 }

func (r *row) end() uint32 {
	end := r.seq + r.payload
	for _, flag := range []wiretest.Flags{wiretest.SYN, wiretest.FIN} {
		if r.is(flag) {
			end++
		}
	}
	return end
}

func (r *row) holds(end uint32) bool { return after(end, r.seq) && !after(end, r.end()) }

func (r *row) asksForACK() bool { return r.end() != r.seq && !r.is(wiretest.RST) }

func (r *row) covers(segment *row) bool {
	if r.from != segment.to || !r.is(wiretest.ACK) {
		return false
	}
	for i, left := range r.sackEdges[0] {
		if left != "" && after(segment.end(), number(left)) && !after(segment.end(), number(r.sackEdges[1][i])) {
			return true
		}
	}
	return !after(segment.end(), r.ack)
}

// any looks at the frames strictly between two indexes.
func (c connection) any(first, last int, test func(*row) bool) bool {
	return slices.ContainsFunc(c, func(r *row) bool { return r.index > first && r.index < last && test(r) })
}

// goesBack tells a resend, or a segment that a later one overtook.
func (c connection) goesBack(segment *row) bool {
	return segment.asksForACK() && c.any(-1, segment.index, func(r *row) bool {
		return r.from == segment.from && r.asksForACK() && after(r.end(), segment.seq)
	})
}

// whyUntimed names the rule by which this pair of frames gives no sample, if one does.
func (c connection) whyUntimed(start, answer *row) string {
	between := func(test func(*row) bool) bool { return c.any(start.index, answer.index, test) }
	switch {
	case answer.time-start.time > 30*time.Second:
		return "no answer in 30 s"
	case !answer.has("tcp"):
		return ""
	case start.is(wiretest.SYN) && answer.is(wiretest.RST):
		return "refused"
	case between(func(r *row) bool { return r.is(wiretest.RST) }):
		return "after a reset"
	case start.payload == 1 && !start.is(wiretest.PSH|wiretest.SYN|wiretest.FIN) &&
		!c.any(-1, start.index, func(r *row) bool { return r.from == start.from && r.asksForACK() && r.end() == start.seq }):
		return "a keep-alive"
	case c.goesBack(start), between(func(r *row) bool { return r.from == start.from && r.asksForACK() && r.holds(start.end()) }):
		return "sent again"
	case between(func(r *row) bool { return r.covers(start) }):
		return "timed by an earlier ACK or SACK block"
	case !after(start.end(), answer.ack) && between(func(r *row) bool {
		return r.from == start.from && after(start.end(), r.seq) && c.goesBack(r) &&
			!c.any(r.index, answer.index, func(ack *row) bool { return ack.from == r.to && ack.is(wiretest.ACK) && !after(r.end(), ack.ack) })
	}):
		return "behind a resent segment"
	}
	return ""
}

// whyOnlyTheirs names the rule by which we lack the answer's value, if one does.
func (c connection) whyOnlyTheirs(start, answer *row) string {
	switch {
	case answer.has("mdns") || answer.has("llmnr"):
		return "not port 53"
	case answer.fragment:
		return "timed by the first fragment"
	case answer.time < start.time:
		return "time steps back"
	}
	return c.whyUntimed(start, answer)
}

// whyOnlyOurs finds the frame that our sample began at, and names the rule by
// which tshark has no value for it. A frame explains one sample only.
func (c connection) whyOnlyOurs(answer *row, latency time.Duration, used map[*row]bool) string {
	for _, start := range c {
		if start.index >= answer.index || max(answer.time-start.time, 0) != latency || start.from != answer.to || used[start] {
			continue
		}
		if rule := c.whyTimed(start, answer); rule != "" {
			used[start] = true
			return rule
		}
	}
	return ""
}

func (c connection) whyTimed(start, answer *row) string {
	switch {
	case c.whyUntimed(start, answer) != "":
	case answer.fragment && answer.number == start.number:
		return "timed by the first fragment"
	case !answer.has("tcp") || !answer.covers(start):
	case answer.time < start.time:
		return "time steps back"
	case after(start.end(), answer.ack):
		return "a SACK block"
	case after(answer.ack, start.end()):
		return "an ACK that covers more"
	}
	return ""
}
