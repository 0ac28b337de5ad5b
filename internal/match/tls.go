package match

import (
	"slices"
	"time"

	"xdpquant/internal/event"
)

// overheads has a bit for each number of bytes that encryption may add to a record.
type overheads uint32

const (
	chachaTLS12 overheads = 1 << 16
	anyTLS13    overheads = 1 << 17
	gcmTLS12    overheads = 1 << 24
)

// Sizes of plaintext.
const (
	alertSize = 2
	// PostgreSQL's and MySQL's goodbyes.
	goodbyeSize = 5
	// "HTTP/1.1 100 Continue" and its blank line.
	continueSize = 25

	settingsACKSize = 9
	windowSize      = 13
	pingSize        = 17
	goAwaySize      = 17

	// No record of an alert is longer, with its header.
	longestAlert = 31

	leastTicket, mostTicket = 100, 1100
)

// controlSizes are those of HTTP/2's control frames, alone and as they come together.
var controlSizes = []int{settingsACKSize, windowSize, pingSize, 22, 26, 30, 34, 39, 43, 47}

func mayHoldPing(controlSize int) bool {
	return controlSize >= pingSize && controlSize != settingsACKSize+windowSize && controlSize%windowSize != 0
}

const mostPings = 16

// dialect is what a service's framing has shown.
type dialect struct {
	overheads overheads
	// tickets are the lengths of its latest session tickets.
	tickets [4]uint16
	// controls: records of the control sizes have proved to be HTTP/2's.
	controls bool
	// pings rises as those that may hold a ping are acknowledged, and falls as they get data instead.
	pings uint8
	// stragglerDebt rises with each request that came in two parts, and falls with each answer.
	stragglerDebt uint8
	// smallRequests: they have proved to be requests.
	smallRequests bool
	// secured: it has spoken TLS.
	secured bool
	// plainHTTP: any request of it begins with a method.
	plainHTTP bool
	// clientLeads: on its WebSockets the client speaks first.
	clientLeads bool
}

// learnOverhead reads the version off the Finished message that follows a change of cipher.
func (c *connection) learnOverhead(p *event.Event) {
	const finishedTLS12 = 16
	var shown overheads
	units := p.ValidUnits()
	for i, unit := range units {
		switch {
		case i > 0 && units[i-1].Type() == event.ChangeCipher && unit.Type() == event.ApplicationData:
			shown = anyTLS13
		case i > 0 && units[i-1].Type() == event.ChangeCipher && unit.Length() > finishedTLS12 && unit.Length()-finishedTLS12 < 32:
			shown = 1 << (unit.Length() - finishedTLS12) & (chachaTLS12 | gcmTLS12)
		}
	}
	if shown != 0 {
		c.overheads = shown
		c.service.overheads |= shown
	}
}

// plaintextAmong returns the one of some sizes that a record may hold, or 0.
func (c *connection) plaintextAmong(record event.Unit, sizes ...int) int {
	possible := c.overheads
	if possible == 0 {
		possible = c.service.overheads
	}
	if possible == 0 {
		possible = anyTLS13 | gcmTLS12
	}
	for _, overhead := range []int{17, 24, 16} {
		if possible>>overhead&1 != 0 && slices.Contains(sizes, record.Length()-overhead) {
			return record.Length() - overhead
		}
	}
	return 0
}

// controlSize returns the size of the segment's last record, if each may be HTTP/2's control frames.
func (c *connection) controlSize(p *event.Event) (size int) {
	if p.Framing != event.TLS || !p.Is(event.Whole) {
		return 0
	}
	for _, record := range p.ValidUnits() {
		if size = c.plaintextAmong(record, controlSizes...); size == 0 {
			break
		}
	}
	return size
}

// loneRecordOf reports whether the segment is one record with this much plaintext.
func (c *connection) loneRecordOf(p *event.Event, size int) bool {
	return p.Framing == event.TLS && p.UnitCount == 1 && p.Is(event.Whole) && c.plaintextAmong(p.Units[0], size) != 0
}

// endsWithAlert tells a TLS close. Under 1.3 an alert looks like two bytes of data.
func endsWithAlert(p *event.Event) bool {
	if p.Framing != event.TLS && p.Framing != event.TLSHandshake || p.UnitCount == 0 || !p.Is(event.Whole) {
		return false
	}
	last := p.ValidUnits()[p.UnitCount-1]
	return last.Type() == event.Alert || last.Type() == event.ApplicationData && last.Length() == alertSize+17
}

// hasApplicationData looks past the handshake's records and a closing alert.
func hasApplicationData(p *event.Event) bool {
	units := p.ValidUnits()
	if endsWithAlert(p) {
		units = units[:len(units)-1]
	}
	if len(units) == 0 {
		return false
	}
	last := units[len(units)-1]
	if p.Framing == event.TLS {
		return true
	}
	// TLS 1.3's Finished looks like data, and holds a hash of 32 or 48 bytes.
	if isFinished := last.Length() == 53 || last.Length() == 69; last.Type() == event.ApplicationData && !isFinished {
		return true
	}
	// A capture may have cut off the header of a record that follows.
	walked := 0
	for _, unit := range p.ValidUnits() {
		walked += 5 + unit.Length()
	}
	return last.Type() == event.ApplicationData && walked < int(p.Payload)
}

// mayBePreface tells a record with HTTP/2's 24 bytes, its settings, and perhaps a window update.
func (c *connection) mayBePreface(p *event.Event) bool {
	if p.Context&event.Young == 0 || p.UnitCount == 0 || !p.Is(event.Whole) || p.Framing < event.TLS {
		return false
	}
	return c.plaintextAmong(p.ValidUnits()[p.UnitCount-1], 24, 33, 39, 45, 51, 57, 63, 46, 52, 58, 64, 70, 76, 82) != 0
}

// mayBeFinished tells a Finished that comes apart from its change of cipher. Java pads it by 16 bytes.
func (c *connection) mayBeFinished(p *event.Event) bool {
	return p.Context&event.Young != 0 && (c.loneRecordOf(p, 36) || c.loneRecordOf(p, 52) || c.loneRecordOf(p, 68))
}

// mayBeTicket is true of what a server sends of its own accord when a handshake ends.
func (c *connection) mayBeTicket(p *event.Event, request *timing) bool {
	const slack = int64(10 * time.Millisecond)
	if p.Framing != event.TLS || p.Context&event.Young == 0 || p.Payload >= event.FullSized || c.sides[c.server^1].answered {
		return false
	}
	return c.service.handshake == 0 || p.Time-request.time <= 2*c.service.handshake+slack || c.service.areTickets(p)
}

// areTickets knows the tickets that were seen before, and OpenSSL's pair of one length.
func (d *dialect) areTickets(p *event.Event) bool {
	units := p.ValidUnits()
	if len(units) == 2 && units[0] == units[1] && p.Is(event.Whole) {
		d.learnTicket(units[0].Length())
	}
	return p.Is(event.Whole) && !slices.ContainsFunc(units, func(u event.Unit) bool { return !slices.Contains(d.tickets[:], uint16(u.Length())) })
}

func (d *dialect) learnTicket(length int) bool {
	if length < leastTicket || length > mostTicket {
		return false
	}
	if !slices.Contains(d.tickets[:], uint16(length)) {
		copy(d.tickets[1:], d.tickets[:])
		d.tickets[0] = uint16(length)
	}
	return true
}
