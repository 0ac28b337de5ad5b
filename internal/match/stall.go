package match

import (
	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

// probeBytes is the length of a window probe, which a stall is counted as.
const probeBytes = 52

// stall is a time in which a side cannot send, as its peer's window is closed (RFC 9293, section 3.8.6).
// The kernel reports each that outlasts a probe, whatever the sampling.
type stall struct {
	// since is zero if there is none. At confirmed the window was last seen closed.
	since, confirmed coarseTime
	at               uint32
}

// followStalls ends a stall when the window opens, or the sender goes on.
func (r *roundTrips) followStalls(p *packet, c *connection) {
	sender := p.sender()
	if own := &c.sides[sender].stall; own.since != 0 && (p.has(event.RST) || p.carriesData() && event.Before(own.at, p.Seq+p.Payload-1)) {
		r.endStall(c, sender, true)
	}
	s := &c.sides[sender^1].stall
	isClosed := p.Is(event.ZeroWindow) && p.isPureACK()
	if s.since != 0 && (p.has(event.RST) || !p.Is(event.ZeroWindow) || p.Ack != s.at) {
		r.endStall(c, sender^1, true)
	}
	if !isClosed || !r.seesAll && p.ClosedFor() == 0 {
		return
	}
	if s.since == 0 {
		// Data that the closed window turned away has ended this one too soon, and its time so far is counted.
		if s.since = coarse(r.now - p.ClosedFor()); s.confirmed != 0 && s.at == p.Ack {
			s.since = s.confirmed
		}
		r.oldest = min(r.oldest, r.now)
	}
	s.confirmed, s.at = coarse(r.now), p.Ack
}

// hasLapsed reports whether a stall has ended unseen. Each probe comes twice as late as the last.
func (s *stall) hasLapsed(now int64) bool {
	return s.confirmed.until(now) > 2*(s.since.until(now)-s.confirmed.until(now))+longWait
}

func (r *roundTrips) expireStall(c *connection, sender uint8) {
	switch s := &c.sides[sender].stall; {
	case s.since == 0:
	case r.ending || s.hasLapsed(r.now):
		r.endStall(c, sender, false)
	default:
		r.oldest = min(r.oldest, r.now)
	}
}

// endStall counts a long one as a segment that could not be timed. Brief ones are ordinary back-pressure.
func (r *roundTrips) endStall(c *connection, sender uint8, seenToEnd bool) {
	s, end := &c.sides[sender].stall, r.ambiguous()
	if !seenToEnd || !r.seesAll && s.hasLapsed(r.now) {
		end.at -= s.confirmed.until(r.now)
	}
	if probe := s.timing(r.now); end.at-probe.time >= longWait {
		end.sign = r.directory.sign(c, sender, flow.Stalled)
		r.countEnd(&probe, flow.RTT, end)
		r.emit(c.subject(sender), flow.RTT, &probe, end)
	}
	s.since, s.confirmed = 0, coarse(end.at)
}

func (s *stall) timing(now int64) timing {
	return timing{time: now - s.since.until(now), packets: 1, bytes: probeBytes, segments: 1, facts: uncounted}
}
