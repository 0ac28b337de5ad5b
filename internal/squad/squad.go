package squad

import (
	"unsafe"

	"xdpquant/internal/squad/sketch"
)

// squad is the paper's Algorithm 2: a sketch of each tracked key's values since
// it got its entry, and a reservoir of the whole stream for the time before.
// With a reservoir of size zero it is QUASI, the paper's Algorithm 1.
type squad[K comparable] struct {
	config    Config
	total     float64
	records   uint64 // also the clock
	table     table[K]
	reservoir reservoir[K]
	pool      *sketch.Pool
	spare     []*track // from evicted entries
	tracks    int      // in use and spare
	queue     [queueSize]Record[K]
	queued    int
}

// track is what an entry has seen, once that is more than one record.
type track struct {
	tally
	sketch sketch.Sketch
}

// tally sums the records of one key.
type tally struct {
	weight  float64 // the paper's I_x, for an entry
	records uint64
	// Of the records that were subject to sampling:
	squares  float64 // the sum of their squared weights
	heaviest float64
}

// add counts a record that stands for kept, which is its weight unless the
// reservoir has scaled it up.
func (t *tally) add(weight, kept float64, sampled bool) {
	t.weight += kept
	t.records++
	if sampled {
		t.squares += weight * kept
		if weight > t.heaviest {
			t.heaviest = weight
		}
	}
}

func newSquad[K comparable](config Config) *squad[K] {
	config = config.behindFilter()
	s := &squad[K]{
		config:    config,
		table:     newTable[K](slotsFor(config.counters())),
		reservoir: reservoir[K]{size: config.samples(), random: generator(config.Seed, reservoirDraws)},
	}
	s.pool = sketch.NewPool(config.sketchSpec(), func() float64 { return s.total }, generator(config.Seed, sketchDraws))
	return s
}

// apply is the paper's Insert.
func (s *squad[K]) apply(record *Record[K], hash uint32) {
	value, weight, sampled := record.Value, record.Weight, record.Inclusion < 1
	s.total += weight
	s.records++
	if s.reservoir.size > 0 && !s.reservoir.skips(weight, s.total) {
		s.reservoir.offer(&sample[K]{record.Key, sampled, s.records, value, weight}, s.total)
	}

	slot := s.table.find(&record.Key, hash)
	if slot >= 0 {
		s.table.counts[slot] += weight
		tracked := &s.table.entries[slot]
		if tracked.track == nil {
			tracked.track = s.takeTrack()
			tracked.track.insert(tracked.value, tracked.weight, tracked.sampled)
		}
		tracked.track.insert(value, weight, sampled)
		return
	}

	slot = s.table.claim(hash)
	s.table.counts[slot] = s.table.floor + weight
	admitted := &s.table.entries[slot]
	if admitted.track != nil {
		s.returnTrack(admitted.track)
		admitted.track = nil
	}
	admitted.key, admitted.since = record.Key, s.records
	admitted.value, admitted.weight, admitted.sampled = value, weight, sampled
}

func (t *track) insert(value, weight float64, sampled bool) {
	t.add(weight, weight, sampled)
	t.sketch.Add(value, weight)
}

func (s *squad[K]) takeTrack() *track {
	if len(s.spare) == 0 {
		s.makeTracks()
	}
	last := len(s.spare) - 1
	taken := s.spare[last]
	s.spare = s.spare[:last]
	return taken
}

// makeTracks adds enough at once for the usual swings in their number.
func (s *squad[K]) makeTracks() {
	made := make([]track, min(s.tracks/8+1, s.table.slots-s.tracks))
	s.tracks += len(made)
	s.spare = make([]*track, len(made), s.tracks)
	for i := range made {
		s.pool.Adopt(&made[i].sketch)
		s.spare[i] = &made[i]
	}
}

func (s *squad[K]) returnTrack(evicted *track) {
	evicted.tally = tally{}
	evicted.sketch.Reset()
	s.spare = append(s.spare, evicted)
}

func (s *squad[K]) Bytes() int {
	s.drain()
	return int(unsafe.Sizeof(*s)) + s.table.bytes() + s.reservoir.bytes() + s.pool.Bytes() +
		s.tracks*int(unsafe.Sizeof(track{})) + sizeOf(s.spare)
}
