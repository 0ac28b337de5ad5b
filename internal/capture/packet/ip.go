package packet

import (
	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

const (
	ipv4FragmentOffset = 0x1fff
	ipv4MoreFragments  = 0x2000
	ipv6FragmentOffset = 0xfff8
	ipv6MoreFragments  = 0x0001
)

func (c *cursor) enterProto(proto byte) layer {
	switch proto {
	case 6:
		return layerTCP
	case 17:
		return layerUDP
	case 0, 43, 60: // hop-by-hop, routing, destination options
		return layerIPv6Options
	case 44:
		return layerIPv6Fragment
	case 51:
		return layerAuthentication
	case 4:
		return layerIPv4
	case 41:
		return layerIPv6
	case 47:
		return layerGRE
	case 1:
		return layerICMP
	case 58:
		return layerICMPv6
	}
	return c.stopAt(OtherProtocol, uint16(proto))
}

// enterDatagram drops a short frame's padding. TSO and BIG TCP leave the length
// zero: the datagram then fills the frame.
func (c *cursor) enterDatagram(length int) bool {
	if length != 0 {
		if c.offset+length <= c.end || c.partial {
			c.end = c.offset + length
		} else if !c.trimmed {
			return false
		}
	}
	c.packet.Bytes = uint32(c.end - c.offset)
	return true
}

func (c *cursor) ipVersion() layer {
	first := c.header(1)
	if first == nil {
		return c.missing()
	}
	switch first[0] >> 4 {
	case 4:
		return layerIPv4
	case 6:
		return layerIPv6
	}
	return c.stop(NotIP)
}

func (c *cursor) ipv4() layer {
	ip := c.header(20)
	if ip == nil {
		return c.missing()
	}
	length, fragment := int(ip[0]&0xf)*4, wire.Uint16(ip[6:])
	switch {
	case ip[0]>>4 != 4 || length < len(ip):
		return c.stop(Malformed)
	case !c.enterDatagram(int(wire.Uint16(ip[2:]))):
		return c.stop(Overlong)
	case fragment&ipv4FragmentOffset != 0: // The first fragment stands for the datagram.
		return c.stop(LaterFragment)
	}
	mapIPv4(&c.packet.Key.Src, ip[12:16])
	mapIPv4(&c.packet.Key.Dst, ip[16:20])
	c.packet.Context &^= event.InIPv6
	c.packet.IPID = wire.Uint16(ip[4:])
	c.partial = c.partial || fragment&ipv4MoreFragments != 0
	return c.advance(length, c.enterProto(ip[9]))
}

func mapIPv4(address *flow.Addr, ipv4 []byte) {
	*address = flow.Addr{10: 0xff, 11: 0xff}
	copy(address[12:], ipv4)
}

func (c *cursor) ipv6() layer {
	ip := c.header(40)
	if ip == nil {
		return c.missing()
	}
	length := int(wire.Uint16(ip[4:]))
	if length != 0 {
		length += len(ip)
	}
	if ip[0]>>4 != 6 {
		return c.stop(Malformed)
	}
	if !c.enterDatagram(length) {
		return c.stop(Overlong)
	}
	c.packet.Key.Src, c.packet.Key.Dst, c.packet.IPID = flow.Addr(ip[8:]), flow.Addr(ip[24:]), 0
	c.packet.Context |= event.InIPv6
	return c.advance(len(ip), c.enterProto(ip[6]))
}

func (c *cursor) extension(kind layer) layer {
	header := c.header(4)
	if header == nil {
		return c.missing()
	}
	length := 8
	switch kind {
	case layerIPv6Fragment:
		fragment := wire.Uint16(header[2:])
		if fragment&ipv6FragmentOffset != 0 {
			return c.stop(LaterFragment)
		}
		c.partial = c.partial || fragment&ipv6MoreFragments != 0
	case layerAuthentication:
		length += 4 * int(header[1])
	default:
		length += 8 * int(header[1])
	}
	return c.advance(length, c.enterProto(header[0]))
}
