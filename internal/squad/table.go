package squad

import (
	"slices"
	"unsafe"
)

// tableBytesPerSlot covers a slot's count, its link and up to four chain heads.
const tableBytesPerSlot = 8 + 8 + 4*4

// entry is a tracked key. Most are evicted before their second record, so the
// first is kept here and a track is taken only then.
type entry[K comparable] struct {
	key     K
	sampled bool    // whether the first record was subject to sampling
	since   uint64  // the paper's t_x: the number of the first record
	value   float64 // of the first record
	weight  float64 // of the first record
	track   *track
}

// weightSince is the paper's I_x.
func (e *entry[K]) weightSince() float64 {
	if e.track == nil {
		return e.weight
	}
	return e.track.weight
}

// table holds the tracked keys. The hash never decides a key's slot, so answers
// do not depend on its secrets.
type table[K comparable] struct {
	counters
	hasher[K]
	entries []entry[K] // by slot
	index   index
	slots   int
	touched uint64 // keeps the compiler from dropping touch's reads
}

func newTable[K comparable](slots float64) table[K] {
	return table[K]{
		index:  index{heads: make([]uint32, leastHeads)},
		hasher: newHasher[K](),
		slots:  int(min(slots, 1<<30)),
	}
}

// find returns the key's slot, or -1.
func (t *table[K]) find(key *K, hash uint32) int {
	for at := *t.index.head(hash); at != 0; at = t.index.links[at-1].next {
		if t.index.links[at-1].hash == hash && t.equal(&t.entries[at-1].key, key) {
			return int(at - 1)
		}
	}
	return -1
}

// claim returns a slot for a new key. Any old entry is still in it.
func (t *table[K]) claim(hash uint32) int {
	if len(t.entries) < t.slots {
		t.entries = extend(t.entries, t.slots)
		t.counts = extend(t.counts, t.slots)
		t.index.add(hash)
		return len(t.entries) - 1
	}
	slot := t.victim()
	t.index.move(slot, hash)
	return slot
}

func (t *table[K]) reset() {
	clear(t.entries)
	clear(t.index.heads)
	t.entries, t.index.links, t.counters = t.entries[:0], t.index.links[:0], counters{counts: t.counts[:0]}
}

func (t *table[K]) bytes() int {
	return sizeOf(t.entries) + sizeOf(t.counts) + sizeOf(t.index.heads) + sizeOf(t.index.links)
}

// extend appends a zero, and reserves no room beyond the limit.
func extend[T any](list []T, limit int) []T {
	if len(list) == cap(list) {
		list = append(slices.Grow([]T(nil), min(2*len(list)+1, limit)), list...)
	}
	return list[:len(list)+1]
}

func sizeOf[T any](list []T) int { return cap(list) * int(unsafe.Sizeof(list[0])) }
