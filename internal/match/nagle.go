package match

import (
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

const (
	// shortestDelayedACK is Linux's 40 ms, less what a coarse timer and an unsteady path may take off it.
	shortestDelayedACK = int64(30 * time.Millisecond)
	// A segment that an ACK lets go follows it within the path, a quarter more, and this.
	releaseSlack = int64(time.Millisecond)
	// keystrokeBytes is the most that a terminal sends for one key.
	keystrokeBytes = 3
)

// nagle follows the short first part of a request or an answer. If the rest comes just when a delayed
// ACK lets it go, the sender has held it back (RFC 9293, section 3.7.4; RFC 1122, section 4.2.3.2).
type nagle struct {
	// at is when the first part was seen, and later when its ACK or the rest was.
	at, later      int64
	packets, bytes float32
	// end is that of the latest part, and ack what the first acknowledged.
	end, ack     uint32
	ackTimestamp uint32
	sender       uint8
	step         nagleStep
	typed        bool
}

type nagleStep uint8

const (
	awaitsACK nagleStep = iota + 1
	awaitsRest
	// awaitsAnswer: a stream of small writes is held back too, and nobody waits for it.
	awaitsAnswer
)

// study takes a request whose timing is about to start.
func (r *requests) study(p *packet, c *connection, request *timing) {
	if request.facts |= studied; r.config.Governor != nil && p.Limit != event.Certain {
		request.facts |= thinned
	}
	if c.nagle.heldBack(p) {
		return
	}
	if p.Payload <= keystrokeBytes {
		request.facts |= typed
	}
	c.nagle.begin(p, request)
}

func (n *nagle) begin(p *packet, request *timing) {
	gain := 1.0
	if request.is(thinned) {
		gain = event.StudiedOneIn
	}
	if !p.isFullSized() {
		*n = nagle{
			at: p.Time, packets: float32(gain * request.packets), bytes: float32(gain * request.bytes),
			end: p.dataEnd(), ack: p.Ack, sender: p.sender(), step: awaitsACK, typed: request.is(typed),
		}
	}
}

// pathOf is the round trip from this point to the end that has sent a packet, if it is known.
func (c *connection) pathOf(p *packet) (path int64, known bool) {
	if p.isFromThisHost() {
		return 0, true
	}
	path = c.sides[p.sender()^1].path
	return path, path != 0
}

func (n *nagle) noteACK(p *packet, c *connection) {
	if n.step != awaitsACK || p.sender() == n.sender || p.Ack != n.end {
		return
	}
	n.step = 0
	if path, known := c.pathOf(p); known && p.Time-n.at-path >= shortestDelayedACK {
		n.step, n.later, n.ackTimestamp = awaitsRest, p.Time, p.Timestamp
	}
}

// isLetGo knows from the timestamp's echo whether the ACK had arrived.
func (n *nagle) isLetGo(p *packet, c *connection) bool {
	path, known := c.pathOf(p)
	pause := p.Time - n.later
	isAfterACK := p.Echo == n.ackTimestamp && (p.Is(event.HasTimestamps) || pause >= path/2)
	return known && isAfterACK && p.Seq == n.end && p.Ack == n.ack && pause <= path+path/4+releaseSlack
}

// heldBack reports whether a client's data is the rest of a request, which has waited so.
func (n *nagle) heldBack(p *packet) bool {
	return n.step == awaitsAnswer && n.sender == p.sender() && n.end == p.dataEnd()
}

// followNagle takes new data of either end.
func (r *requests) followNagle(p *packet, c *connection) {
	n := &c.nagle
	step, isOwn := n.step, p.sender() == n.sender
	n.step = 0
	switch {
	case step == awaitsRest && isOwn && n.isLetGo(p, c) && (!n.typed || p.Payload > keystrokeBytes):
		if n.later, n.end = p.Time, p.dataEnd(); n.sender == c.server {
			r.noteNagle(c)
		} else {
			n.step = awaitsAnswer
		}
	case step == awaitsAnswer && !isOwn && p.Ack == n.end:
		r.noteNagle(c)
	}
}

func (r *requests) noteNagle(c *connection) {
	n := &c.nagle
	waited := timing{time: n.at, packets: float64(n.packets), bytes: float64(n.bytes), segments: 1}
	r.note(c, &waited, n.later, r.directory.sign(c, n.sender, flow.Nagle))
}
