package protocol

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"slices"
	"strconv"
	"strings"
)

// The sizes of bpf/tables/signatures.h.
const (
	// PeekSize reaches the name of a MongoDB command, which is the furthest that a signature looks.
	PeekSize      = 32
	MaxSignatures = 128
	// MaxCandidates are tried for one segment.
	MaxCandidates = 16
)

// IndexedBytes rule most signatures out before they are read. In Redis's requests,
// whose first byte is always the same, the ninth begins the command.
var IndexedBytes = [2]int{0, 8}

// Length says how long a message is: a big-endian number among its first 8 bytes, plus a constant.
// With the zero Length, it may be of any length.
type Length struct {
	Mask        uint32
	Shift, Plus uint8
}

func exactly(bytes uint8) Length { return Length{Plus: bytes} }

// counted is for a field of so many bits, whose last byte has the offset last.
func counted(width, last, plus uint8) Length {
	return Length{Mask: uint32(1<<uint64(width) - 1), Shift: 8 * (7 - last), Plus: plus}
}

// Signature is laid out as struct signature.
type Signature struct {
	// Value and Mask hold the pattern's bytes in memory order.
	Value, Mask [PeekSize / 8]uint64
	LengthMask  uint32
	LengthShift uint8
	LengthPlus  uint8
	// Size is that of the pattern.
	Size   uint8
	Traits uint8
}

// The traits of a signature.
const (
	sure = 1 << iota
	// repeats: more messages may follow it in one segment.
	repeats
	// header: it ends with a blank line.
	header
)

func (m *Message) traits() (all uint8) {
	if m.isSure() {
		all |= sure
	}
	if m.Client == Notice || m.Server == Notice {
		all |= repeats
	}
	if m.Server == Interim {
		all |= header
	}
	return all
}

// Table is laid out as struct signatures.
type Table struct {
	// Index has a bit for each signature that allows a value at one of the IndexedBytes.
	Index [len(IndexedBytes)][256][MaxSignatures / 64]uint64
	Rows  [MaxSignatures]Signature
}

// Recognize returns the place of the first signature that the rest of a payload has, and the length of that
// message, which is 0 if there is none. The peek is its start. This is find_signature in bpf/tables/signatures.h.
func Recognize(peek []byte, rest int) (place uint32, length int) {
	var start [PeekSize]byte
	copy(start[:], peek)
	for word := range MaxSignatures / 64 {
		candidates := Signatures.Index[0][start[IndexedBytes[0]]][word] & Signatures.Index[1][start[IndexedBytes[1]]][word]
		for ; candidates != 0; candidates &= candidates - 1 {
			place = uint32(64*word + bits.TrailingZeros64(candidates))
			if row := &Signatures.Rows[place]; int(row.Size) <= len(peek) && row.begins(&start) {
				if length = row.length(&start, rest); length > 0 {
					return place, length
				}
			}
		}
	}
	return 0, 0
}

// NeedsMore reports whether a peek that a capture has cut short is the start of a longer signature.
func NeedsMore(peek []byte) bool {
	return slices.ContainsFunc(Signatures.Rows[:len(messages)], func(row Signature) bool {
		if int(row.Size) <= len(peek) {
			return false
		}
		var start [PeekSize]byte
		_, _ = binary.Encode(start[:], binary.LittleEndian, row.Value) // It fits exactly.
		copy(start[:], peek)
		return row.begins(&start)
	})
}

func (s *Signature) begins(start *[PeekSize]byte) bool {
	var differs uint64
	for i, mask := range s.Mask {
		differs |= binary.LittleEndian.Uint64(start[8*i:])&mask ^ s.Value[i]
	}
	return differs == 0
}

func (s *Signature) length(start *[PeekSize]byte, rest int) int {
	length := int(binary.BigEndian.Uint64(start[:])>>s.LengthShift&uint64(s.LengthMask)) + int(s.LengthPlus)
	switch {
	case s.LengthPlus == 0:
		return rest
	case length == rest, length < rest && s.Traits&repeats != 0:
		return length
	}
	return 0
}

func compile(protocols []*Protocol) (t *Table, all []*Message) {
	t = new(Table)
	for _, protocol := range protocols {
		for i := range protocol.Messages {
			protocol.Messages[i].Protocol = protocol
			t.add(len(all), &protocol.Messages[i])
			all = append(all, &protocol.Messages[i])
		}
	}
	return t, all
}

func (t *Table) add(place int, m *Message) {
	value, mask, size := parsePattern(m.Start)
	row := &t.Rows[place]
	*row = Signature{LengthMask: m.Length.Mask, LengthShift: m.Length.Shift, LengthPlus: m.Length.Plus, Size: size, Traits: m.traits()}
	for i := range row.Mask {
		row.Value[i], row.Mask[i] = binary.LittleEndian.Uint64(value[8*i:]), binary.LittleEndian.Uint64(mask[8*i:])
	}
	for i, at := range IndexedBytes {
		for allowed := range t.Index[i] {
			if byte(allowed)&mask[at] == value[at] {
				t.Index[i][allowed][place/64] |= 1 << (place % 64)
			}
		}
	}
}

// parsePattern reads bytes in hex, with spaces between them. "??" is any byte, and "80/f0" one
// of which only some bits are given. The patterns are constants, so a wrong one fails every test.
func parsePattern(pattern string) (value, mask [PeekSize]byte, size uint8) {
	hex := func(digits string) byte {
		number, err := strconv.ParseUint(digits, 16, 8)
		if err != nil {
			panic(fmt.Errorf("the pattern %q: %w", pattern, err))
		}
		return byte(number)
	}
	for word := range strings.FieldsSeq(pattern) {
		if digits, given, isMasked := strings.Cut(word, "/"); isMasked {
			value[size], mask[size] = hex(digits)&hex(given), hex(given)
		} else if word != "??" {
			value[size], mask[size] = hex(word), 0xff
		}
		size++
	}
	return value, mask, size
}

// text is the pattern of some characters.
func text(characters string) string { return fmt.Sprintf(" % x ", characters) }

// anyCase is the pattern of some letters, upper or lower.
func anyCase(letters string) (pattern string) {
	for _, letter := range []byte(letters) {
		pattern += fmt.Sprintf(" %02x/df ", letter)
	}
	return pattern
}

// skip is the pattern of any so many bytes.
func skip(bytes int) string { return strings.Repeat(" ?? ", bytes) }
