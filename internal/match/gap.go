package match

import (
	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

// gap is a time after which a capture may lack packets.
type gap struct {
	from    int64
	likely  bool
	skipped func()
}

// NoteGap says that a capture may lack packets after from. If a connection's numbers then
// skip, skipped is called, its timings are dropped, and no timing of that time is called unanswered.
// Unless the lack is likely, a skip that everyday loss explains does not count.
func (m *Matcher) NoteGap(from int64, likely bool, skipped func()) {
	m.gap = &gap{from, likely, skipped}
}

// lookAcrossGap tests each connection until it sends new data.
func (m *Matcher) lookAcrossGap(p *packet) {
	c := m.connections.find(p.ends.hash)
	if c == nil || c.lastStart > m.gap.from || p.Flags&(event.SYN|event.RST|event.ACK) != event.ACK {
		return
	}
	// Everyday loss takes no more than one merged packet.
	const lostAtOnce = 1 << 16
	own := p.sender()
	unseen, unseenButAcknowledged := c.sides[own].unseenBefore(p.Seq), c.sides[own^1].unseenBefore(p.Ack)
	if m.gap.likely && (unseen > 0 || unseenButAcknowledged > 0) || m.connections.weightOf(c) > 0 && (unseen > lostAtOnce || unseenButAcknowledged > 0) {
		m.gap.skipped()
		m.NoteLoss(m.gap.from)
		m.connections.abandon(c, &m.Counters.Expired)
	}
}

// unseenBefore is how far a number is beyond what the side was seen to send.
func (s *side) unseenBefore(number uint32) int32 {
	switch {
	case s.sent:
		return int32(number - s.highestSent)
	case s.spoke:
		return int32(number - s.dataEnd - 1) // A FIN takes one.
	}
	return 0
}

// Waiting counts the packets whose timings run.
func (m *Matcher) Waiting() (packets int) {
	for _, c := range m.connections.all {
		for i := range c.sides {
			packets += max(len(c.sides[i].segments.timings), counted(c.sides[i].requests.timings))
		}
	}
	handshakes := m.exchanges.handshakes.waiting
	if m.measuresRoundTrips() && (m.measures[flow.Response] || m.measures[flow.Connect]) { // Each has started two.
		handshakes /= 2
	}
	return packets + handshakes + m.exchanges.numbered.waiting
}

func counted(timings []timing) (count int) {
	for i := range timings {
		if !timings[i].is(uncounted) {
			count++
		}
	}
	return count
}
