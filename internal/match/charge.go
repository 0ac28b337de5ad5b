package match

import (
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
	"xdpquant/internal/sampling"
)

// charge tells the governor of the packet at hand, which was drawn.
func (m *Matcher) charge(timings uint64) {
	p := m.packet
	draw := sampling.Draw{Key: &p.Key, Time: time.Duration(m.now), Stamps: timings}
	switch {
	case p.Key.Proto != flow.TCP:
	case p.Flags&event.SYN != 0:
		draw.Class, draw.SrcIsServer = sampling.Handshakes, p.Flags&event.ACK != 0
	default:
		if p.End() == p.Seq {
			draw.Class = sampling.Timestamps
		}
		draw.SrcIsServer = m.senderServes()
	}
	m.noteDraw(draw, m.ends)
}

func (m *Matcher) senderServes() bool {
	if c := m.connection; c != nil {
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

// reportTiming tells the governor of a record, whose packet was drawn in that sampling class.
func (m *Matcher) reportTiming(record *flow.Record, class sampling.Class) {
	governor := m.config.Governor
	if governor == nil || !governor.WantsTimings() {
		return
	}
	var context event.Context
	if !record.Key.Dst.IP().Is4() {
		context = event.InIPv6
	}
	e := endsOf(&record.Key, context, m.config.Seed)
	precision := sampling.Timing{Class: class, End: e.dst, Flow: e.hash + e.src, Kind: record.Kind, Weight: record.Packets}
	if record.SrcIsServer {
		precision.End = e.src
	}
	if m.config.ByBytes {
		precision.Weight = record.Bytes
	}
	precision.Size = precision.Weight * record.Inclusion
	governor.NoteTiming(&precision)
}

func (s *timing) class(kind flow.Kind) sampling.Class {
	switch {
	case kind == flow.RTTTimestamp:
		return sampling.Timestamps
	case s.is(halfOpen) || s.traits&flow.Handshake != 0:
		return sampling.Handshakes
	}
	return sampling.Data
}
