package squad

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// These are encoding/binary's varints, without a branch for each byte. Their lengths vary from one
// to the next, and the mispredictions took most of the time of a merge.
const (
	continuations = 0x8080808080808080
	wordBytes     = 8
)

func appendWhole(buffer []byte, number uint64) []byte {
	if number>>(7*wordBytes) != 0 {
		return binary.AppendUvarint(buffer, number)
	}
	last := uint(bits.Len64(number|1)-1) / 7
	number = number&0x0fffffff | number<<4&0x0fffffff00000000
	number = number&0x00003fff00003fff | number<<2&0x3fff00003fff0000
	number = number&0x007f007f007f007f | number<<1&0x7f007f007f007f00
	end := len(buffer)
	buffer = slices.Grow(buffer, wordBytes)
	binary.LittleEndian.PutUint64(buffer[end:end+wordBytes], number|continuations&(1<<(8*last&63)-1))
	return buffer[:end+int(last)+1]
}

// unpacker reads zeros once it has failed.
type unpacker struct {
	rest   []byte
	failed bool
}

func (u *unpacker) whole() uint64 {
	if cap(u.rest) >= wordBytes {
		number := binary.LittleEndian.Uint64(u.rest[:wordBytes])
		ends := ^number & continuations
		if size := bits.TrailingZeros64(ends)/8 + 1; size <= min(len(u.rest), wordBytes) {
			u.rest, number = u.rest[size:], number&(ends^(ends-1))
			number = number&0x007f007f007f007f | number&0x7f007f007f007f00>>1
			number = number&0x00003fff00003fff | number&0x3fff00003fff0000>>2
			return number&0x0fffffff | number&0x0fffffff00000000>>4
		}
	}
	number, size := binary.Uvarint(u.rest)
	if size <= 0 {
		u.rest, u.failed = nil, true
		return 0
	}
	u.rest = u.rest[size:]
	return number
}
