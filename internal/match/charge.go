package match

import (
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/sampling"
	"xdpquant/internal/sighting"
)

// charge tells the governor of the packet at hand, which was drawn.
func (m *Matcher) charge(stamps uint64) {
	p := m.packet
	draw := sampling.Draw{Key: &p.Key, Time: time.Duration(m.now), Stamps: stamps}
	switch {
	case p.Key.Proto != flow.TCP:
	case p.Flags&sighting.SYN != 0:
		draw.Lottery, draw.SrcIsServer = sampling.Handshakes, p.Flags&sighting.ACK != 0
	default:
		if p.End() == p.Seq {
			draw.Lottery = sampling.Timestamps
		}
		draw.SrcIsServer = m.senderServes()
	}
	m.noteDraw(draw, m.ends)
}

func (m *Matcher) senderServes() bool {
	if c := m.conversation; c != nil {
		m.serverOf(c)
		return c.server == m.ends.direction()
	}
	source, _ := m.whoServes(&m.packet.Key, m.packet.Context)
	return source
}

func (m *Matcher) noteDraw(draw sampling.Draw, e ends) {
	if draw.End = e.dst; draw.SrcIsServer {
		draw.End = e.src
	}
	m.config.Governor.Note(draw)
}

// reportTiming tells the governor of a record, whose packet was drawn in that lottery.
func (m *Matcher) reportTiming(record *flow.Record, lottery sampling.Lottery) {
	governor := m.config.Governor
	if governor == nil || !governor.WantsTimings() {
		return
	}
	var context sighting.Context
	if !record.Key.Dst.IP().Is4() {
		context = sighting.InIPv6
	}
	e := endsOf(&record.Key, context, m.config.Seed)
	timing := sampling.Timing{Lottery: lottery, End: e.dst, Flow: e.hash + e.src, Kind: record.Kind, Weight: record.Packets}
	if record.SrcIsServer {
		timing.End = e.src
	}
	if m.config.ByBytes {
		timing.Weight = record.Bytes
	}
	timing.Size = timing.Weight * record.Inclusion
	governor.NoteTiming(&timing)
}

func (s *stamp) lottery(kind flow.Kind) sampling.Lottery {
	switch {
	case kind == flow.RTTTimestamp:
		return sampling.Timestamps
	case s.is(halfOpen) || s.traits&flow.Handshake != 0:
		return sampling.Handshakes
	}
	return sampling.Data
}
