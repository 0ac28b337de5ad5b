package match

import (
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
	"xdpquant/internal/sampling"
)

// charge tells the governor of a drawn packet, its connection if it has one, and the timings that it started.
func (m *Matcher) charge(p *packet, c *connection, timings uint64) {
	draw := sampling.Draw{Key: &p.Key, Time: time.Duration(m.now), Timings: timings}
	switch {
	case p.Key.Proto != flow.TCP:
	case p.has(event.SYN):
		draw.Class, draw.SrcIsServer = sampling.Handshakes, p.has(event.ACK)
	default:
		if p.End() == p.Seq {
			draw.Class = sampling.Timestamps
		}
		draw.SrcIsServer = m.directory.senderServes(p, c)
	}
	m.noteDraw(draw, p.ends)
}

func (l *ledger) noteDraw(draw sampling.Draw, e ends) {
	if draw.End = e.dst; draw.SrcIsServer {
		draw.End = e.src
	}
	l.config.Governor.Note(draw)
}

// reportTiming tells the governor of a record, whose packet was drawn in that sampling class.
func (l *ledger) reportTiming(record *flow.Record, class sampling.Class) {
	governor := l.config.Governor
	if governor == nil || !governor.WantsTimings() {
		return
	}
	var context event.Context
	if !record.Key.Dst.IP().Is4() {
		context = event.InIPv6
	}
	e := endsOf(&record.Key, context, l.config.Seed)
	timed := sampling.Timing{Class: class, End: e.dst, Flow: e.hash + e.src, Kind: record.Kind, Weight: record.Packets}
	if record.SrcIsServer {
		timed.End = e.src
	}
	if l.config.ByBytes {
		timed.Weight = record.Bytes
	}
	timed.Size = timed.Weight * record.Inclusion
	governor.NoteTiming(&timed)
}

func (t *timing) class(kind flow.Kind) sampling.Class {
	switch {
	case kind == flow.RTTTimestamp:
		return sampling.Timestamps
	case t.is(halfOpen) || t.traits&flow.Handshake != 0:
		return sampling.Handshakes
	}
	return sampling.Data
}
