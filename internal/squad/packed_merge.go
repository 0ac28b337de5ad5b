package squad

import (
	"cmp"
	"iter"
	"slices"
)

// entriesPerBand is about how many keys a merge of packed digests holds at a time.
const entriesPerBand = 4096

// bandsOf splits the fingerprints into ranges that can be merged one by one. That needs all parts in one order.
func bandsOf[K comparable](parts []*Digest[K]) uint64 {
	entries := 0
	for _, part := range parts {
		if part.packed == nil || part.packed.salt != parts[0].packed.salt {
			return 1
		}
		entries += part.packed.count
	}
	return uint64(entries/entriesPerBand + 1)
}

// below yields the next entries, up to a fingerprint.
func (c *entryCursor) below(end uint64) iter.Seq[packedKey] {
	return func(yield func(packedKey) bool) {
		for ahead := *c; ahead.next() && uint64(ahead.fingerprint) < end; *c = ahead {
			if !yield(ahead.packedKey) {
				return
			}
		}
	}
}

// namesakes finds the keys of nameless entries among some that are known.
type namesakes[K comparable] struct {
	keys          []K
	salt          uint64
	byFingerprint map[uint32]int32
	scratch       []byte
}

func (n *namesakes[K]) find(p *packing[K], entry packedKey) (key K, found bool) {
	if n.byFingerprint == nil || n.salt != p.salt {
		n.salt, n.byFingerprint = p.salt, make(map[uint32]int32, len(n.keys))
		for i, key := range n.keys {
			n.byFingerprint[p.fingerprint(key, &n.scratch)] = int32(i)
		}
	}
	at, found := n.byFingerprint[entry.fingerprint]
	if !found {
		return key, false
	}
	n.scratch = p.codec.Append(n.scratch[:0], n.keys[at])
	copy(n.scratch, entry.body[:p.codec.Prefix])
	key, _, err := p.codec.Parse(n.scratch)
	return key, err == nil
}

// choose returns the heaviest keys of the parts, and how much the heaviest weighs that the limit leaves out.
func (m *Merger[K]) choose(parts []*Digest[K], limit int, match func(K) bool, known []K) (items []Item[K], cut float64) {
	cursors := make([]entryCursor, len(parts))
	for i, part := range parts {
		if part.packed != nil {
			cursors[i].rest = part.packed.entries
		}
	}
	trim := func() {
		slices.SortStableFunc(items, func(a, b Item[K]) int { return cmp.Compare(b.Weight, a.Weight) })
		if limit > 0 && len(items) > limit {
			items, cut = items[:limit], items[limit].Weight
		}
	}
	given := &namesakes[K]{keys: known}
	for band, bands := uint64(1), bandsOf(parts); band <= bands; band++ {
		m.weigh(parts, match)
		m.weighPacked(parts, cursors, band<<32/bands, match, given)
		for id, weight := range m.weights {
			if weight <= cut {
				continue
			}
			if items = append(items, Item[K]{Key: m.keys[id], Weight: weight}); len(items) == 2*limit {
				trim()
			}
		}
	}
	trim()
	return slices.Clone(items), cut
}

// weighPacked adds one band: the named keys, and then what is nameless of those and of the given ones.
func (m *Merger[K]) weighPacked(parts []*Digest[K], cursors []entryCursor, end uint64, match func(K) bool, given *namesakes[K]) {
	starts := slices.Clone(cursors)
	for i, part := range parts {
		for entry := range cursors[i].below(end) {
			if !entry.nameless {
				key, rest := part.packed.named(entry, &m.room)
				m.add(key, rest.weight(), match)
			}
		}
	}
	listed := &namesakes[K]{keys: m.keys}
	var steps []step
	for i, part := range parts {
		if !part.hasNameless() {
			continue
		}
		for entry := range starts[i].below(end) {
			if !entry.nameless {
				continue
			}
			key, found := listed.find(part.packed, entry)
			if !found {
				key, found = given.find(part.packed, entry)
			}
			if found {
				a, _ := part.packed.nameless(entry.body, part.floor, steps[:0])
				m.add(key, a.weight, match)
				steps = a.steps
			}
		}
	}
}

func (d *Digest[K]) hasNameless() bool { return d.packed != nil && d.packed.heaviestNameless > 0 }

// named is for an entry that is known to be sound.
func (p *packing[K]) named(entry packedKey, room *keyRoom) (K, unpacker) {
	name, rest := p.codec.cutName(entry.body)
	key, _ := p.codec.keyOf(name, room)
	return key, rest
}

// gatherPacked leaves the steps of named keys packed until they are read.
func (m *Merger[K]) gatherPacked(part *Digest[K], items []Item[K], chosen *namesakes[K], found []bool) {
	p := part.packed
	for entry := range p.all() {
		if !entry.nameless {
			key, rest := p.named(entry, &m.room)
			if at, wanted := m.ids[key]; wanted {
				a, d := rest.account(), items[at].Distribution
				d.join(&a, part.threshold)
				found[at], d.packed = true, append(d.packed, rest.rest)
			}
		} else if key, known := chosen.find(p, entry); known {
			if at, wanted := m.ids[key]; wanted {
				a, _ := p.nameless(entry.body, part.floor, nil)
				d := items[at].Distribution
				d.join(&a, part.threshold)
				if found[at], d.doubt = true, d.doubt+p.grain; a.records > 1 {
					d.doubt += min(p.doubt, a.weight)
				}
			}
		}
	}
}
