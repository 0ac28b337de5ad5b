package packet

import "xdpquant/internal/flow"

const (
	optionEnd  = 0
	optionNOP  = 1
	optionSACK = 5

	portDNS        = 53
	portVXLAN      = 4789
	portGeneve     = 6081
	portLinuxVXLAN = 8472
)

func (c *cursor) takePorts(proto flow.Proto, header []byte) {
	key := &c.packet.Key
	key.Proto, key.SrcPort, key.DstPort = proto, wire.Uint16(header), wire.Uint16(header[2:])
}

func (c *cursor) tcp() layer {
	tcp := c.header(20)
	if tcp == nil {
		return Unparsed
	}
	length := int(tcp[12]>>4) * 4
	if length < len(tcp) || c.offset+length > c.end {
		return Unparsed
	}
	c.takePorts(flow.TCP, tcp)
	p := c.packet
	p.Seq, p.Ack, p.Flags, p.ZeroWindow = wire.Uint32(tcp[4:]), wire.Uint32(tcp[8:]), tcp[13], wire.Uint16(tcp[14:]) == 0
	p.Payload = uint32(c.end - c.offset - length)
	c.end = c.offset + length
	return c.nextOption(len(tcp))
}

func (c *cursor) nextOption(length int) layer {
	if c.offset += length; c.offset < c.end {
		return layerTCPOption
	}
	return Parsed
}

// A malformed option ends the list but not the parse, as in TCP itself.
func (c *cursor) tcpOption() layer {
	option := c.header(2)
	if option == nil || option[0] == optionEnd {
		return Parsed
	}
	if option[0] == optionNOP {
		return c.nextOption(1)
	}
	length := int(option[1])
	if length < len(option) || c.offset+length > c.end {
		return Parsed
	}
	if option[0] == optionSACK {
		c.sack(c.offset+len(option), (length-len(option))/8)
	}
	return c.nextOption(length)
}

func (c *cursor) sack(offset, blocks int) {
	for i := range min(blocks, len(c.packet.SACK)) {
		edges := c.at(offset+8*i, 8)
		if edges == nil {
			return
		}
		if left, right := wire.Uint32(edges), wire.Uint32(edges[4:]); Before(left, right) {
			c.packet.SACK[i], c.packet.HasSACK = Block{left, right - left}, true
		}
	}
}

func (c *cursor) echo(requestType, replyType byte) layer {
	echo := c.header(8)
	if echo == nil {
		return Unparsed
	}
	if echo[0] != requestType && echo[0] != replyType {
		return NothingToTime
	}
	key := &c.packet.Key
	key.Proto, key.SrcPort, key.DstPort = flow.ICMP, 0, 0
	return c.numbered(len(echo), wire.Uint32(echo[4:]), echo[0] == replyType)
}

func (c *cursor) numbered(length int, number uint32, isReply bool) layer {
	c.packet.Seq, c.packet.Flags = number, Request
	if isReply {
		c.packet.Flags = Reply
	}
	return c.advance(length, Parsed)
}

func (c *cursor) udp() layer {
	udp := c.header(8)
	if udp == nil {
		return Unparsed
	}
	c.takePorts(flow.UDP, udp)
	next := Parsed
	// DNS first: its answer goes to whatever port the client drew.
	switch key := &c.packet.Key; {
	case key.SrcPort == portDNS || key.DstPort == portDNS:
		next = layerDNS
	case key.DstPort == portVXLAN || key.DstPort == portLinuxVXLAN:
		next = layerVXLAN
	case key.DstPort == portGeneve:
		next = layerGeneve
	}
	return c.advance(len(udp), next)
}

func (c *cursor) dns() layer {
	const isAnswer = 0x80
	dns := c.header(12)
	if dns == nil {
		return Unparsed
	}
	return c.numbered(len(dns), uint32(wire.Uint16(dns)), dns[2]&isAnswer != 0)
}
