package packet

import "math/bits"

// radiotap is skipped, but for its mark of a damaged frame.
func (c *cursor) radiotap() layer {
	const hasTimer, hasFlags, hasMoreWords, badChecksum = 1, 2, 1 << 31, 0x40
	header := c.header(8)
	if header == nil {
		return c.missing()
	}
	length, present := int(little.Uint16(header[2:])), little.Uint32(header[4:])
	if header = c.header(length); header == nil {
		return c.missing()
	}
	flagsAt := 8
	for flagsAt+4 <= length && little.Uint32(header[flagsAt-4:])&hasMoreWords != 0 {
		flagsAt += 4
	}
	if present&hasTimer != 0 {
		flagsAt = (flagsAt+7)&^7 + 8
	}
	if length < 8 || present&hasFlags != 0 && flagsAt < length && header[flagsAt]&badChecksum != 0 {
		return c.stop(Malformed)
	}
	c.offset += length
	return c.wifi()
}

// prism also reads AVS, which some drivers write under Prism's link type. Both have
// their length in the second word, in either byte order.
func (c *cursor) prism() layer {
	header := c.header(8)
	if header == nil {
		return c.missing()
	}
	length := wire.Uint32(header[4:])
	c.offset += int(min(length, bits.ReverseBytes32(length), maxHeaderOffset+1))
	return c.wifi()
}

func (c *cursor) ppi() layer {
	header := c.header(8)
	if header == nil {
		return c.missing()
	}
	length := int(little.Uint16(header[2:]))
	if length < len(header) {
		return c.stop(Malformed)
	}
	return c.innerLink(length, little.Uint32(header[4:]))
}

// The bits of 802.11's frame control, read little-endian.
const (
	wifiVersionAndType = 0x000f
	wifiData           = 0x0008
	wifiEmpty          = 0x0040
	wifiQoS            = 0x0080
	wifiFourAddresses  = 0x0300
	wifiMoreFragments  = 0x0400
	wifiProtected      = 0x4000
	wifiOrdered        = 0x8000
)

func (c *cursor) wifi() layer {
	control := c.header(2)
	if control == nil {
		return c.missing()
	}
	return c.wifiFrame(little.Uint16(control))
}

func (c *cursor) wifiFrame(control uint16) layer {
	const fragmentNumber, isAggregate = 0x0f, 0x80
	if control&(wifiVersionAndType|wifiEmpty) != wifiData {
		return c.stop(WiFiControl)
	}
	length, aggregate := 24, false
	if control&wifiFourAddresses == wifiFourAddresses {
		length += 6
	}
	header := c.header(length + 2)
	if header == nil {
		return c.missing()
	}
	if control&wifiQoS != 0 {
		aggregate = header[length]&isAggregate != 0
		if length += 2; control&wifiOrdered != 0 {
			length += 4
		}
	}
	if header[22]&fragmentNumber != 0 {
		return c.stop(LaterFragment)
	}
	c.partial = c.partial || control&wifiMoreFragments != 0
	c.offset += length
	return c.wifiBody(control&wifiProtected != 0, aggregate)
}

// wifiBody looks for the SNAP header. Before it may come a driver's padding, a mesh's
// header, or the counter of a frame that the card has already decrypted.
func (c *cursor) wifiBody(protected, aggregate bool) layer {
	const longestGap, subframeHeader, longestTrailer = 20, 14, 24
	for gap := 0; gap <= longestGap; gap += 2 {
		at := c.offset + gap
		if aggregate {
			at += subframeHeader
		}
		switch header := c.at(at, snapLength); {
		case header == nil && c.snapped && !protected:
			return c.missing()
		case !isSNAP(header):
			continue
		// A frame gives one event, and to drop the others unsaid would lengthen round trips.
		case aggregate && at+int(wire.Uint16(c.data[at-2:]))+longestTrailer < c.end:
			return c.stop(AggregatedWiFi)
		}
		c.offset = at
		return c.snap()
	}
	if protected {
		return c.stop(EncryptedWiFi)
	}
	return c.snap()
}
