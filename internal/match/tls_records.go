package match

import (
	"cmp"
	"math/bits"
	"slices"

	"xdpquant/internal/event"
)

// What encryption adds to a record's plaintext: a tag, and in TLS 1.3 the true type
// (RFC 8446, section 5.2) or in 1.2's GCM a nonce (RFC 5288, section 3).
const (
	chachaTLS12 = 16
	anyTLS13    = 17
	gcmTLS12    = 24
)

// overheads has a bit for each of those that is possible.
type overheads uint32

const (
	recordHeaderSize = 5
	// alertSize is from RFC 8446, section 6.
	alertSize = 2
	// Finished has a header of 4 bytes, and 12 more in TLS 1.2 (RFC 5246, section 7.4.9),
	// or a hash in 1.3 (RFC 8446, section 4.4.4).
	finishedTLS12, finishedSHA256, finishedSHA384 = 4 + 12, 4 + 32, 4 + 48
	// javaPadding is what the JDK adds to each record of TLS 1.3.
	javaPadding = 16
)

// learnTLS reads the version off the Finished message that follows a change of cipher.
func (c *connection) learnTLS(p *packet) {
	if !p.Framing.IsTLS() {
		return
	}
	c.service.secured = true
	var shown overheads
	units := p.ValidUnits()
	for i := 1; i < len(units); i++ {
		switch added := units[i].Length() - finishedTLS12; {
		case p.Framing == event.ServerHello && isFinished(units[i-1]) && units[i].Length() >= leastTicket:
			c.service.sendsTicketsEarly = true
		case units[i-1].Type() != event.ChangeCipher:
		case units[i].Type() == event.ApplicationData:
			shown = 1 << anyTLS13
		case added == chachaTLS12 || added == gcmTLS12:
			shown = 1 << added
		}
	}
	if shown != 0 {
		c.overheads = shown
		c.service.overheads |= shown
	}
}

// plaintextAmong returns the one of some sizes that a record may hold, or 0.
func (c *connection) plaintextAmong(record event.Unit, sizes ...int) int {
	possible := cmp.Or(c.overheads, c.service.overheads, 1<<anyTLS13|1<<gcmTLS12)
	for _, overhead := range []int{anyTLS13, gcmTLS12, chachaTLS12} {
		if possible>>overhead&1 != 0 && slices.Contains(sizes, record.Length()-overhead) {
			return record.Length() - overhead
		}
	}
	return 0
}

// plaintextOf is the size of a segment's payload, less what TLS has added to it if it is one record.
func (c *connection) plaintextOf(p *packet) int {
	if !isLoneRecord(p) {
		return int(p.Payload)
	}
	return max(p.Units[0].Length()-c.likelyOverhead(), 0)
}

func (c *connection) likelyOverhead() int {
	if possible := cmp.Or(c.overheads, c.service.overheads); possible != 0 && possible>>anyTLS13&1 == 0 {
		return bits.Len32(uint32(possible)) - 1
	}
	return anyTLS13
}

func isLoneRecord(p *packet) bool {
	return p.Framing == event.TLS && p.UnitCount == 1 && p.Is(event.Whole)
}

// isLoneRecordOf reports whether the segment is one record with one of some sizes of plaintext.
func (c *connection) isLoneRecordOf(p *packet, sizes ...int) bool {
	return isLoneRecord(p) && c.plaintextAmong(p.Units[0], sizes...) != 0
}

func lastRecord(p *packet) event.Unit { return p.ValidUnits()[p.UnitCount-1] }

// endsWithAlert tells a TLS close, where the record's type shows it.
func endsWithAlert(p *packet) bool {
	return p.Framing == event.TLSHandshake && p.Is(event.Whole) && lastRecord(p).Type() == event.Alert
}

// mayEndWithAlert allows for TLS 1.3, under which an alert looks like two bytes of data.
func mayEndWithAlert(p *packet) bool {
	return endsWithAlert(p) || p.Framing.IsTLS() && p.Is(event.Whole) && lastRecord(p) == event.Record(event.ApplicationData, alertSize+anyTLS13)
}

// hasApplicationData looks past the handshake's records and a closing alert.
func hasApplicationData(p *packet) bool {
	units := p.ValidUnits()
	if mayEndWithAlert(p) {
		units = units[:len(units)-1]
	}
	if len(units) == 0 || p.Framing == event.TLS {
		return len(units) > 0
	}
	last := units[len(units)-1]
	return last.Type() == event.ApplicationData && (!isFinished(last) || hasUnreadRecord(p))
}

// isFinished is for a record of TLS 1.3's handshake, where Finished looks like data.
func isFinished(record event.Unit) bool {
	return record.Length() == finishedSHA256+anyTLS13 || record.Length() == finishedSHA384+anyTLS13
}

// hasUnreadRecord reports whether a capture has cut off the header of a record that follows.
func hasUnreadRecord(p *packet) bool {
	walked := 0
	for _, unit := range p.ValidUnits() {
		walked += recordHeaderSize + unit.Length()
	}
	return walked < int(p.Payload)
}
