package squad

import (
	"math"
	"slices"
	"sync"
	"unsafe"

	"xdpquant/internal/squad/sketch"
)

// Digest is a compact, immutable copy of a summary, which TopOf merges with
// others. It is safe for concurrent use.
type Digest[K comparable] struct {
	total     float64
	records   uint64
	basis     basis
	floor     float64 // no key that is not listed weighs more
	threshold float64 // of the samples; infinite if they are not a fair draw
	keys      []digestKey[K]
	packed    *packing[K] // in place of keys, from a packed summary
}

// basis says what bounds the weight that a digest lacks.
type basis uint8

const (
	byCounters basis = iota
	bySamples        // SQUARE has nothing else
	nothingLacks
)

type digestKey[K comparable] struct {
	key K
	account
}

// account is what a digest knows of one key. The fields are those of Distribution.
type account struct {
	tally
	recalled, missed, spread float64
	steps                    []step
}

// step is a sketch.Step that will take no more values.
type step struct{ value, weight, gap float64 }

// Bytes is the memory held, without any that the keys point to.
func (d *Digest[K]) Bytes() int {
	bytes := d.fixedBytes() + sizeOf(d.keys)
	if d.packed != nil {
		bytes += len(d.packed.entries)
	}
	for i := range d.keys {
		bytes += sizeOf(d.keys[i].steps)
	}
	return bytes
}

func (d *Digest[K]) fixedBytes() int { return int(unsafe.Sizeof(*d) + unsafe.Sizeof(*d.packed)) }

// draft is a digest whose values are copied, but not yet sorted or compacted.
type draft[K comparable] struct {
	Digest[K]
	items     []Item[K]
	allowance allowance
}

func (s *squad[K]) Digest() *Digest[K] { return s.draft().finish() }

func (s *squad[K]) draft() *draft[K] {
	q := s.newQuery(true)
	d := &draft[K]{Digest: Digest[K]{total: s.total, records: s.records, floor: s.table.floor, threshold: q.threshold()}}
	if s.table.slots == 0 {
		d.basis = bySamples
	}
	q.untrackedToo = !q.lean
	q.weigh(nil)
	if q.lean {
		d.allowance = s.config.allowance(s.total)
		d.floor = max(d.floor, q.dropLight(d.allowance.additive))
	}
	d.items = q.items(heaviest(q.weights, 0))
	return d
}

// dropLight forgets the keys whose counters are within the allowance, but for
// the heaviest few. It returns the highest counter of those.
func (q *query[K]) dropLight(allowed float64) (floor float64) {
	spared := make([]bool, len(q.weights))
	for _, id := range heaviest(q.weights, sparedKeys) {
		spared[id] = true
	}
	for id, count := range q.table.counts {
		if count <= allowed && !spared[id] {
			q.weights[id], floor = 0, max(floor, count)
		}
	}
	return floor
}

func (d *draft[K]) finish() *Digest[K] {
	digest := d.Digest
	digest.keys = make([]digestKey[K], len(d.items))
	values := 0
	for _, item := range d.items {
		values += len(item.Distribution.contents.Steps) + len(item.Distribution.contents.Loose)
	}
	var merged []sketch.Step
	var steps []step
	for i, item := range d.items {
		from := item.Distribution
		merged = from.contents.AppendMerged(merged[:0])
		steps = appendSteps(steps[:0], merged, from.contents)
		known := account{from.tally, from.recalled, from.missed, from.contents.Spread, steps}
		if values > roomySteps && d.allowance.additive > 0 {
			known.thin(d.allowance, leastPressure) // now, so that the bulk is never copied again
		}
		known.steps, known.squares = slices.Clone(known.steps), min(known.squares, math.MaxFloat64)
		digest.keys[i], from.contents = digestKey[K]{item.Key, known}, sketch.Snapshot{}
	}
	digest.compact(d.allowance)
	return &digest
}

// appendSteps adds the extremes that a randomised sketch has dropped, with no weight.
func appendSteps(steps []step, merged []sketch.Step, contents sketch.Snapshot) []step {
	if contents.Spread > 0 && contents.Least < merged[0].Value {
		steps = append(steps, step{value: contents.Least})
	}
	for _, s := range merged {
		steps = append(steps, step{s.Value, s.Weight, s.Gap})
	}
	if contents.Spread > 0 && contents.Most > merged[len(merged)-1].Value {
		steps = append(steps, step{value: contents.Most})
	}
	return steps
}

func (e *exact[K]) Digest() *Digest[K] {
	d := draft[K]{Digest: Digest[K]{total: e.total, records: e.records, basis: nothingLacks}, items: e.Top(0, nil).Items}
	for _, item := range d.items {
		item.Distribution.tally = tally{weight: item.Weight, records: item.Records}
	}
	return d.finish()
}

func (f *filter[K]) Digest() *Digest[K] {
	digest := f.behind.Digest()
	digest.total = f.total
	return digest
}

// Draft is Digest in two steps. It copies, and the function that it returns does
// what sorting it can without the summary, so that needs no lock.
func Draft[K comparable](summary Summary[K]) func() *Digest[K] {
	switch s := summary.(type) {
	case *squad[K]:
		return sync.OnceValue(s.draft().finish)
	case *packer[K]:
		return sync.OnceValue(s.fork().Digest)
	}
	digest := summary.Digest()
	return func() *Digest[K] { return digest }
}

// Retire ends a summary's stream, and returns an empty summary to follow it,
// which may reuse its memory. It only copies: the first call of digest does the
// sorting, and needs no lock. The config is the summary's, with a new seed.
func Retire[K comparable](summary Summary[K], config Config) (next Summary[K], digest func() *Digest[K]) {
	switch s := summary.(type) {
	case *squad[K]:
		digest = Draft(summary)
		s.reset()
		return s, digest
	case *packer[K]:
		return s.successor(), sync.OnceValue(s.Digest)
	}
	return newSummary[K](config), sync.OnceValue(summary.Digest)
}

// reset empties a drained summary. Its generators run on, so the draws are new.
func (s *squad[K]) reset() {
	s.total, s.records = 0, 0
	for i := range s.table.entries {
		if track := s.table.entries[i].track; track != nil {
			s.returnTrack(track)
		}
	}
	s.table.reset()
	s.pool.Relax()
	s.reservoir = reservoir[K]{size: s.reservoir.size, chunks: s.reservoir.chunks, random: s.reservoir.random}
}
