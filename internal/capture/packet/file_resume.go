package packet

const (
	etherTRILL          = 0x22f3
	etherAruba          = 0x8200
	etherArubaLast      = 0x8370
	etherPPP            = 0x880b
	etherWCCP           = 0x883e
	etherJumboLLC       = 0x8870
	etherMACsec         = 0x88e5
	etherBackboneBridge = 0x88e7
	etherFabricPath     = 0x8903
	etherCiscoMetadata  = 0x8909
	etherVNTag          = 0x8926
	etherPortExtender   = 0x893f
	etherNSH            = 0x894f
	etherOldVLAN2       = 0x9200
	etherOldVLAN3       = 0x9300
	etherArista         = 0xd28b

	protoEtherIP  = 97
	protoL2TP     = 115
	protoMPLS     = 137
	protoEthernet = 143

	pppMPLS = 0x0281

	snapLength = 8
)

// walkBeyondKernel goes on from where the kernel's parser ends, for as long as it knows the header there.
func (c *cursor) walkBeyondKernel() {
	const maxHeaders = 16
	for range maxHeaders {
		ended, offset := c.result, c.offset
		c.result = Result{}
		if c.walk(c.resume(ended)); c.result.Reason == Timeable || c.offset == offset {
			return
		}
	}
	c.stop(TooDeep)
}

func (c *cursor) resume(ended Result) layer {
	const greVersion, pptpVersion = 7, 1
	switch reason, number := ended.Reason, ended.Number; {
	case reason == OtherEtherType:
		return c.rareEtherType(number)
	case reason == LinkControl && number < etherFirstType:
		return c.snap()
	case reason == OtherProtocol:
		return c.rareProto(number)
	case reason == OtherUDP:
		return c.insideUDP()
	case reason == OtherPPP && number == pppMPLS:
		return layerMPLS
	case reason == OtherGRE && number&greVersion == pptpVersion:
		return c.pptp(number)
	}
	return c.stopAt(ended.Reason, ended.Number)
}

func (c *cursor) rareEtherType(etherType uint16) layer {
	switch etherType {
	case etherOldVLAN2, etherOldVLAN3:
		return layerVLAN
	case etherVNTag:
		return c.typed(6, 4)
	case etherCiscoMetadata, etherPortExtender:
		return c.typed(8, 6)
	case etherBackboneBridge:
		return c.advance(4, layerEthernet)
	case etherFabricPath:
		return c.advance(2, layerEthernet)
	case etherJumboLLC:
		return c.snap()
	case etherPPP:
		return c.ppp()
	case etherMACsec:
		return c.macsec()
	case etherTRILL:
		return c.trill()
	case etherNSH:
		return c.nsh()
	case etherWCCP:
		return c.wccp()
	case etherArista:
		return c.aristaTimestamp()
	}
	if etherType >= etherAruba && etherType <= etherArubaLast && etherType&0xf == 0 {
		return c.wifi()
	}
	return c.stopAt(OtherEtherType, etherType)
}

func (c *cursor) rareProto(proto uint16) layer {
	switch proto {
	case protoEtherIP:
		return c.advance(2, layerEthernet)
	case protoEthernet:
		return layerEthernet
	case protoMPLS:
		return layerMPLS
	case protoL2TP:
		if c.findEthernetOfL2TPv3(4) {
			return layerEthernet
		}
	}
	return c.stopAt(OtherProtocol, proto)
}
