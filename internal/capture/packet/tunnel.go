package packet

import "math/bits"

const (
	greOptionalWords    = 0xb000 // checksum, key, sequence number
	greRoutingOrVersion = 0x4007
	vxlanHasID          = 0x0800
	geneveVersion       = 0xc000
)

// tunnel reads any of the three, which begin alike, though VXLAN has no type.
func (c *cursor) tunnel(kind layer) layer {
	header := c.header(4)
	if header == nil {
		return Unparsed
	}
	flags, inner := wire.Uint16(header), layerOfEtherType(wire.Uint16(header[2:]))
	switch {
	case kind == layerVXLAN && flags&vxlanHasID != 0:
		return c.advance(8, layerEthernet)
	case kind == layerGeneve && flags&geneveVersion == 0:
		return c.advance(8+4*int(header[0]), inner)
	case kind == layerGRE && flags&greRoutingOrVersion == 0:
		return c.advance(4+4*bits.OnesCount16(flags&greOptionalWords), inner)
	}
	return Unparsed
}
