package event

// Framing is what a segment's first bytes show it to be.
type Framing uint8

// The values of enum framing in bpf/packet.h.
const (
	Plain Framing = iota
	// Message has a signature of package protocol, whose place is its one unit.
	Message
	HTTP2
	// TLS is records of application data alone, and TLSHandshake has others among them.
	TLS
	TLSHandshake
	ClientHello
	ServerHello
)

// IsTLS reports whether the segment begins with a TLS record.
func (f Framing) IsTLS() bool { return f == TLS || f == TLSHandshake || f.IsHello() }

// IsHello reports whether that record is either end's hello.
func (f Framing) IsHello() bool { return f == ClientHello || f == ServerHello }

// Unit is a TLS record's type and length, or a run of frames on one HTTP/2 stream.
type Unit uint32

// MaxUnits are read of one segment.
const MaxUnits = 16

// The types of TLS records.
const (
	ChangeCipher = 20 + iota
	Alert
	Handshake
	ApplicationData
)

// What an HTTP/2 unit has beside DATA frames.
const (
	Headers Unit = 1 << iota
	Reset
	// StreamShift is where its stream begins.
	StreamShift = iota
)

// Record is the unit of a TLS record.
func Record(sort, length int) Unit { return Unit(sort<<16 | length) }

// Type is that of a TLS record.
func (u Unit) Type() int { return int(u >> 16) }

// Length is that of a TLS record, without its header.
func (u Unit) Length() int { return int(u & 0xffff) }

// Stream is that of HTTP/2 frames.
func (u Unit) Stream() uint32 { return uint32(u >> StreamShift) }

// ValidUnits are those that the segment has.
func (s *Event) ValidUnits() []Unit { return s.Units[:min(s.UnitCount, MaxUnits)] }
