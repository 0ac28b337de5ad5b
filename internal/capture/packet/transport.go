package packet

import (
	"slices"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

const (
	optionEnd        = 0
	optionNOP        = 1
	optionSACK       = 5
	optionTimestamps = 8

	portDNS        = 53
	portGTP        = 2152
	portVXLAN      = 4789
	portGeneve     = 6081
	portLinuxVXLAN = 8472
)

func (c *cursor) takePorts(proto flow.Proto, header []byte) {
	key := &c.packet.Key
	key.Proto, key.SrcPort, key.DstPort = proto, wire.Uint16(header), wire.Uint16(header[2:])
}

// An ICMP error need quote no more than the ports and the sequence number.
func (c *cursor) quotedTCP() layer {
	tcp := c.header(8)
	if tcp == nil {
		return c.missing()
	}
	c.takePorts(flow.TCP, tcp)
	c.packet.Seq = wire.Uint32(tcp[4:])
	return layerEnd
}

func (c *cursor) tcp() layer {
	if c.isQuoted() {
		return c.quotedTCP()
	}
	tcp := c.header(20)
	if tcp == nil {
		return c.missing()
	}
	length := int(tcp[12]>>4) * 4
	if length < len(tcp) {
		return c.stop(Malformed)
	}
	if c.offset+length > c.end {
		return c.overrun()
	}
	c.takePorts(flow.TCP, tcp)
	p := c.packet
	p.Seq, p.Ack, p.Flags = wire.Uint32(tcp[4:]), wire.Uint32(tcp[8:]), tcp[13]
	if wire.Uint16(tcp[14:]) == 0 {
		p.Bits |= event.ZeroWindow
	}
	p.Payload = uint32(c.end - c.offset - length)
	c.end, c.payloadOffset = c.offset+length, c.offset+length
	return c.nextOption(len(tcp))
}

func (c *cursor) nextOption(length int) layer {
	if c.offset += length; c.offset < c.end {
		return layerTCPOption
	}
	return layerEnd
}

// A malformed option ends the list but not the parse, as in TCP itself.
func (c *cursor) tcpOption() layer {
	option := c.header(2)
	if option == nil || option[0] == optionEnd {
		return layerEnd
	}
	if option[0] == optionNOP {
		return c.nextOption(1)
	}
	length := int(option[1])
	if length < len(option) || c.offset+length > c.end {
		return layerEnd
	}
	if option[0] == optionSACK {
		c.sack(c.offset+len(option), (length-len(option))/8)
	} else if values := c.at(c.offset+len(option), 8); option[0] == optionTimestamps && length == 10 && values != nil {
		c.packet.Timestamp, c.packet.Echo = wire.Uint32(values), wire.Uint32(values[4:])
		c.packet.Bits |= event.HasTimestamps
	}
	return c.nextOption(length)
}

func (c *cursor) sack(offset, blocks int) {
	for i := range min(blocks, len(c.packet.SACK)) {
		edges := c.at(offset+8*i, 8)
		if edges == nil {
			return
		}
		if left, right := wire.Uint32(edges), wire.Uint32(edges[4:]); event.Before(left, right) {
			c.packet.SACK[i] = event.Block{Left: left, Length: right - left}
			c.packet.Bits |= event.HasSACK
		}
	}
}

// A packet that was only too large is sent again, and so is not refused.
func isRefusal(sort, code byte, ipv6 bool) bool {
	if ipv6 {
		return sort == 1 || sort == 3 || sort == 4 // unreachable, time exceeded, parameter problem
	}
	const needsFragments = 4
	return sort == 3 && code != needsFragments || sort == 11 || sort == 12
}

// An error stands for the packet that it quotes.
func (c *cursor) icmp(ipv6 bool) layer {
	var requestType, replyType byte = 8, 0
	if ipv6 {
		requestType, replyType = 128, 129
	}
	echo := c.header(8)
	if echo == nil {
		return c.missing()
	}
	if isRefusal(echo[0], echo[1], ipv6) && !c.isQuoted() {
		c.packet.Context |= event.Quoted
		c.partial = true
		return c.advance(len(echo), layerIP)
	}
	c.packet.Payload = uint32(c.end - c.offset - len(echo))
	if echo[0] != requestType && echo[0] != replyType {
		return c.stop(OtherICMP)
	}
	key := &c.packet.Key
	key.Proto, key.SrcPort, key.DstPort = flow.ICMP, 0, 0
	return c.numbered(len(echo), wire.Uint32(echo[4:]), echo[0] == replyType)
}

func (c *cursor) numbered(length int, number uint32, isReply bool) layer {
	c.packet.Seq, c.packet.Flags = number, event.Request
	if isReply {
		c.packet.Flags = event.Reply
	}
	return c.advance(length, layerEnd)
}

func (c *cursor) udp() layer {
	udp := c.header(8)
	if udp == nil {
		return c.missing()
	}
	c.takePorts(flow.UDP, udp)
	c.packet.Payload = uint32(c.end - c.offset - len(udp))
	var next layer
	// DNS first: its answer goes to whatever port the client drew.
	switch key := &c.packet.Key; {
	case key.SrcPort == portDNS || key.DstPort == portDNS || slices.Contains(c.dnsPorts, key.SrcPort) || slices.Contains(c.dnsPorts, key.DstPort):
		next = layerDNS
	case key.DstPort == portVXLAN || key.DstPort == portLinuxVXLAN:
		next = layerVXLAN
	case key.DstPort == portGeneve:
		next = layerGeneve
	case key.DstPort == portGTP:
		next = layerGTP
	default:
		next = c.otherUDP()
	}
	return c.advance(len(udp), next)
}

func (c *cursor) otherUDP() layer {
	return c.stopAt(OtherUDP, min(c.packet.Key.SrcPort, c.packet.Key.DstPort))
}

func (c *cursor) dns() layer {
	const isAnswer, opcode, responseCode = 0x80, 0x78, 0x0f
	dns, key := c.header(12), &c.packet.Key
	switch standard := key.SrcPort == portDNS || key.DstPort == portDNS; {
	case dns == nil && standard:
		return c.missing()
	// A port may be listed for TCP's sake, with QUIC on it too. An ordinary query has one question.
	case dns == nil, !standard && (int(c.packet.Payload) < len(dns) || dns[2]&opcode != 0 || wire.Uint16(dns[4:]) != 1):
		return c.otherUDP()
	}
	c.packet.Ack = uint32(dns[3] & responseCode)
	return c.numbered(len(dns), uint32(wire.Uint16(dns)), dns[2]&isAnswer != 0)
}
