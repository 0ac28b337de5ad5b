package pcapfile

import "io"

const (
	fileHeaderSize   = 24
	recordHeaderSize = 16
)

// pcapVariants are by the first four bytes of the file.
var pcapVariants = map[string]struct {
	bigEndian      bool
	ticksPerSecond uint64
}{
	"\xd4\xc3\xb2\xa1": {false, 1e6},
	"\xa1\xb2\xc3\xd4": {true, 1e6},
	"\x4d\x3c\xb2\xa1": {false, 1e9},
	"\xa1\xb2\x3c\x4d": {true, 1e9},
}

func (r *Reader) readPcapHeader() error {
	header, err := r.take(fileHeaderSize)
	if err != nil {
		return err
	}
	variant := pcapVariants[string(header[:4])]
	r.bigEndian = variant.bigEndian
	// The upper half of the field describes the frame check sequence.
	r.frame.Link = uint16(r.uint32(header[20:]))
	tick := int64(1e9 / variant.ticksPerSecond)
	r.next = func() error { return r.readRecord(tick) }
	return r.next()
}

func (r *Reader) readRecord(tick int64) error {
	if r.atEnd() {
		return io.EOF
	}
	header, err := r.take(recordHeaderSize)
	if err != nil {
		return err
	}
	r.frame.Time = int64(r.uint32(header))*1e9 + int64(r.uint32(header[4:]))*tick
	captured := r.uint32(header[8:])
	if captured > maxLength {
		return damaged("a packet of %d bytes", captured)
	}
	return r.readData(captured, r.uint32(header[12:]), int(captured))
}
