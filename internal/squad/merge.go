package squad

import (
	"math"
	"slices"
	"sync"
)

// TopOf is Summary.Top over the joined streams of some digests. Of the config
// it reads Theta, Epsilon and Delta. It finds a key that has lost its name in all
// of them only if that is among the known ones.
func TopOf[K comparable](config Config, parts []*Digest[K], limit int, match func(K) bool, known ...K) Answer[K] {
	return new(Merger[K]).top(config, parts, limit, match, known, nil, nil)
}

// Merger answers for digests and a summary that is still filling. It reuses its
// memory from query to query, so it serves one at a time. The zero Merger is ready.
type Merger[K comparable] struct {
	ids     map[K]int
	keys    []K       // by id
	weights []float64 // by id
	spent   query[K]  // for its buffers
	room    keyRoom
}

// Top is TopOf with the summary as one more part. It holds the lock, which
// guards the summary, only to copy.
func (m *Merger[K]) Top(config Config, parts []*Digest[K], summary Summary[K], lock sync.Locker, limit int, match func(K) bool) Answer[K] {
	if s, direct := summary.(*squad[K]); direct && len(parts) > 0 {
		return m.top(config, parts, limit, match, nil, s, lock)
	}
	lock.Lock()
	if len(parts) == 0 {
		defer lock.Unlock()
		return summary.Top(limit, match)
	}
	latest := summary.Digest()
	lock.Unlock()
	return m.top(config, append([]*Digest[K]{latest}, parts...), limit, match, nil, nil, nil)
}

func (m *Merger[K]) top(config Config, parts []*Digest[K], limit int, match func(K) bool, known []K, live *squad[K], lock sync.Locker) (answer Answer[K]) {
	exact := live == nil
	if live != nil {
		m.weigh(parts, match)
		lock.Lock()
		answer = m.chooseWith(live, limit, match)
		lock.Unlock()
	} else {
		answer.Items, answer.Cut = m.choose(parts, limit, match, known)
		for i := range answer.Items {
			answer.Items[i].Distribution = new(Distribution)
		}
	}
	var uncounted float64 // the highest threshold of the parts that have no counters
	for _, part := range parts {
		answer.Total += part.total
		answer.Records += part.records
		answer.Floor += floorOf(part.basis != bySamples, part.floor, part.threshold, config.Delta)
		if part.hasNameless() {
			answer.Nameless += part.packed.heaviestNameless
		}
		exact = exact && part.basis == nothingLacks
		if part.basis == bySamples {
			uncounted = max(uncounted, part.threshold)
		}
	}
	m.gather(parts, answer.Items)
	// Two keys with one fingerprint can leave one of them nothing.
	answer.Items = slices.DeleteFunc(answer.Items, func(item Item[K]) bool { return item.Distribution.tally.records == 0 })
	for i := range answer.Items {
		d := answer.Items[i].Distribution
		answer.Items[i].Records, d.delta, d.exact = d.tally.records, config.Delta, exact
		if uncounted > 0 {
			d.boundMissedBySamples(uncounted)
		}
	}
	if exact {
		config.Epsilon = rounding
	}
	return answer.flagHeavy(config)
}

func (m *Merger[K]) weigh(parts []*Digest[K], match func(K) bool) {
	if m.ids == nil {
		m.ids = map[K]int{}
	}
	clear(m.ids)
	m.keys, m.weights = m.keys[:0], m.weights[:0]
	for _, part := range parts {
		for i := range part.keys {
			m.add(part.keys[i].key, part.keys[i].weight, match)
		}
	}
}

func (m *Merger[K]) add(key K, weight float64, match func(K) bool) {
	if match != nil && !match(key) {
		return
	}
	id, known := m.ids[key]
	if !known {
		id, m.ids[key] = len(m.keys), len(m.keys)
		m.keys, m.weights = append(m.keys, key), append(m.weights, 0)
	}
	m.weights[id] += weight
}

// chooseWith picks the keys that are heaviest in the digests and the summary
// together, and copies what the summary knows of them.
func (m *Merger[K]) chooseWith(live *squad[K], limit int, match func(K) bool) Answer[K] {
	q := live.newQuery(true)
	q.untrackedToo = match != nil || !q.lean
	q.weights, q.untracked, q.owned = m.spent.weights, m.spent.untracked[:0], m.spent.owned[:0]
	defer func() { m.spent = query[K]{weights: q.weights, untracked: q.untracked, owned: q.owned} }()
	q.weigh(match)
	for earlier := range m.keys {
		key := &m.keys[earlier]
		id, known := live.table.find(key, live.table.hash(key)), true
		if id < 0 {
			id, known = q.ids[*key]
		}
		if !known {
			id = q.addUntracked(*key)
		}
		q.weights[id] += m.weights[earlier]
	}
	return Answer[K]{Total: live.total, Records: live.records, Items: q.items(heaviest(q.weights, limit)), Floor: q.floor()}
}

// gather adds to each item what every part knows of it, or may lack.
func (m *Merger[K]) gather(parts []*Digest[K], items []Item[K]) {
	clear(m.ids)
	for i := range items {
		m.ids[items[i].Key] = i
		if d := items[i].Distribution; d.missed == 0 || d.threshold == 0 { // it lacks nothing so far
			d.missed, d.recalled, d.threshold = 0, 0, 0
		}
	}
	found, chosen := make([]bool, len(items)), new(namesakes[K])
	if slices.ContainsFunc(parts, (*Digest[K]).hasNameless) {
		for i := range items {
			chosen.keys = append(chosen.keys, items[i].Key)
		}
	}
	for _, part := range parts {
		if clear(found); part.packed != nil && len(items) > 0 {
			m.gatherPacked(part, items, chosen, found)
		}
		for i := range part.keys {
			if at, chosen := m.ids[part.keys[i].key]; chosen {
				found[at] = true
				items[at].Distribution.join(&part.keys[i].account, part.threshold)
			}
		}
		for at := range items {
			if !found[at] {
				items[at].Distribution.addMissed(part.floor, part.threshold)
			}
		}
	}
}

func (d *Distribution) join(a *account, threshold float64) {
	if a.steps != nil {
		d.joined = append(d.joined, a.steps)
	}
	d.tally.weight += a.weight
	d.tally.records += a.records
	d.tally.squares += a.squares
	d.tally.heaviest = max(d.tally.heaviest, a.heaviest)
	if threshold > 0 {
		d.recalled += a.recalled
	}
	d.addMissed(a.missed, threshold)
	if d.contents.Spread == 0 {
		d.contents.Least, d.contents.Most = math.Inf(1), math.Inf(-1) // the steps have the extremes
	}
	d.contents.Spread = math.Hypot(d.contents.Spread, a.spread)
}

func (d *Distribution) addMissed(weight, threshold float64) {
	if weight > 0 && threshold > 0 {
		d.missed += weight
		d.threshold = max(d.threshold, threshold)
	}
}
