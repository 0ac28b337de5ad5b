package match

import (
	"encoding/binary"
	"math/bits"

	"xdpquant/internal/capture/packet"
	"xdpquant/internal/flow"
)

const hashMultiplier = 0x9e3779b97f4a7c15

func scramble(x uint64) uint64 {
	x *= hashMultiplier
	return x ^ x>>32
}

// conversation holds a packet's endpoints, each folded into 63 bits.
type conversation struct {
	src, dst uint64
	// hash is the same for both directions.
	hash uint64
}

func conversationOf(p *packet.Packet, seed uint64) conversation {
	src := fold(&p.Key.Src, p.Key.SrcPort, p.IPv6, seed)
	dst := fold(&p.Key.Dst, p.Key.DstPort, p.IPv6, seed)
	return conversation{src, dst, (src ^ seed) * (dst ^ seed)}
}

// fold reads network order as the little-endian programs do, to share their collisions.
func fold(address *flow.Addr, port uint16, ipv6 bool, seed uint64) uint64 {
	host := binary.LittleEndian
	folded := uint64(host.Uint32(address[12:]))
	if ipv6 {
		folded = scramble(scramble(host.Uint64(address[:])^seed)^host.Uint64(address[8:])) >> 17
	}
	return folded<<16 | uint64(bits.ReverseBytes16(port))
}

func (c conversation) reverse() conversation { return conversation{c.dst, c.src, c.hash} }

func (c conversation) set() uint64 { return c.hash >> (64 - setBits) }

// tag is 13 bits of the hash, and the direction.
func (c conversation) tag() uint16 {
	return uint16(c.hash>>(64-setBits-16))&^7 | uint16((c.src-c.dst)>>63)
}

func (m *Matcher) flowID(c conversation) uint64 {
	return scramble(scramble(c.src^m.config.Seed)+uint64(m.packet.Key.Proto)) ^ c.dst
}
