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

// walk is how far a payload has been read.
type walk struct {
	offset int
	// headerTail is the last four bytes that were read of a header, and zero outside one.
	headerTail uint32
}

// readFraming walks the records, frames or messages of a segment whose payload begins at start.
func readFraming(p *event.Event, data []byte, start int) {
	var w walk
	payload := int(p.Payload)
	for peeks := 0; peeks < maxPeeks && w.offset < payload && p.UnitCount < event.MaxUnits; peeks++ {
		at, wanted := start+w.offset, min(protocol.PeekSize, payload-w.offset)
		var peek []byte
		if at < len(data) && at <= maxPeekOffset {
			peek = data[at:min(at+wanted, len(data))]
		}
		length := w.nextUnit(p, peek)
		if w.offset == 0 && len(peek) < wanted && hidesFraming(p.Framing, peek) {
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
		if w.offset += length; w.offset == payload && w.headerTail == 0 {
			p.Bits |= event.Whole
		}
	}
}

// hidesFraming is for a capture that lacks the rest of a payload's first peek.
func hidesFraming(found event.Framing, peek []byte) bool {
	if found.IsTLS() || found == event.HTTP2 {
		return len(peek) < tlsHeaderSize+2
	}
	return len(peek) < leastPeek || protocol.NeedsMore(peek)
}

// nextUnit returns the length of the record, frame or message that begins at the peek, or 0 if none does.
func (w *walk) nextUnit(p *event.Event, peek []byte) (length int) {
	switch {
	case p.Framing == event.Message:
		return w.knownMessage(p, peek)
	case p.Framing == event.HTTP2:
		return http2Frame(p, peek, w.offset)
	case w.offset > 0:
		return tlsRecord(p, peek, false)
	case bytes.HasPrefix(peek, []byte("PRI * HT")):
		p.Framing = event.HTTP2
		return http2PrefaceSize
	}
	if length = tlsRecord(p, peek, true); length == 0 {
		if length = http2Frame(p, peek, 0); length == 0 {
			length = w.knownMessage(p, peek)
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
	addUnit(p, event.Record(sort, length))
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

// knownMessage lets a message be followed by more of its sort. With anything else behind it, the segment is plain data.
func (w *walk) knownMessage(p *event.Event, peek []byte) int {
	if w.headerTail != 0 {
		return w.readHeader(peek)
	}
	place, length := protocol.Recognize(peek, int(p.Payload)-w.offset)
	if length == 0 || w.offset > 0 && p.Units[0] != event.Unit(place) {
		p.Framing, p.UnitCount = event.Plain, 0
		return 0
	}
	p.Framing, p.Units[0], p.UnitCount = event.Message, event.Unit(place), 1
	if protocol.MessageAt(place).Server == protocol.Interim {
		return w.readHeader(peek)
	}
	return length
}

// readHeader returns how many of the peek's bytes belong to a header, which ends with a blank line.
func (w *walk) readHeader(peek []byte) int {
	const blankLine = 0x0d0a0d0a
	for i, next := range peek {
		if w.headerTail = w.headerTail<<8 | uint32(next); w.headerTail == blankLine {
			w.headerTail = 0
			return i + 1
		}
	}
	w.headerTail = max(w.headerTail, 1)
	return len(peek)
}
