package match

import (
	"encoding/binary"
	"math/bits"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

const (
	hashMultiplier = 0x9e3779b97f4a7c15
	setBits        = 12
)

func scramble(x uint64) uint64 {
	x *= hashMultiplier
	return x ^ x>>32
}

// ends holds a packet's endpoints, each folded into 63 bits as in bpf/hash.h.
type ends struct {
	src, dst uint64
	// hash is the same for both directions.
	hash uint64
}

func endsOf(key *flow.Key, context event.Context, seed uint64) ends {
	ipv6 := context&event.InIPv6 != 0
	src, dst := fold(&key.Src, key.SrcPort, ipv6, seed), fold(&key.Dst, key.DstPort, ipv6, seed)
	return ends{src, dst, (src ^ seed) * (dst ^ seed)}
}

// fold reads network order as the little-endian programs do.
func fold(address *flow.Addr, port uint16, ipv6 bool, seed uint64) uint64 {
	host := binary.LittleEndian
	folded := uint64(host.Uint32(address[12:]))
	if ipv6 {
		folded = scramble(scramble(host.Uint64(address[:])^seed)^host.Uint64(address[8:])) >> 17
	}
	return folded<<16 | uint64(bits.ReverseBytes16(port))
}

func (e ends) reverse() ends { return ends{e.dst, e.src, e.hash} }

// direction is 0 for one direction of a connection, and 1 for the other.
func (e ends) direction() uint8 { return uint8((e.src - e.dst) >> 63) }

func setOf(hash uint64) uint64 { return hash >> (64 - setBits) }
