package squad

import (
	"bytes"
	"math"
	"slices"
	"sync"
	"unsafe"
)

// packer is the summary of a live instance, whose memory is fixed in bytes. Records wait in a
// buffer, and are then merged all at once into a packed digest, which is Space Saving done in
// batches. It is deterministic and has no reservoir; docs/summaries.md proves its bound.
type packer[K comparable] struct {
	config  Config
	room    Room
	hasher  hasher[K]
	digest  *Digest[K]
	squeeze squeeze
	buffer  []buffered[K]
}

type buffered[K comparable] struct {
	key           K
	sampled       bool
	value, weight float64
}

// A record's place in the buffer shares a word with its value, which may thus be up to 39 hours in nanoseconds.
const (
	placeBits   = 16
	mostValue   = 1<<47 - 1
	mostBatched = 1 << placeBits
)

// Room is the memory of a packed summary.
type Room struct {
	// Records wait for a merge, up to 65,536. Bytes are for the digest.
	Records, Bytes int
}

// BufferBytes is the memory of so many waiting records.
func BufferBytes[K comparable](records int) int { return records * int(unsafe.Sizeof(buffered[K]{})) }

// NewPacked returns a summary that never outgrows its room. Of the config it reads Theta, Epsilon, Delta and
// Seed. Its values are whole numbers from zero up. Summaries that are to be merged should have one seed.
func NewPacked[K comparable](config Config, codec *Codec[K], room Room) Summary[K] {
	room.Records = min(max(room.Records, 1), mostBatched)
	config.Algorithm, config.Sketch = SQUAD, Tail
	empty := &Digest[K]{threshold: math.Inf(1), packed: &packing[K]{codec: codec, salt: config.Seed}}
	return &packer[K]{config: config, room: room, hasher: newHasher[K](), digest: empty}
}

func (p *packer[K]) Insert(key K, value, weight, inclusion float64) {
	p.insert(&Record[K]{key, value, weight, inclusion})
}

func (p *packer[K]) insert(record *Record[K]) {
	if !usable(record.Value, record.Weight) {
		return
	}
	p.buffer = extend(p.buffer, p.room.Records)
	added := &p.buffer[len(p.buffer)-1]
	added.key, added.sampled = record.Key, record.Inclusion < 1
	added.value, added.weight = math.Floor(min(max(record.Value, 0), mostValue)), toGrains(record.Weight)
	if len(p.buffer) == p.room.Records {
		p.Digest()
	}
}

func (p *packer[K]) Top(limit int, match func(K) bool) Answer[K] {
	return TopOf(p.config, []*Digest[K]{p.fork().Digest()}, limit, match)
}

func (p *packer[K]) Bytes() int { return p.digest.Bytes() + sizeOf(p.buffer) }

// fork shares the digest, which never changes.
func (p *packer[K]) fork() *packer[K] {
	twin := *p
	twin.buffer = slices.Clone(p.buffer)
	return &twin
}

// successor is empty.
func (p *packer[K]) successor() Summary[K] { return NewPacked(p.config, p.digest.packed.codec, p.room) }

// workbench is the memory that a merge needs only while it runs.
type workbench struct {
	entries, names, body  []byte
	steps, merged         []step
	counts                []float64
	table                 []int32
	groups                []group
	groupOf               []int32
	order, sorted, values []uint64
}

// group is the buffered records of one key.
type group struct {
	first, start, end  int32 // its first record, and its part of workbench.values
	nameStart, nameEnd int32
	merged             bool
}

var workbenches sync.Pool

func takeWorkbench() *workbench {
	if w, reused := workbenches.Get().(*workbench); reused {
		return w
	}
	return new(workbench)
}

// Digest merges the buffer.
func (p *packer[K]) Digest() *Digest[K] {
	if len(p.buffer) == 0 {
		return p.digest
	}
	w := takeWorkbench()
	defer workbenches.Put(w)
	next, packed := *p.digest, *p.digest.packed
	next.packed, next.records = &packed, next.records+uint64(len(p.buffer))
	for i := range p.buffer {
		next.total += p.buffer[i].weight
	}
	p.group(w)
	p.merge(w, &next)
	w.entries = packed.entries
	p.squeeze = next.fitOpen(w, p.config, p.squeeze, p.room.Bytes)
	packed.entries = slices.Clone(packed.entries)
	p.digest, p.buffer = &next, p.buffer[:0]
	return p.digest
}

// group sorts the keys by fingerprint, and each one's values.
func (p *packer[K]) group(w *workbench) {
	size := 2
	for size < 2*len(p.buffer) {
		size *= 2
	}
	w.table, w.groups, w.groupOf = append(w.table[:0], make([]int32, size)...), w.groups[:0], w.groupOf[:0]
	for i := range p.buffer {
		key := &p.buffer[i].key
		at := int(p.hasher.hash(key)) & (size - 1)
		for w.table[at] != 0 && !p.hasher.equal(key, &p.buffer[w.groups[w.table[at]-1].first].key) {
			at = (at + 1) & (size - 1)
		}
		if w.table[at] == 0 {
			w.groups = append(w.groups, group{first: int32(i)})
			w.table[at] = int32(len(w.groups))
		}
		w.groupOf = append(w.groupOf, w.table[at]-1)
		w.groups[w.table[at]-1].end++
	}
	packed, start := p.digest.packed, int32(0)
	w.names, w.order = w.names[:0], w.order[:0]
	for id := range w.groups {
		g := &w.groups[id]
		g.start, g.end, start = start, start, start+g.end
		g.nameStart = int32(len(w.names))
		w.names = packed.codec.appendName(w.names, p.buffer[g.first].key)
		g.nameEnd = int32(len(w.names))
		w.order = append(w.order, uint64(packed.fingerprint(p.buffer[g.first].key, &w.body))<<32|uint64(id))
	}
	slices.Sort(w.order)
	for _, sorted := range p.sortByValue(w) {
		g := &w.groups[w.groupOf[sorted%mostBatched]]
		w.values[g.end] = sorted
		g.end++
	}
}

// sortByValue sorts by radix, which is several times as fast as comparing. It leaves w.values free, and of the same length.
func (p *packer[K]) sortByValue(w *workbench) []uint64 {
	const digitBits = 9
	var used uint64
	w.sorted = w.sorted[:0]
	for i := range p.buffer {
		word := uint64(int64(p.buffer[i].value))<<placeBits | uint64(i)
		w.sorted, used = append(w.sorted, word), used|word
	}
	w.values = slices.Grow(w.values[:0], len(w.sorted))[:len(w.sorted)]
	for shift := placeBits; used>>shift != 0; shift += digitBits {
		var places [1 << digitBits]int32
		for _, word := range w.sorted {
			places[word>>(shift&63)%(1<<digitBits)]++
		}
		var start int32
		for digit, count := range places {
			places[digit], start = start, start+count
		}
		for _, word := range w.sorted {
			place := &places[word>>(shift&63)%(1<<digitBits)]
			w.values[*place] = word
			*place++
		}
		w.sorted, w.values = w.values, w.sorted
	}
	return w.sorted
}

// merge gives next the old entries and the groups. It copies the entries that get no record as they are.
func (p *packer[K]) merge(w *workbench, next *Digest[K]) {
	out, waiting := entryWriter{entries: w.entries[:0]}, w.order
	allowed := p.squeeze.allowance(p.config, next.total)
	write := func(fingerprint uint32, g *group, a account) {
		p.addRecords(w, g, &a)
		if p.squeeze > 0 || len(a.steps) > exactSteps {
			a.thin(allowed, p.squeeze.pressure())
		}
		w.body, g.merged = appendAccount(append(w.body[:0], w.names[g.nameStart:g.nameEnd]...), &a), true
		out.add(packedKey{fingerprint: fingerprint, body: w.body})
	}
	admitBelow := func(limit uint64) {
		for ; len(waiting) > 0 && waiting[0]>>32 < limit; waiting = waiting[1:] {
			if g := &w.groups[uint32(waiting[0])]; !g.merged {
				write(uint32(waiting[0]>>32), g, account{missed: next.floor})
			}
		}
	}
entries:
	for old := range p.digest.packed.all() {
		admitBelow(uint64(old.fingerprint))
		for i := 0; i < len(waiting) && uint32(waiting[i]>>32) == old.fingerprint; i++ {
			g := &w.groups[uint32(waiting[i])]
			if rest, same := bytes.CutPrefix(old.body, w.names[g.nameStart:g.nameEnd]); same {
				u := unpacker{rest: rest}
				a := u.account()
				w.steps = u.appendSteps(w.steps[:0])
				a.steps = w.steps
				write(old.fingerprint, g, a)
				continue entries
			}
		}
		out.add(old)
	}
	admitBelow(1 << 32)
	next.packed.entries, next.packed.count = out.entries, out.count
}

// addRecords adds no error: a new value gets the doubt of the gap that it falls into.
func (p *packer[K]) addRecords(w *workbench, g *group, a *account) {
	steps, merged := a.steps, w.merged[:0]
	for _, sorted := range w.values[g.start:g.end] {
		record := &p.buffer[sorted%mostBatched]
		a.add(record.weight, record.weight, record.sampled)
		for len(steps) > 0 && steps[0].value <= record.value {
			merged, steps = append(merged, steps[0]), steps[1:]
		}
		if last := len(merged) - 1; last >= 0 && merged[last].value == record.value {
			merged[last].weight += record.weight
			continue
		}
		added := step{value: record.value, weight: record.weight}
		if len(steps) > 0 {
			added.gap = steps[0].gap
		}
		merged = append(merged, added)
	}
	w.merged = append(merged, steps...)
	a.steps = w.merged
}
