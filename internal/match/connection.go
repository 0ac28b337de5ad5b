package match

import (
	"iter"
	"slices"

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
	pace
	held *held
	// timedOut is its requests that have run out, and may be waiting yet.
	timedOut timedOut
	nagle    nagle
	// countedIn is the census in which its client was last counted.
	countedIn uint8
	// joinedWrites counts the writes that were taken for more of one request, and pipelines is set once they proved not to be.
	joinedWrites uint8
	pipelines    bool
	// pastTickets: the server has sent its session tickets.
	pastTickets bool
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
	hole             hole
	stall            stall
	highestTimestamp uint32
	hasTimestamp     bool
}

func (c *connection) queues() iter.Seq[*queue] {
	return func(yield func(*queue) bool) {
		_ = yield(&c.sides[0].segments) && yield(&c.sides[0].requests) && yield(&c.sides[1].segments) && yield(&c.sides[1].requests)
	}
}

// subject needs the server to be known; see directory.serverOf.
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

// role is 0 for the client's side, and 1 for the server's.
func (c *connection) role(side uint8) uint8 { return side ^ c.server ^ 1 }

// begin makes the connection that of a packet, with no history.
func (c *connection) begin(p *packet) {
	own, old := p.sender(), [...]queue{c.sides[0].segments, c.sides[0].requests, c.sides[1].segments, c.sides[1].requests}
	*c = connection{ends: p.ends, lastStart: p.Time}
	if own == 1 {
		c.ends = p.ends.reverse()
	}
	for i := range c.sides {
		c.sides[i].segments, c.sides[i].requests = old[2*i], old[2*i+1]
	}
	c.sides[own].key, c.sides[own^1].key = p.Key, p.Key.Reverse()
}

func (c *connection) scale(factor float64) {
	for q := range c.queues() {
		for i := range q.timings {
			q.timings[i].scale(factor)
		}
	}
}

func (c *connection) isHalfOpen() bool {
	return slices.ContainsFunc(c.sides[c.server].segments.timings, func(t timing) bool { return t.is(halfOpen) })
}
