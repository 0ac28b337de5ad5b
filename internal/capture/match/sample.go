package match

import "time"

const (
	// unitWeight is 1 in the programs' fixed point, which the merge's coin depends on.
	unitWeight = 1 << 16
	maxWait    = 10 * time.Second
)

// stamp is a started clock.
type stamp struct {
	time           int64
	packets, bytes uint64
	// token is what the answer must show: the end of a segment, or a request's number.
	token uint32
	// Data before this stamp was sent again, so a cumulative ACK may be late.
	behindHole bool
}

func (s *stamp) hasExpired(now int64) bool { return now-s.time > int64(maxWait) }

func (m *Matcher) newStamp(token uint32) stamp {
	m.Counters.Stamps++
	return stamp{time: m.now, packets: unitWeight, bytes: unitWeight * uint64(m.packet.Bytes), token: token}
}

func (m *Matcher) weight(stamps ...stamp) (sum uint64) {
	for i := range stamps {
		if m.config.ByBytes {
			sum += stamps[i].bytes
		} else {
			sum += stamps[i].packets
		}
	}
	return sum
}

// merge keeps either stamp, drawn by weight, with both weights. Each one's
// expected weight is as before, so a lack of room adds noise but no bias.
func (m *Matcher) merge(kept *stamp, other stamp) (tookOther bool) {
	packets, bytes := kept.packets+other.packets, kept.bytes+other.bytes
	coin := scramble(scramble(m.config.Seed^uint64(m.now)) + (uint64(kept.token)<<32 | uint64(other.token)))
	// A hostile file can make the sum wrap to zero.
	if tookOther = coin%max(m.weight(*kept, other), 1) < m.weight(other); tookOther {
		*kept = other
	}
	kept.packets, kept.bytes = packets, bytes
	return tookOther
}
