package match

import (
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

const (
	// A mirror's copy follows at once, unless the observer's processor is taken between the two.
	// With no IP identifier to tell it from a resend, it gets less time.
	copyWithin, bareCopyWithin = int64(100 * time.Millisecond), int64(time.Millisecond)
	// A forwarded packet may wait in a queue.
	forwardWithin = int64(time.Second)
	maxRelays     = 64
	recentBits    = 14
)

// copies knows a packet that is seen twice, as on both sides of a router.
type copies struct {
	host     Host
	seed     uint64
	recent   *recentPackets
	captured *capturedPackets // only for a capture
}

func newCopies(config Config) copies {
	c := copies{host: config.Host, seed: config.Seed}
	if !config.SeenOnce {
		c.recent = new(recentPackets)
	}
	return c
}

// recentPackets are known by what NAT leaves alone.
type recentPackets struct {
	packets [1 << recentBits]recentPacket
	// relays are the interfaces, such as a bridge, by which packets that were seen have come in again.
	relays [maxRelays]uint32
}

type recentPacket struct {
	fingerprint, connection uint64
	time                    int64
	point, hop, seq         uint32
	ipID                    uint16
	left                    bool
}

// seenBefore says whether a packet is a copy, and so starts no second timing.
type seenBefore struct{ anywhere, leaving bool }

// lookBack also remembers the packet, by two numbers that tell it from others.
func (c *copies) lookBack(p *packet, numbers uint64, more uint32) (seen seenBefore) {
	seen.anywhere = p.CameFrom != 0 && c.host != nil && c.host.IsAttached(p.CameFrom)
	// ERSPAN makes a mirror port of any interface.
	if c.recent == nil && p.Is(event.Arrives) && p.Is(event.Leaves) {
		c.recent = new(recentPackets)
	}
	if c.recent == nil {
		return seen
	}
	// A SYN draws anew after NAT, so its first event may be missing.
	if p.Key.Proto == flow.TCP && p.has(event.SYN) && p.CameFrom != 0 && c.recent.relays[p.CameFrom%maxRelays] == p.CameFrom {
		seen.anywhere = true
	}
	fingerprint := scramble(scramble(numbers^c.seed)+uint64(more)) * hashMultiplier
	if c.captured != nil {
		return c.captured.lookBack(p, fingerprint)
	}
	first := &c.recent.packets[fingerprint>>(64-recentBits)]
	if first.fingerprint == fingerprint && p.isCopyOf(first) {
		seen = seenBefore{anywhere: true, leaving: first.left}
		c.recent.relays[p.CameFrom%maxRelays] = p.CameFrom
		first.left = first.left || p.Is(event.Leaves)
		return seen
	}
	p.rememberIn(first, fingerprint)
	return seen
}

func (p *packet) rememberIn(r *recentPacket, fingerprint uint64) {
	r.fingerprint, r.connection, r.time = fingerprint, p.ends.hash, p.Time
	r.point, r.hop, r.seq, r.ipID, r.left = p.Point, p.hop, p.Seq, p.IPID, p.Is(event.Leaves)
}

// isCopyOf knows that a resend has an IP identifier of its own (RFC 6864, section 4.2), and mostly a timestamp too.
func (p *packet) isCopyOf(first *recentPacket) bool {
	apart := max(p.Time-first.time, first.time-p.Time)
	if p.Point != first.point {
		// Segments may have been merged on the way.
		return apart <= forwardWithin && (p.Seq != first.seq || p.IPID == first.ipID)
	}
	within := copyWithin
	switch {
	case p.hop != first.hop: // It has been to a router, and is back on the same wire.
		within = forwardWithin
	// IPv6 has none, and some senders set none. But no timer resends a SYN so soon.
	case p.IPID == 0 && (p.Key.Proto != flow.TCP || !p.has(event.SYN)):
		within = bareCopyWithin
	}
	return apart <= within && p.Seq == first.seq && p.IPID == first.ipID && first.connection == p.ends.hash
}
