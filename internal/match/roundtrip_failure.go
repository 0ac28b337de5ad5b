package match

import (
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

const (
	// insistentResends show that the sender got no ACK by another way either.
	insistentResends = 3
	// patientTCP is past a second resend, with the first timeout of RFC 6298, section 2.1.
	patientTCP = int64(5 * time.Second)
)

func (r *roundTrips) expire(c *connection, sender uint8) {
	for q := &c.sides[sender].segments; len(q.timings) > 0 && r.hasRunOut(&q.timings[0]); {
		r.endUnacknowledged(c, sender)
	}
}

// endUnacknowledged ends the oldest timing. Neither a half-open connection nor a FIN to a
// peer that has left is a failure of anything.
func (r *roundTrips) endUnacknowledged(c *connection, sender uint8) {
	taken := r.take(&c.sides[sender].segments, 0)
	r.directory.serverOf(c)
	isBlackHoled := c.isBlackHoled(sender, r.now)
	switch {
	case taken.is(sacked) && !isBlackHoled:
		r.endSACKed(c, sender, &taken)
	case r.senderMissedACK(c, sender, &taken) && !taken.is(halfOpen|closing) && r.mayHaveFailed(&taken, new(service)):
		end := r.unanswered(&taken)
		switch s := &c.sides[sender]; {
		case isBlackHoled:
			end.sign = r.directory.sign(c, sender, flow.BlackHole)
		case taken.is(firstFlight):
			end.sign.Symptom = flow.SlowOpen
		case taken.resends >= unacknowledgedResends && !s.hung:
			s.hung, end.sign = true, r.directory.sign(c, sender, flow.Unacknowledged)
		}
		r.end(c, sender, &taken, end, false)
	default:
		r.Counters.Expired++
	}
}

// senderMissedACK goes by the resends. TCP always sends again (RFC 9293, section 3.8.1),
// so without that the ACK has taken another way.
func (r *roundTrips) senderMissedACK(c *connection, sender uint8, t *timing) bool {
	s := &c.sides[sender]
	resent := t.resends > 0 || t.is(behindHole) && (r.sawBareACK || !r.seesAll)
	if !c.sawHandshake && !c.sides[sender^1].heard { // Only one direction may pass here.
		insisted := t.resends >= insistentResends && t.awaitedSeq == s.latestAck
		return insisted || resent && r.config.Host != nil && !t.is(mirrored)
	}
	timedOutBeforeTCP := s.path != 0 && r.timeout < patientTCP && !r.ending
	return resent || timedOutBeforeTCP
}

// reset ends the round trips of a connection that was reset. A peer that resets was
// reached: data that meets a closed socket is an ordinary end (RFC 9293, section 3.5.2).
func (r *roundTrips) reset(c *connection, resetter uint8) {
	for len(c.sides[resetter^1].segments.timings) > 0 && c.isBlackHoled(resetter^1, r.now) {
		r.endUnacknowledged(c, resetter^1)
	}
	r.dropAll(&c.sides[resetter^1].segments, &r.Counters.Expired)
	for q := &c.sides[resetter].segments; len(q.timings) > 0; {
		if r.waited(&q.timings[0]) >= longWait {
			r.endUnacknowledged(c, resetter)
		} else {
			r.drop(q, 0, &r.Counters.Expired)
		}
	}
}

// refuse ends the round trip of the segment that an ICMP error quotes.
func (r *roundTrips) refuse(quoted *packet, c *connection) {
	q := &c.sides[quoted.sender()].segments
	for i := len(q.timings) - 1; i >= 0 && quoted.Is(event.Arrives); i-- {
		if q.timings[i].holds(quoted.Seq) {
			taken := r.take(q, i)
			r.end(c, quoted.sender(), &taken, r.refused(), false)
		}
	}
}
