package match

import (
	"iter"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

// connection is one TCP connection. Its sides are indexed by ends.direction.
type connection struct {
	sides [2]side
	// ends are as side 0 sends.
	ends      ends
	lastStart int64
	answers   uint8

	// server is a side. Unless sure, it is only a guess, and is looked at again.
	server             uint8
	sure, sawHandshake bool
	localServer        bool
	service            *service
	// overheads are what TLS may add to a record here.
	overheads overheads
	// upgraded is set from a 101 until the next data, and sawUpgrade from then on.
	upgraded, sawUpgrade bool
}

// side is what one end has sent.
type side struct {
	key flow.Key
	// heard is set once any packet of it was seen.
	heard     bool
	latestAck uint32
	sending
	asking
	highestTimestamp uint32
	hasTimestamp     bool
}

func (c *connection) queues() iter.Seq[*queue] {
	return func(yield func(*queue) bool) {
		_ = yield(&c.sides[0].segments) && yield(&c.sides[0].requests) && yield(&c.sides[1].segments) && yield(&c.sides[1].requests)
	}
}

// subject needs the server to be known; see Matcher.serverOf.
func (c *connection) subject(sender uint8) subject {
	of := subject{key: &c.sides[sender].key, srcIsServer: sender == c.server}
	if !c.sure {
		of.traits |= flow.Guessed
	}
	if c.localServer {
		of.traits |= flow.LocalServer
	}
	return of
}

// connectionOfPacket returns nil if the packet has none and needs none.
func (m *Matcher) connectionOfPacket(takesNumbers bool) *connection {
	p := m.packet
	c := m.connections.find(m.ends.hash)
	if p.Shares != 0 && takesNumbers {
		m.settleEviction(c)
	}
	if c == nil {
		if p.Limit == 0 || !takesNumbers && !m.measures[flow.RTTTimestamp] {
			return nil
		}
		if c = m.claim(); c == nil {
			return nil
		}
	}
	own := &c.sides[m.ends.direction()]
	if p.Flags&event.SYN != 0 && (!own.sent || own.initialSeq != p.Seq) {
		// The ports may be reused, with sequence numbers of their own.
		m.abandon(c, &m.Counters.Expired)
		m.begin(c)
	} else if p.Entry&(event.Followed|event.Continued) == event.Followed {
		m.giveUpOn(c)
	}
	if p.Limit != 0 && takesNumbers {
		c.lastStart = m.now
		m.connections.slots[p.Slot%slots] = c
	}
	own.heard, own.latestAck = true, p.Ack
	if accepted := p.Context & (event.SenderAccepted | event.ReceiverAccepted); accepted != 0 && !c.sawHandshake {
		m.learnFromHandshake(c, accepted)
	}
	return c
}

// begin makes the connection that of the packet at hand, with no history.
func (m *Matcher) begin(c *connection) {
	own, old := m.ends.direction(), c.sides
	*c = connection{ends: m.ends, lastStart: m.now}
	if own == 1 {
		c.ends = m.ends.reverse()
	}
	for i := range c.sides {
		c.sides[i].segments, c.sides[i].requests = old[i].segments, old[i].requests
	}
	c.sides[own].key, c.sides[own^1].key = m.packet.Key, m.packet.Key.Reverse()
}

func (m *Matcher) abandon(c *connection, counter *uint64) {
	for q := range c.queues() {
		m.dropAll(q, counter)
	}
}

// giveUpOn ends the timings whose answers the kernel may have let pass.
func (m *Matcher) giveUpOn(c *connection) {
	for asker := range uint8(len(c.sides)) {
		if s := &c.sides[asker]; len(s.segments.timings)+len(s.requests.timings) > 0 {
			m.expire(c)
			m.dropAll(&s.segments, &m.Counters.Expired)
			m.dropAll(&s.requests, &m.Counters.Expired)
		}
	}
}

// expire ends the timings that have run out.
func (m *Matcher) expire(c *connection) {
	for sender := range uint8(len(c.sides)) {
		s := &c.sides[sender]
		for len(s.segments.timings) > 0 && m.hasRunOut(&s.segments.timings[0]) {
			m.endSegmentUnacknowledged(c, sender, 0)
		}
		for len(s.requests.timings) > 0 && m.hasRunOut(&s.requests.timings[0]) {
			m.endRequestUnanswered(c, sender, 0)
		}
	}
}
