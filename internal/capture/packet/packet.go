// Package packet parses a captured frame as bpf/parse*.h parse a live one, with
// the same limits.
package packet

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

// Packet is what the matchers need of a frame.
type Packet struct {
	Key flow.Key
	// IPv6 tells an IPv4-mapped address in an IPv6 header from an IPv4 one.
	IPv6       bool
	Flags      uint8
	ZeroWindow bool
	HasSACK    bool
	// For an ICMP echo or a DNS message, Seq holds its number.
	Seq, Ack uint32
	// Payload is that of TCP, and Bytes the length of the innermost IP datagram.
	Payload, Bytes uint32
	SACK           [4]Block
	// Vantage is where the packet was seen, to know one that is seen twice.
	Vantage uint64
}

// Block is a SACK block; an unused one has no length.
type Block struct{ Left, Length uint32 }

// Before compares sequence numbers, which wrap.
func Before(a, b uint32) bool { return int32(a-b) < 0 }

// SACKCovers reports whether a block holds the last byte of a segment that ends at end.
func (p *Packet) SACKCovers(end uint32) bool {
	for _, block := range p.SACK {
		if end-1-block.Left < block.Length {
			return true
		}
	}
	return false
}
