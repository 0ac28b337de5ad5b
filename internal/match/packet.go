package match

import (
	"xdpquant/internal/event"
	"xdpquant/internal/protocol"
)

// packet is an event, with what the matcher has found out about it.
type packet struct {
	*event.Event
	ends ends
	seen seenBefore
	// hop is a number for a captured frame's link-layer header, which a router changes.
	hop uint32
	// gain scales its timings, if it evicted another connection here.
	gain float64
}

// sender indexes the sides of its connection.
func (p *packet) sender() uint8 { return p.ends.direction() }

func (p *packet) isDrawn() bool { return p.Limit != 0 }

func (p *packet) has(flags uint8) bool { return p.Flags&flags != 0 }

func (p *packet) isYoung() bool { return p.Context&event.Young != 0 }

func (p *packet) isFullSized() bool { return p.Payload >= event.FullSized }

func (p *packet) dataEnd() uint32 { return p.Seq + p.Payload }

// opens reports whether it is a connection's first SYN, or a resend of that.
func (p *packet) opens() bool { return p.Flags&(event.SYN|event.ACK|event.RST) == event.SYN }

// takesNumbers reports whether it must be acknowledged (RFC 9293, section 3.4).
func (p *packet) takesNumbers() bool { return p.End() != p.Seq && !p.has(event.RST) }

func (p *packet) isPureACK() bool { return p.End() == p.Seq && !p.has(event.RST) }

// carriesData reports whether it has bytes for the application.
func (p *packet) carriesData() bool {
	return p.Payload > 0 && p.Flags&(event.ACK|event.SYN|event.RST) == event.ACK && !p.looksLikeProbe()
}

// isLoneByte is all that a keep-alive or a window probe may carry (RFC 9293, sections 3.8.4 and 3.8.6.1).
func (p *packet) isLoneByte() bool { return p.Payload == 1 && !p.has(event.SYN|event.FIN) }

// looksLikeProbe goes by the flag, as a real one-byte write is pushed.
func (p *packet) looksLikeProbe() bool { return p.isLoneByte() && !p.has(event.PSH) }

// message is what its payload begins with.
func (p *packet) message() *protocol.Message {
	if p.Framing != event.Message {
		return protocol.Unknown()
	}
	return protocol.MessageAt(uint32(p.Units[0]))
}
