package squad

import (
	"math"
	"slices"
	"unsafe"
)

// queueSize records are applied together, so that their cache misses overlap.
const queueSize = 64

func (s *squad[K]) Insert(key K, value, weight, inclusion float64) {
	next := &s.queue[s.queued]
	next.Key, next.Value, next.Weight, next.Inclusion = key, value, weight, inclusion
	if s.queued++; s.queued == len(s.queue) {
		s.drain()
	}
}

// InsertAll is Insert for each record in turn. It is faster with large keys,
// which it need not copy.
func InsertAll[K comparable](summary Summary[K], records []Record[K]) {
	switch s := summary.(type) {
	case *squad[K]:
		s.drain()
		for group := range slices.Chunk(records, queueSize) {
			s.applyAll(group)
		}
	case *packer[K]:
		for i := range records {
			s.insert(&records[i])
		}
	default:
		for _, record := range records {
			summary.Insert(record.Key, record.Value, record.Weight, record.Inclusion)
		}
	}
}

// drain applies the queued records in order. When it runs affects no answer.
func (s *squad[K]) drain() {
	s.applyAll(s.queue[:s.queued])
	s.queued = 0
}

// applyAll takes up to queueSize records.
func (s *squad[K]) applyAll(records []Record[K]) {
	var hashes [queueSize]uint32
	for i := range records {
		hashes[i] = s.table.hash(&records[i].Key)
	}
	s.table.touch(hashes[:len(records)])
	for i := range records {
		if record := &records[i]; usable(record.Value, record.Weight) {
			s.apply(record, hashes[i])
		}
	}
}

// cachedKeys is about how many keys stay in the cache unaided.
const cachedKeys = 128

// touch reads what records with these hashes will probably need. Its reads do
// not wait for each other, as those of one record after another would.
func (t *table[K]) touch(hashes []uint32) {
	if len(t.entries) < cachedKeys {
		return
	}
	// Each loop reads one level, and stores only where it knows the place beforehand.
	var slots [queueSize]uint32
	var tracks [queueSize]*track
	var sum uint64
	for i, hash := range hashes {
		slots[i] = max(*t.index.head(hash), 1) - 1
	}
	for i, slot := range slots[:len(hashes)] {
		tracked := &t.entries[slot]
		start := *(*byte)(unsafe.Pointer(tracked)) // an entry can span two cache lines
		sum += math.Float64bits(t.counts[slot]) + uint64(t.index.links[slot].hash) + uint64(start)
		tracks[i] = tracked.track
	}
	found := 0
	for _, track := range tracks[:len(hashes)] {
		if tracks[found] = track; track != nil {
			found++
		}
	}
	for _, track := range tracks[:found] {
		sum += track.records + track.sketch.TouchHeader()
	}
	for _, track := range tracks[:found] {
		sum += math.Float64bits(track.sketch.Touch())
	}
	t.touched = sum
}
