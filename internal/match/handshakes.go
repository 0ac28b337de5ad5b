package match

import "xdpquant/internal/event"

// The constants of bpf/tables/handshakes.h. Time is in units of about a millisecond.
const (
	handshakeBits = 15
	youngFor      = 2000
	youngBytes    = 16384
	longBytes     = 32768
)

// seenHandshakes are the latest of a capture, kept as the kernel keeps them.
type seenHandshakes struct {
	slots [1 << handshakeBits]struct{ tag, time, serverSeq, clientSeq uint32 }
	// begun spares a capture of old connections a cache miss for each packet.
	begun bool
}

func (h *seenHandshakes) contextOf(p *packet) event.Context {
	if h.begun = h.begun || p.has(event.SYN); !h.begun {
		return 0
	}
	slot, now := &h.slots[p.ends.hash>>(64-handshakeBits)], uint32(p.Time>>20)
	tag := uint32(p.ends.hash>>17)<<2 | 2 | uint32(p.sender())
	switch p.Flags & (event.SYN | event.ACK | event.RST) {
	case event.SYN:
		return 0
	case event.SYN | event.ACK:
		slot.tag, slot.time, slot.serverSeq, slot.clientSeq = tag, now, p.Seq+1, p.Ack
	}
	context, served, asked := event.SenderAccepted, p.Seq-slot.serverSeq, p.Ack-slot.clientSeq
	if slot.tag == tag^1 {
		context, served, asked = event.ReceiverAccepted, p.Ack-slot.serverSeq, p.Seq-slot.clientSeq
	} else if slot.tag != tag {
		return 0
	}
	if served <= youngBytes && now-slot.time <= youngFor {
		context |= event.Young
	}
	if served == 0 {
		context |= event.ServerSilent
	}
	if asked >= longBytes {
		context |= event.Long
	}
	return context
}
