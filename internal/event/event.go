// Package event is one packet as the matcher sees it, from the kernel or from a
// capture: its time, its numbers and what its framing showed, but no payload.
package event

import "xdpquant/internal/flow"

// The TCP flags.
const (
	FIN = 1 << iota
	SYN
	RST
	PSH
	ACK
)

// ICMP echoes and DNS messages use the place of the TCP flags.
const (
	Request = 1
	Reply   = 2
)

// FullSized is the least payload of a full-sized segment: that of the smallest
// IPv6 link, with room for TCP options.
const FullSized = 1160

// Certain is the Limit of a packet that was drawn with p = 1.
const Certain = 1 << 31

// StudiedOneIn is how many drawn requests there are to a studied one, once the governor thins their service.
const StudiedOneIn = 16

// Context is what is known of a packet's connection, and how the packet was found.
type Context uint8

// The bits of a Context.
const (
	// SenderAccepted and ReceiverAccepted name the server, if the handshake was seen.
	SenderAccepted Context = 1 << iota
	ReceiverAccepted
	// Young is set while session tickets and HTTP/2's settings may be under way.
	Young
	// ServerSilent is set until the server has sent a byte.
	ServerSilent
	// Long is set once the client has sent enough for an upload.
	Long
	// Quoted is a packet inside an ICMP error. Of TCP, only the ports and Seq are known.
	Quoted
	// InIPv6 tells an IPv4-mapped address in an IPv6 header from an IPv4 one.
	InIPv6
	// Studied is a request around which the next ACK and the next data of each end are reported too.
	Studied
)

// Bits are the small facts of a packet.
type Bits uint8

// The Bits. On a mirror port and in a capture, a packet both arrives and leaves.
const (
	Arrives Bits = 1 << iota
	Leaves
	ZeroWindow
	HasTimestamps
	HasSACK
	// Whole is set if the units end where the segment does.
	Whole
	// Cut is set if a capture lacks the bytes that tell the framing.
	Cut
	// EndsFull is set if a merged packet's last segment is as long as the others.
	EndsFull
)

// Entry is the state of the kernel's table that waits for a packet's answer.
type Entry uint8

// The bits of an Entry.
const (
	// Continued says that no needed packet was missed since the last timing started.
	Continued Entry = 1 << iota
	// Lost says that the packet lost the eviction for its slot.
	Lost
	// Asks, Asked and Streams say that answers will still be reported: to the
	// sender's requests, to the receiver's, and on HTTP/2 streams.
	Asks
	Asked
	Streams
	// Followed says that the bits above describe the connection.
	Followed
	// On a mirror port, its answer was seen before it: any that acknowledges it, and one with data.
	AckedEarly
	AnsweredEarly
)

// Event is laid out as struct event in bpf/event.h, so that it is read in the ring.
type Event struct {
	Key     flow.Key
	Flags   uint8
	Context Context
	Time    int64
	// For an ICMP echo or a DNS message, Seq holds its number. For DNS, Ack holds the response code.
	Seq, Ack uint32
	// Payload is that of the transport, and Bytes the length of the IP datagrams.
	Payload, Bytes  uint32
	Timestamp, Echo uint32
	// Limit is Certain times the chance that the packet had of being drawn, or zero if it was not.
	Limit uint32
	// Point is the observation point, an interface and a hook, and CameFrom the interface by which a forwarded one came in.
	Point, CameFrom uint32
	// Segments are those on the wire; GSO and GRO make one packet of many.
	Segments, IPID uint16
	// Slot is a drawn packet's place in the kernel's table. Shares are the holder's, if there was an eviction for it.
	Slot, Shares uint16
	Bits         Bits
	Entry        Entry
	Framing      Framing
	UnitCount    uint8
	// Only UnitCount of the units are valid, and the blocks only with HasSACK.
	Units [MaxUnits]Unit
	SACK  [4]Block
}

// Block is a SACK block; an unused one has no length.
type Block struct{ Left, Length uint32 }

// Before compares sequence numbers, which wrap.
func Before(a, b uint32) bool { return int32(a-b) < 0 }

// Is reports whether the packet has any of the bits.
func (e *Event) Is(bits Bits) bool { return e.Bits&bits != 0 }

// Ifindex is the interface that a live packet was seen on.
func (e *Event) Ifindex() uint32 { return e.Point >> 2 }

// ClosedFor is how long the kernel has known a pure ACK's zero window, in nanoseconds. It is zero unless that is long.
func (e *Event) ClosedFor() int64 {
	if e.Payload > 0 || e.UnitCount == 0 {
		return 0
	}
	return int64(e.Units[0]) << 20
}

// End is the sequence number after a segment.
func (e *Event) End() uint32 { return e.Seq + e.Payload + uint32(e.Flags&SYN/SYN+e.Flags&FIN) }

// SACKCovers reports whether a block holds the last byte of a segment that ends at end.
func (e *Event) SACKCovers(end uint32) bool {
	for _, block := range e.SACK {
		if end-1-block.Left < block.Length {
			return true
		}
	}
	return false
}
