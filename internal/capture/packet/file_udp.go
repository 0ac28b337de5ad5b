package packet

// nameUDP knows by their content the datagrams that have a remedy, and no fixed port.
func (c *cursor) nameUDP() (Result, bool) {
	start, length := c.header(12), c.end-c.offset
	switch key := &c.packet.Key; {
	case start == nil || length < len(start):
	case isWireGuard(start, length):
		return Result{Reason: WireGuard}, true
	case !c.looksLikeDNS() || key.Dst.IP().IsMulticast():
	case start[2]&0x80 != 0:
		return Result{Reason: UnlistedDNS, Number: key.SrcPort}, true
	default:
		return Result{Reason: UnlistedDNS, Number: key.DstPort}, true
	}
	return Result{}, false
}

func isWireGuard(start []byte, length int) bool {
	const initiation, response, cookie, data = 1, 2, 3, 4
	switch little.Uint32(start) {
	case initiation:
		return length == 148
	case response:
		return length == 92
	case cookie:
		return length == 64
	case data: // No session lasts until its counter is large.
		return length >= 32 && start[11] == 0
	}
	return false
}

// looksLikeDNS wants one question, few records, and a name that ends before the Internet's class.
func (c *cursor) looksLikeDNS() bool {
	const opcode, longestLabel, internet, unicastBit = 0x78, 63, 1, 0x8000
	header := c.header(12)
	if header[2]&opcode != 0 || wire.Uint16(header[4:]) != 1 || header[6]|header[8]|header[10] != 0 {
		return false
	}
	for at := c.offset + len(header); ; {
		label := c.at(at, 5)
		if label == nil || label[0] > longestLabel {
			return false
		}
		if label[0] == 0 {
			return wire.Uint16(label[3:])&^unicastBit == internet
		}
		at += 1 + int(label[0])
	}
}
