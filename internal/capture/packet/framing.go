package packet

import (
	"bytes"

	"xdpquant/internal/event"
	"xdpquant/internal/protocol"
)

// The limits of bpf/parse/framing.h.
const (
	maxPeeks      = 48
	maxPeekOffset = 65000

	tlsHeaderSize    = 5
	tlsLongestRecord = 18432

	http2HeaderSize  = 9
	http2PrefaceSize = 24
)

// leastPeek holds an HTTP status. A capture with less of a payload is marked.
const leastPeek = 12

// The types of HTTP/2 frames.
const (
	http2Data = iota
	http2Headers
	http2Priority
	http2Reset
	http2Settings
	http2Push
	http2Ping
	http2GoAway
	http2Window
	http2Continuation
)

// readFraming walks the TLS records or HTTP/2 frames of a segment whose payload begins at start.
func readFraming(p *event.Event, data []byte, start int) {
	payload := int(p.Payload)
	for offset, peeks := 0, 0; peeks < maxPeeks && offset < payload && p.UnitCount < event.MaxUnits; peeks++ {
		at, wanted := start+offset, min(protocol.PeekSize, payload-offset)
		var peek []byte
		if at < len(data) && at <= maxPeekOffset {
			peek = data[at:min(at+wanted, len(data))]
		}
		length := nextUnit(p, peek, offset)
		if offset == 0 && len(peek) < min(wanted, leastPeek) && (length == 0 || len(peek) < tlsHeaderSize+2) && !p.Framing.IsHello() {
			p.Bits |= event.Cut
		}
		// The frames that a capture lacks may be those of other streams.
		if length == 0 && p.Framing == event.HTTP2 && len(data) < at+min(wanted, http2HeaderSize) {
			p.Bits |= event.Cut
		}
		if length == 0 {
			// Many protocols begin with zeros and a length. Of HTTP/2, every frame is one.
			if p.Framing == event.HTTP2 && (len(peek) >= http2HeaderSize || len(peek) == wanted && payload < event.FullSized) {
				p.Framing, p.UnitCount = event.Plain, 0
			}
			return
		}
		if offset += length; offset == payload {
			p.Bits |= event.Whole
		}
	}
}

// nextUnit returns the length of the record or frame that begins at the peek, or 0 if none does.
func nextUnit(p *event.Event, peek []byte, offset int) (length int) {
	switch {
	case p.Framing == event.HTTP2:
		return http2Frame(p, peek, offset)
	case offset > 0:
		return tlsRecord(p, peek, false)
	case bytes.HasPrefix(peek, []byte("PRI * HT")):
		p.Framing = event.HTTP2
		return http2PrefaceSize
	}
	if length = tlsRecord(p, peek, true); length == 0 {
		if length = http2Frame(p, peek, 0); length == 0 {
			recognizeMessage(p, peek)
		}
	}
	return length
}

func addUnit(p *event.Event, unit event.Unit) {
	p.Units[p.UnitCount] = unit
	p.UnitCount++
}

func tlsRecord(p *event.Event, peek []byte, first bool) int {
	const clientHello, serverHello = 1, 2
	if len(peek) < tlsHeaderSize {
		return 0
	}
	sort, length := int(peek[0]), int(wire.Uint16(peek[3:]))
	if sort < event.ChangeCipher || sort > event.ApplicationData || peek[1] != 3 || peek[2] > 4 || length == 0 || length > tlsLongestRecord {
		return 0
	}
	if first {
		p.Framing = event.TLS
	}
	if sort != event.ApplicationData && p.Framing == event.TLS {
		p.Framing = event.TLSHandshake
	}
	// The zero is the top of the message's length. It tells a hello from most ciphertext.
	if first && sort == event.Handshake && len(peek) > tlsHeaderSize+1 && peek[6] == 0 {
		switch peek[5] {
		case clientHello:
			p.Framing = event.ClientHello
		case serverHello:
			p.Framing = event.ServerHello
		}
	}
	addUnit(p, event.Unit(sort<<16|length))
	return tlsHeaderSize + length
}

func isHTTP2Frame(sort byte, length int, stream uint32) bool {
	switch sort {
	case http2Data:
		return stream != 0
	case http2Headers, http2Push, http2Continuation:
		return stream != 0 && length > 0
	case http2Priority:
		return stream != 0 && length == 5
	case http2Reset:
		return stream != 0 && length == 4
	case http2Settings:
		return stream == 0 && length%6 == 0
	case http2Ping:
		return stream == 0 && length == 8
	case http2GoAway:
		return stream == 0 && length >= 8
	}
	return sort == http2Window && length == 4
}

func http2Frame(p *event.Event, peek []byte, offset int) int {
	const knownFlags = 0x2d
	if len(peek) < http2HeaderSize {
		return 0
	}
	length, sort, stream := int(wire.Uint32(peek)>>8), peek[3], wire.Uint32(peek[5:])
	if length>>20 != 0 || peek[4]&^knownFlags != 0 || stream>>31 != 0 || !isHTTP2Frame(sort, length, stream) {
		return 0
	}
	// Only a full-sized segment cuts a frame short; other protocols begin with a length too.
	if offset+http2HeaderSize+length > int(p.Payload) && (p.Payload < event.FullSized || sort > http2Headers) {
		return 0
	}
	p.Framing = event.HTTP2
	unit := event.Unit(stream << event.StreamShift)
	switch sort {
	case http2Headers:
		unit |= event.Headers
	case http2Reset:
		unit |= event.Reset
	case http2Data:
	default:
		return http2HeaderSize + length
	}
	if last := int(p.UnitCount) - 1; last >= 0 && p.Units[last].Stream() == unit.Stream() {
		p.Units[last] |= unit
	} else {
		addUnit(p, unit)
	}
	return http2HeaderSize + length
}

func recognizeMessage(p *event.Event, peek []byte) {
	if place, found := protocol.Recognize(peek, int(p.Payload)); found {
		p.Framing = event.Message
		addUnit(p, event.Unit(place))
	}
}
