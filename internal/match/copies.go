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

// seenBefore says whether the packet at hand is a copy, and so starts no second timing.
type seenBefore struct{ anywhere, leaving bool }

// lookBack also remembers the packet, by two numbers that tell it from others.
func (m *Matcher) lookBack(numbers uint64, more uint32) (seen seenBefore) {
	p := m.packet
	seen.anywhere = p.CameFrom != 0 && m.config.Host != nil && m.config.Host.IsAttached(p.CameFrom)
	// ERSPAN makes a mirror port of any interface.
	if m.recent == nil && p.Is(event.Arrives) && p.Is(event.Leaves) {
		m.recent = new(recentPackets)
	}
	if m.recent == nil {
		return seen
	}
	// A SYN draws anew after NAT, so its first event may be missing.
	if p.Key.Proto == flow.TCP && p.Flags&event.SYN != 0 && p.CameFrom != 0 && m.recent.relays[p.CameFrom%maxRelays] == p.CameFrom {
		seen.anywhere = true
	}
	fingerprint := scramble(scramble(numbers^m.config.Seed)+uint64(more)) * hashMultiplier
	if m.captured != nil {
		return m.lookBackInCapture(fingerprint)
	}
	first := &m.recent.packets[fingerprint>>(64-recentBits)]
	if first.fingerprint == fingerprint && m.isCopyOf(first) {
		seen = seenBefore{anywhere: true, leaving: first.left}
		m.recent.relays[p.CameFrom%maxRelays] = p.CameFrom
		first.left = first.left || p.Is(event.Leaves)
		return seen
	}
	m.remember(first, fingerprint)
	return seen
}

func (m *Matcher) remember(r *recentPacket, fingerprint uint64) {
	p := m.packet
	r.fingerprint, r.connection, r.time = fingerprint, m.ends.hash, m.now
	r.point, r.hop, r.seq, r.ipID, r.left = p.Point, m.hop, p.Seq, p.IPID, p.Is(event.Leaves)
}

// A resend has an IP identifier of its own, and mostly a timestamp too.
func (m *Matcher) isCopyOf(first *recentPacket) bool {
	p, apart := m.packet, max(m.now-first.time, first.time-m.now)
	if p.Point != first.point {
		// Segments may have been merged on the way.
		return apart <= forwardWithin && (p.Seq != first.seq || p.IPID == first.ipID)
	}
	within := copyWithin
	switch {
	case m.hop != first.hop: // It has been to a router, and is back on the same wire.
		within = forwardWithin
	// IPv6 has none, and some senders set none. But no timer resends a SYN so soon.
	case p.IPID == 0 && (p.Key.Proto != flow.TCP || p.Flags&event.SYN == 0):
		within = bareCopyWithin
	}
	return apart <= within && p.Seq == first.seq && p.IPID == first.ipID && first.connection == m.ends.hash
}
