package match

import (
	"math"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

// ethernetPayload is the most that a segment has on Ethernet.
const ethernetPayload = 1460

// hole is where a side's full-sized data has not reached its peer. On a path that drops
// large packets in silence, it is never filled (RFC 2923, section 2.1).
type hole struct {
	// since is zero if there is none.
	since coarseTime
	at    uint32
	// size and resends are of the segment that begins there, as far as it was seen to go out again.
	size    uint16
	resends uint8
	// overtaken: the first thing that the peer has received behind it, of so many bytes, seemed a shorter segment.
	overtaken bool
	overtaker uint16
}

// coarseTime is in units of about a millisecond, wraps, and is never zero.
type coarseTime uint32

func coarse(time int64) coarseTime { return coarseTime(time>>20) | 1 }

func (t coarseTime) until(now int64) int64 { return int64(int32(coarse(now)-t)) << 20 }

// followHoles takes a packet for what it acknowledges, and for what it sends again.
func (c *connection) followHoles(p *packet) {
	own, h := &c.sides[p.sender()], &c.sides[p.sender()^1].hole
	if h.since != 0 && p.has(event.ACK) && event.Before(h.at, p.Ack) {
		*h = hole{}
	}
	if lacks, has := p.firstGap(); lacks >= event.FullSized {
		if h.since == 0 || h.at != p.Ack {
			*h = hole{since: coarse(p.Time), at: p.Ack}
		}
		if h.overtaker == 0 {
			h.overtaken = has < event.FullSized || has < min(lacks, ethernetPayload) && lacks%has != 0
			h.overtaker = uint16(min(has, math.MaxUint16))
		}
	}
	if h = &own.hole; !p.isFullSized() || p.seen.anywhere && !own.sent || p.seen.leaving || !own.hasSent(p.Seq) {
		return
	}
	if h.since == 0 || event.Before(p.Seq, h.at) {
		*h = hole{since: coarse(p.Time), at: p.Seq}
	}
	// A forwarded packet is seen twice, and counts where it leaves.
	if p.Seq == h.at && (p.Is(event.Leaves) || h.resends == 0) {
		h.resends, h.size = oneMore(h.resends), uint16(min(p.Payload/uint32(p.Segments), math.MaxUint16))
	}
}

// firstGap is how many bytes lie between the ACK and the first SACK block beyond it, and in that block.
func (p *packet) firstGap() (lacks, has uint32) {
	for i := 0; i < len(p.SACK) && p.Is(event.HasSACK); i++ {
		block := p.SACK[i]
		if gap := block.Left - p.Ack; block.Length > 0 && gap < maxResendDistance && (has == 0 || gap < lacks) {
			lacks, has = gap, block.Length
		}
	}
	return lacks, has
}

func (s *side) hasSent(seq uint32) bool {
	if s.sent {
		return s.highestSent-1-seq < maxResendDistance
	}
	return s.spoke && s.dataEnd-1-seq < maxResendDistance
}

// isBlackHoled reports whether a sender's full-sized segments never arrive, though small ones do.
// Before the drop, that shows as resends, and behind it as their absence.
func (c *connection) isBlackHoled(sender uint8, now int64) bool {
	s := &c.sides[sender]
	switch h := &s.hole; {
	case h.since == 0 || h.since.until(now) < longWait || h.resends == 1 || s.windowClosed:
		return false
	case h.overtaken:
		return h.size == 0 || h.overtaker < h.size
	default: // On a path that is cut, or to a client that has left, nothing else arrives or larger ones did.
		arrived := c.service.acknowledgedAt[c.role(sender)]
		return s.largest < uint32(h.size) && arrived != 0 && arrived.until(now) < h.since.until(now)
	}
}

// signOfHole is the zero Sign unless either direction is black-holed.
func (d *directory) signOfHole(c *connection) flow.Sign {
	for sender := range uint8(len(c.sides)) {
		if c.isBlackHoled(sender, d.now) {
			return d.sign(c, sender, flow.BlackHole)
		}
	}
	return flow.Sign{}
}

// closesOverHole reports whether the ACK of a FIN shows that its sender's full-sized data never came.
// Where all of it was dropped, nothing else does. Under sampling, a router may just not have seen it.
func (r *roundTrips) closesOverHole(ack *packet, c *connection, fin *timing) bool {
	if !fin.is(closing) || fin.length > 0 || ack.Payload > 0 || ack.Seq-fin.awaitedSeq-event.FullSized > maxResendDistance {
		return false
	}
	peer := &c.sides[ack.sender()]
	wasSilent := r.measures[flow.Response] && (!peer.spoke || r.now-peer.dataAt >= longWait)
	return wasSilent && (fin.packets == 1 || peer.hole.overtaken || r.isLocal(c, ack.sender()^1))
}

// isBeyondHole reports whether a server's data leaves a gap before it, so that the answer has not begun.
// Until the client says so, the gap may be data that passed unseen. So the data is a provisional answer.
func (c *connection) isBeyondHole(p *packet, request *timing) bool {
	server := &c.sides[p.sender()]
	if request.provisional == gapped || request.is(holed) {
		if event.Before(request.awaitedSeq, p.Seq) {
			return true
		}
		request.provisional, request.facts = unheard, request.facts&^holed
		return false
	}
	next := request.awaitedSeq
	if server.spoke && event.Before(next, server.dataEnd) {
		next = server.dataEnd
	}
	isGap := p.Is(event.Arrives) && p.Framing == event.Plain && event.Before(next, p.Seq)
	if !isGap || request.provisional != unheard || request.is(doubtful) || event.Before(p.Ack, request.token) {
		return false
	}
	request.awaitedSeq = next
	request.provide(p, gapped, 0)
	return true
}

// settleGaps takes the client's word on a gap. A SACK block, or a close, shows that it is real.
func (r *requests) settleGaps(p *packet, c *connection) {
	q := &c.sides[p.sender()].requests
	for position := 0; position < len(q.timings) && q.timings[position].provisional == gapped && p.has(event.ACK); {
		switch pending := &q.timings[position]; {
		case event.Before(pending.awaitedSeq, p.Ack):
			r.endProvisionally(c, p.sender(), position)
			continue
		case p.Is(event.HasSACK) || p.has(event.FIN) && r.now-pending.later >= longWait:
			pending.provisional, pending.facts = unheard, pending.facts|holed
		}
		position++
	}
}
