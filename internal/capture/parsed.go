package capture

import (
	"cmp"
	"encoding/binary"

	"xdpquant/internal/capture/packet"
	"xdpquant/internal/capture/pcapfile"
	"xdpquant/internal/event"
)

// parsed is what is kept of a frame. Unless the outcome is Parsed, only its time is valid.
type parsed struct {
	event.Event
	// hop is the same for the packets of one flow as long as no router has passed them on.
	hop     uint32
	outcome packet.Outcome
	// amongInterfaces is set if its file has several.
	amongInterfaces bool
	// afterGap is set on the packet that ends a gap.
	afterGap bool
	// misdated is set on one that came over noticeableStep after its answer.
	misdated bool
}

// parser notes how each parse has ended.
type parser struct {
	serverPorts []uint16
	census      *Census
}

func newParser(config Config) parser {
	return parser{serverPorts: config.ServerPorts, census: cmp.Or(config.Census, new(Census))}
}

func (r *parser) parse(frame *pcapfile.Frame, p *parsed) {
	found := packet.Examine(frame, r.serverPorts, &p.Event)
	r.census.add(found, &p.Event)
	p.outcome, p.hop, p.afterGap, p.misdated = found.Outcome(), hopOf(frame), false, false
}

// isTimed reports whether the packet's numbers are its own.
func (p *parsed) isTimed() bool { return p.outcome == packet.Parsed && p.Context&event.Quoted == 0 }

// hopOf folds an Ethernet frame's addresses and its VLAN.
func hopOf(frame *pcapfile.Frame) uint32 {
	const linkEthernet, tagged, vlanID = 1, 0x8100, 0xfff
	if frame.Link != linkEthernet || len(frame.Data) < 16 {
		return 0
	}
	wire := binary.BigEndian
	hop := wire.Uint64(frame.Data)*hashMultiplier + uint64(wire.Uint32(frame.Data[8:]))
	if wire.Uint16(frame.Data[12:]) == tagged {
		hop += uint64(wire.Uint16(frame.Data[14:])&vlanID) << 32
	}
	return uint32(hop * hashMultiplier >> 32)
}
