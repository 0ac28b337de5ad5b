package packet

import (
	"encoding/binary"

	"xdpquant/internal/event"
)

// MAX_HEADER_OFFSET in bpf/.
const maxHeaderOffset = 1024

var wire = binary.BigEndian

// cursor is the state of the parser between two headers.
type cursor struct {
	packet *event.Event
	// dnsPorts carry DNS over UDP, beside 53.
	dnsPorts      []uint16
	payloadOffset int
	data          []byte
	// end is that of the enclosing frame, datagram or option list, on the wire.
	offset, end int
	result      Result
	// The capture has kept only the start of the frame.
	snapped bool
	// Inside a first fragment, a quote or a mirror's copy, a datagram may run past the end.
	partial bool
	// PPPoE has cut padding off, which some routers count in the IP length.
	trimmed bool
}

func (c *cursor) isQuoted() bool { return c.packet.Context&event.Quoted != 0 }

// header returns size bytes at the cursor, or nil if they were not captured.
func (c *cursor) header(size int) []byte { return c.at(c.offset, size) }

func (c *cursor) at(offset, size int) []byte {
	if offset > maxHeaderOffset || offset+size > len(c.data) {
		return nil
	}
	return c.data[offset : offset+size]
}

// advance moves past a header, and gives the next layer if the header was whole.
func (c *cursor) advance(length int, next layer) layer {
	if c.offset += length; c.offset > c.end {
		return c.overrun()
	}
	return next
}

func (c *cursor) stop(reason Reason) layer { return c.stopAt(reason, 0) }

func (c *cursor) stopAt(reason Reason, number uint16) layer {
	c.result = Result{Reason: reason, Number: number}
	return layerEnd
}

// missing ends the parse at a header that could not be read.
func (c *cursor) missing() layer {
	switch {
	case c.offset > maxHeaderOffset:
		return c.stop(TooDeep)
	case c.snapped:
		return c.stop(Snapped)
	}
	return c.overrun()
}

// overrun ends the parse at a header that is longer than what holds it.
func (c *cursor) overrun() layer {
	if c.partial {
		return c.stop(Partial)
	}
	return c.stop(Malformed)
}
