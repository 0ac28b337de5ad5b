package flow

import (
	"encoding/binary"
	"errors"
)

// KeyBytes is the length of an encoded key, whose last byte is the direction. The encoding is in stored files.
const KeyBytes = 16 + 16 + 2 + 2 + 1 + 1

// ErrBadKey is the error of ParseKey.
var ErrBadKey = errors.New("a key is cut short or malformed")

// AppendKey appends the encoding of a key.
func AppendKey(buffer []byte, key Key) []byte {
	buffer = append(append(buffer, key.Src[:]...), key.Dst[:]...)
	buffer = binary.LittleEndian.AppendUint16(binary.LittleEndian.AppendUint16(buffer, key.SrcPort), key.DstPort)
	return append(buffer, byte(key.Proto), byte(key.Toward))
}

// ParseKey reads a key from the start of the data, and says how long it was.
func ParseKey(data []byte) (key Key, size int, err error) {
	if len(data) < KeyBytes || Toward(data[37]) > ToOwnClients {
		return key, 0, ErrBadKey
	}
	key.Src, key.Dst = Addr(data), Addr(data[16:])
	key.SrcPort, key.DstPort = binary.LittleEndian.Uint16(data[32:]), binary.LittleEndian.Uint16(data[34:])
	key.Proto, key.Toward = Proto(data[36]), Toward(data[37])
	return key, KeyBytes, nil
}

// UsedBytes is how many bytes of a key the grouping can make other than zero.
func (g Grouping) UsedBytes() int {
	if g == ByService || g == BySubnet {
		return KeyBytes - 16 - 2
	}
	return KeyBytes
}
