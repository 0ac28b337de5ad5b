package packet

import "encoding/binary"

// The link types that are read, by their numbers in the pcap registry.
const (
	linkNull     = 0
	linkEthernet = 1
	linkPPP      = 9
	linkFDDI     = 10
	// Old files have their system's own number for raw IP.
	linkRawLinux          = 12
	linkRawOpenBSD        = 14
	linkPPPSerial         = 50
	linkPPPoE             = 51
	linkRaw               = 101
	linkCiscoHDLC         = 104
	linkWiFi              = 105
	linkLoop              = 108
	linkEnc               = 109
	linkCooked            = 113
	linkPflog             = 117
	linkPrism             = 119
	linkRadiotap          = 127
	linkPktapApple        = 149
	linkAVS               = 163
	linkJuniperEthernet   = 178
	linkPPI               = 192
	linkERF               = 197
	linkPPPWithDirection  = 204
	linkHDLCWithDirection = 205
	linkSolaris           = 226
	linkIPv4              = 228
	linkIPv6              = 229
	linkNFLOG             = 239
	linkInfiniBand        = 242
	linkPktap             = 258
	linkCooked2           = 276
	// The tags of the switch chips in small routers.
	linkBroadcom      = 281
	linkBroadcomFirst = 282
	linkMarvell       = 284
	linkMarvellLong   = 285
)

// KnownLinks names the main link types that Parse reads.
const KnownLinks = "Ethernet, Linux cooked v1 and v2, raw IP, BSD loopback, PPP and Wi-Fi"

var little = binary.LittleEndian

func (c *cursor) link(link uint16) layer {
	switch link {
	case linkEthernet:
		return layerEthernet
	case linkRaw, linkRawLinux, linkRawOpenBSD, linkIPv4, linkIPv6:
		return layerIP
	case linkNull, linkLoop:
		// The numbers of address families differ by system; the IP version does not.
		return c.advance(4, layerIP)
	case linkCooked:
		if header := c.header(16); header != nil {
			c.seenOn(0, header[1] == cookedOutgoing)
		}
		return c.typed(16, 14)
	case linkCooked2:
		if header := c.header(20); header != nil {
			c.seenOn(wire.Uint32(header[4:]), header[10] == cookedOutgoing)
		}
		return c.typed(20, 0)
	}
	return c.rareLink(link)
}

func (c *cursor) rareLink(link uint16) layer {
	switch link {
	case linkPPP, linkPPPSerial, linkCiscoHDLC:
		return c.serial()
	case linkPPPWithDirection, linkHDLCWithDirection:
		c.offset++
		return c.serial()
	case linkPPPoE:
		return layerPPPoE
	case linkFDDI:
		c.offset += 13
		return c.snap()
	case linkEnc:
		return c.advance(12, layerIP)
	case linkSolaris:
		return c.advance(24, layerIP)
	case linkInfiniBand:
		return c.typed(44, 40)
	case linkBroadcom, linkMarvell:
		return c.typed(18, 16)
	case linkMarvellLong:
		return c.typed(22, 20)
	case linkBroadcomFirst:
		return c.advance(4, layerEthernet)
	case linkPflog:
		return c.pflog()
	case linkNFLOG:
		return c.nflog()
	case linkPktap, linkPktapApple:
		return c.pktap(link)
	case linkJuniperEthernet:
		return c.juniper()
	case linkERF:
		return c.erf()
	case linkWiFi:
		return c.wifi()
	case linkRadiotap:
		return c.radiotap()
	case linkPrism, linkAVS:
		return c.prism()
	case linkPPI:
		return c.ppi()
	}
	return c.stopAt(OtherLink, link)
}

const cookedOutgoing = 4

// seenOn keeps the direction too: a capture of all interfaces has a forwarded
// packet once as it arrives and once as it leaves.
func (c *cursor) seenOn(place uint32, outgoing bool) {
	c.packet.Point |= place << 1
	if outgoing {
		c.packet.Point |= 1
	}
}

// innerLink goes on behind a header that names a link type.
func (c *cursor) innerLink(length int, link uint32) layer {
	c.offset += length
	return c.link(uint16(link))
}

// serial reads PPP or Cisco's HDLC, which share link types.
func (c *cursor) serial() layer {
	const ciscoUnicast, ciscoMulticast, ciscoKeepAlive = 0x0f, 0x8f, 0x8035
	header := c.header(4)
	switch {
	case header == nil:
		return c.missing()
	case header[0] != ciscoUnicast && header[0] != ciscoMulticast:
		return c.ppp()
	case wire.Uint16(header[2:]) == ciscoKeepAlive:
		return c.stop(TunnelControl)
	}
	return c.typed(4, 2)
}

// ppp may lack the address and control bytes, and the protocol's first byte.
func (c *cursor) ppp() layer {
	const addressAndControl = 0xff03
	header := c.header(2)
	if header != nil && wire.Uint16(header) == addressAndControl {
		c.offset += len(header)
		header = c.header(2)
	}
	if header == nil {
		return c.missing()
	}
	if isLastByte := header[0]&1 != 0; isLastByte {
		return c.advance(1, c.enterPPP(uint16(header[0])))
	}
	return c.advance(2, c.enterPPP(wire.Uint16(header)))
}

// erf is the record of Endace's capture cards.
func (c *cursor) erf() layer {
	const serial, ethernet, ipv4, ipv6, coloredEthernet, hashedEthernet, steeredEthernet = 1, 2, 22, 23, 11, 20, 16
	const hasExtension, extensionLength, ethernetPadding = 0x80, 8, 2
	header := c.header(16)
	if header == nil {
		return c.missing()
	}
	// The card may have cut the packet.
	c.offset, c.partial = c.offset+len(header), true
	for more := header[8]; more&hasExtension != 0; c.offset += extensionLength {
		extension := c.header(extensionLength)
		if extension == nil {
			return c.missing()
		}
		more = extension[0]
	}
	switch header[8] &^ hasExtension {
	case ethernet, coloredEthernet, hashedEthernet, steeredEthernet:
		return c.advance(ethernetPadding, layerEthernet)
	case ipv4, ipv6:
		return layerIP
	case serial:
		return c.serial()
	}
	return c.stop(NotIP)
}

func (c *cursor) juniper() layer {
	const arrives, noEthernet, hasExtensions = 0x01, 0x02, 0x80
	header := c.header(6)
	if header == nil {
		return c.missing()
	}
	if string(header[:3]) != "MGC" {
		return c.stop(Malformed)
	}
	length, flags := 4, header[3]
	if flags&hasExtensions != 0 {
		length += 2 + int(wire.Uint16(header[4:]))
	}
	if c.seenOn(0, flags&arrives == 0); flags&noEthernet != 0 {
		return c.advance(length+4, layerIP) // behind a number for its protocol
	}
	return c.advance(length, layerEthernet)
}
