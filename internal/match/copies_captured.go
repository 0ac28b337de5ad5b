package match

const capturedWays = 8

// capturedPackets take the place of recentPackets in a capture. There no packet is sampled
// away, so one place for each fingerprint would often be taken before the copy came.
type capturedPackets struct {
	// packets are written in turn, which is far cheaper than at random.
	packets [1 << 15]recentPacket
	next    uint16
	// sets find them, the newest first.
	sets [1 << setBits][capturedWays]struct{ tag, place uint16 }
}

// lookBack is the rest of copies.lookBack. A captured packet both arrives and leaves.
func (t *capturedPackets) lookBack(p *packet, fingerprint uint64) seenBefore {
	tag := uint16(fingerprint >> 32)
	set := &t.sets[setOf(fingerprint)]
	for _, way := range set {
		if way.tag != tag || t.packets[way.place].fingerprint != fingerprint {
			continue
		}
		first := &t.packets[way.place]
		if p.isCopyOf(first) {
			return seenBefore{anywhere: true, leaving: true}
		}
		// A resend replaces its original, but one query to two resolvers needs two places.
		if first.connection == p.ends.hash {
			first.fingerprint = ^fingerprint
		}
	}
	copy(set[1:], set[:])
	set[0].tag, set[0].place = tag, t.next
	p.rememberIn(&t.packets[t.next], fingerprint)
	t.next = (t.next + 1) % uint16(len(t.packets))
	return seenBefore{}
}
