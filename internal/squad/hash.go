package squad

import (
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"unsafe"
)

const fourWords = 32

// hasher hashes keys with secrets drawn at random, against floods of colliding
// keys. A key that is one word or five of plain bytes, as numbers and flow keys
// are, is read where it lies: maphash and == would reach it through two calls
// each, which costs several times as much.
type hasher[K comparable] struct {
	plain   int // how many leading bytes decide equality, or 0 to use maphash and ==
	secrets [3]uint64
	seed    maphash.Seed
}

func newHasher[K comparable]() hasher[K] {
	h := hasher[K]{secrets: [3]uint64{rand.Uint64(), rand.Uint64(), rand.Uint64()}, seed: maphash.MakeSeed()}
	if size := plainBytes(reflect.TypeFor[K]()); size == 8 || size > fourWords && size <= fourWords+8 {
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
	bytes, state := unsafe.Pointer(key), h.secrets[0]
	if unsafe.Sizeof(*key) > fourWords && h.plain > fourWords { // the size lets the compiler drop this
		state = fold(word(bytes, 0)^h.secrets[1], word(bytes, 8)^state)
		state = fold(word(bytes, 16)^h.secrets[1], word(bytes, 24)^state)
	}
	return uint32(fold(fold(word(bytes, h.plain-8)^h.secrets[1], state), h.secrets[2]))
}

func (h *hasher[K]) equal(a, b *K) bool {
	if unsafe.Sizeof(*a) > fourWords && h.plain > fourWords {
		return sameFiveWords(unsafe.Pointer(a), unsafe.Pointer(b), h.plain-8)
	}
	return *a == *b
}

func sameFiveWords(a, b unsafe.Pointer, last int) bool {
	return (word(a, 0)^word(b, 0))|(word(a, 8)^word(b, 8))|(word(a, 16)^word(b, 16))|
		(word(a, 24)^word(b, 24))|(word(a, last)^word(b, last)) == 0
}

// word need not be aligned.
func word(bytes unsafe.Pointer, at int) uint64 { return *(*uint64)(unsafe.Add(bytes, at)) }

// fold multiplies, and lets both halves of the product count.
func fold(a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	return high ^ low
}
