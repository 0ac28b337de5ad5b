package squad

import (
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"unsafe"
)

// hasher hashes keys with secrets drawn at random, against floods of colliding
// keys. A key that is plain bytes is read where it lies: maphash would copy it
// twice and reach its hash through two calls, which costs several times as much.
type hasher[K comparable] struct {
	plain   int // how many leading bytes decide equality, or 0 to use maphash
	secrets [3]uint64
	seed    maphash.Seed
}

func newHasher[K comparable]() hasher[K] {
	h := hasher[K]{secrets: [3]uint64{rand.Uint64(), rand.Uint64(), rand.Uint64()}, seed: maphash.MakeSeed()}
	if size := plainBytes(reflect.TypeFor[K]()); size >= 8 {
		h.plain = int(size)
	}
	return h
}

// plainBytes returns the size of a type without its trailing padding, if values
// are equal just when those bytes are, and otherwise 0.
func plainBytes(t reflect.Type) (size uintptr) {
	switch kind := t.Kind(); {
	case kind >= reflect.Bool && kind <= reflect.Uintptr:
		return t.Size()
	case kind == reflect.Array && plainBytes(t.Elem()) == t.Elem().Size():
		return t.Size()
	case kind == reflect.Struct:
		for field := range t.Fields() {
			own := plainBytes(field.Type)
			if own == 0 || field.Offset != size || field.Name == "_" {
				return 0
			}
			size += own
		}
	}
	return size
}

func (h *hasher[K]) hash(key *K) uint32 {
	if h.plain == 0 {
		return uint32(maphash.Comparable(h.seed, *key))
	}
	word := func(at int) uint64 {
		return binary.LittleEndian.Uint64((*[8]byte)(unsafe.Add(unsafe.Pointer(key), at))[:])
	}
	state, last := h.secrets[0], h.plain-8
	for at := 0; at < last; at += 16 {
		state = fold(word(at)^h.secrets[1], word(min(at+8, last))^state)
	}
	return uint32(fold(fold(word(last)^h.secrets[1], state), h.secrets[2]))
}

// fold multiplies, and lets both halves of the product count.
func fold(a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	return high ^ low
}
