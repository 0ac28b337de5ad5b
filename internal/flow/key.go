// Package flow defines what xdpquant measures: the key of a flow, one latency
// record, the kinds of latency, and the groupings that records are summed by.
package flow

import (
	"net/netip"
	"strconv"
)

// Proto is an IP protocol number. ICMP stands for both IP versions.
type Proto uint8

// The protocols that can be timed.
const (
	ICMP Proto = 1
	TCP  Proto = 6
	UDP  Proto = 17
)

func (p Proto) String() string {
	switch p {
	case ICMP:
		return "icmp"
	case TCP:
		return "tcp"
	case UDP:
		return "udp"
	}
	return "ip" + strconv.Itoa(int(p))
}

// HasPorts reports whether flows of this protocol have port numbers.
func (p Proto) HasPorts() bool { return p == TCP || p == UDP }

// Addr is an IPv6 address, or an IPv4 address in its IPv4-mapped form. Unlike
// netip.Addr it holds no pointer, so tables of keys cost the collector nothing.
type Addr [16]byte

// AddrFrom converts an address, dropping any zone.
func AddrFrom(ip netip.Addr) Addr { return ip.As16() }

// IP returns the address, with IPv4 unmapped.
func (a Addr) IP() netip.Addr { return netip.AddrFrom16(a).Unmap() }

func (a Addr) String() string { return a.IP().String() }

// Key names a directed flow: Src sent the packet that started the timing.
// Protocols without ports leave them zero.
type Key struct {
	Src, Dst         Addr
	SrcPort, DstPort uint16
	Proto            Proto
	// Toward is set only in the key of a service.
	Toward Toward
}

// Reverse returns the key of the opposite direction.
func (k Key) Reverse() Key {
	return Key{Src: k.Dst, Dst: k.Src, SrcPort: k.DstPort, DstPort: k.SrcPort, Proto: k.Proto}
}

// String formats the key as "tcp 192.0.2.1:40312 > 192.0.2.9:443".
func (k Key) String() string {
	return k.Proto.String() + " " + endpoint(k.Proto, k.Src, k.SrcPort) + " > " + endpoint(k.Proto, k.Dst, k.DstPort)
}

func endpoint(proto Proto, addr Addr, port uint16) string {
	if !proto.HasPorts() {
		return addr.String()
	}
	return netip.AddrPortFrom(addr.IP(), port).String()
}
