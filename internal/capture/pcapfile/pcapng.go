package pcapfile

import (
	"errors"
	"io"
	"math/bits"
)

const (
	sectionMagic     = "\n\r\r\n"
	bigEndianMark    = "\x1a\x2b\x3c\x4d"
	littleEndianMark = "\x4d\x3c\x2b\x1a"

	blockInterface      = 1
	blockObsoletePacket = 2
	blockSimplePacket   = 3
	blockPacket         = 6

	optionResolution = 9
	optionOffset     = 14

	blockHeaderSize  = 8
	blockTrailerSize = 4
	packetHeaderSize = 20
	maxInterfaces    = 1 << 16
)

type device struct {
	link           uint16
	ticksPerSecond uint64
	offsetSeconds  int64
}

func (d device) time(ticks uint64) int64 {
	high, low := bits.Mul64(ticks%d.ticksPerSecond, 1e9)
	nanoseconds, _ := bits.Div64(high, low, d.ticksPerSecond)
	return (int64(ticks/d.ticksPerSecond)+d.offsetSeconds)*1e9 + int64(nanoseconds)
}

// readBlocks reads up to the next packet.
func (r *Reader) readBlocks() error {
	for !r.atEnd() {
		kind, size, err := r.readBlockHeader()
		if err != nil {
			return err
		}
		switch kind {
		case blockPacket, blockObsoletePacket:
			return r.readPacket(kind, size)
		case blockSimplePacket:
			return errors.New("the packets have no time stamps (simple packet blocks): capture again with dumpcap or tcpdump")
		case blockInterface:
			err = r.readInterface(size)
		default:
			err = r.skip(size + blockTrailerSize)
		}
		if err != nil {
			return err
		}
	}
	return io.EOF
}

// readBlockHeader gives the size of the body. A section sets the byte order.
func (r *Reader) readBlockHeader() (kind uint32, size int, err error) {
	header, err := r.source.Peek(blockHeaderSize + 4)
	if err != nil {
		return 0, 0, explain(err)
	}
	if string(header[:4]) == sectionMagic {
		r.bigEndian, r.interfaces = string(header[8:]) == bigEndianMark, r.interfaces[:0]
	}
	length := r.uint32(header[4:])
	if length < blockHeaderSize+blockTrailerSize || length > maxLength || length%4 != 0 {
		return 0, 0, damaged("a block of %d bytes", length)
	}
	return r.uint32(header), int(length) - blockHeaderSize - blockTrailerSize, r.skip(blockHeaderSize)
}

func (r *Reader) readPacket(kind uint32, size int) error {
	header, err := r.take(packetHeaderSize)
	if err != nil {
		return err
	}
	id, captured := r.uint32(header), r.uint32(header[12:])
	if kind == blockObsoletePacket {
		id = uint32(r.uint16(header))
	}
	if id >= uint32(len(r.interfaces)) {
		return damaged("a packet of the undeclared interface %d", id)
	}
	if size -= packetHeaderSize; int64(captured) > int64(size) {
		return damaged("a packet of %d bytes that is larger than its block", captured)
	}
	r.frame.Interface, r.frame.Link = id, r.interfaces[id].link
	r.frame.Time = r.interfaces[id].time(uint64(r.uint32(header[4:]))<<32 | uint64(r.uint32(header[8:])))
	return r.readData(captured, r.uint32(header[16:]), size+blockTrailerSize)
}

func (r *Reader) readInterface(size int) error {
	const fixedSize = 8
	if size < fixedSize || len(r.interfaces) == maxInterfaces {
		return damaged("interface %d is declared in %d bytes", len(r.interfaces), size)
	}
	fixed, err := r.take(fixedSize)
	if err != nil {
		return err
	}
	declared := device{link: r.uint16(fixed), ticksPerSecond: 1e6}
	for size -= fixedSize; size > 0 && err == nil; {
		size, err = r.readOption(&declared, size)
	}
	if err != nil {
		return err
	}
	r.interfaces = append(r.interfaces, declared)
	return r.skip(blockTrailerSize)
}

// readOption returns the room that is left after it.
func (r *Reader) readOption(declared *device, room int) (int, error) {
	header, err := r.take(4)
	if err != nil {
		return 0, err
	}
	code, length := r.uint16(header), int(r.uint16(header[2:]))
	padded := (length + 3) &^ 3
	if room -= 4 + padded; room < 0 {
		return 0, damaged("an option that is larger than its block")
	}
	value, err := r.source.Peek(min(length, 8))
	switch {
	case err != nil:
		return 0, explain(err)
	case code == optionResolution && length == 1:
		if declared.ticksPerSecond = ticksPerSecond(value[0]); declared.ticksPerSecond == 0 {
			return 0, damaged("the time resolution %#x", value[0])
		}
	case code == optionOffset && length == 8:
		high, low := r.uint32(value[4:]), r.uint32(value)
		if r.bigEndian {
			high, low = low, high
		}
		declared.offsetSeconds = int64(high)<<32 | int64(low)
	}
	return room, r.skip(padded)
}

// ticksPerSecond is 0 for a resolution that 64 bits cannot count.
func ticksPerSecond(resolution byte) uint64 {
	const binaryFlag, finestDecimal = 0x80, 19
	if resolution&binaryFlag != 0 {
		return 1 << (resolution &^ binaryFlag)
	}
	if resolution > finestDecimal {
		return 0
	}
	ticks := uint64(1)
	for range resolution {
		ticks *= 10
	}
	return ticks
}
