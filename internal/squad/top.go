package squad

import (
	"cmp"
	"math"
	"slices"

	"xdpquant/internal/squad/sketch"
)

// query is the working state of one Top. A key's id is its slot, or a number
// past the slots if only the reservoir knows it.
type query[K comparable] struct {
	*squad[K]
	weights   []float64 // by id; zero for a key that does not match
	owners    []int32   // by sample: the id that it counts for, or -1
	untracked []K       // by id, less the slots
}

func (s *squad[K]) Top(limit int, match func(K) bool) Answer[K] {
	s.drain()
	s.reservoir.settle(s.records)
	q := query[K]{squad: s}
	q.weighEntries(match)
	q.weighSamples(match)
	ids := heaviest(q.weights, limit)

	items := make([]Item[K], len(ids))
	byID := make([]*Distribution, len(q.weights))
	for i, id := range ids {
		items[i].Key, items[i].Distribution = q.copyEntry(id)
		byID[id] = items[i].Distribution
	}
	for i, id := range q.owners {
		if id >= 0 && byID[id] != nil {
			record := s.reservoir.at(i)
			byID[id].addSample(record.value, record.weight, s.reservoir.keptWeight(record), record.sampled)
		}
	}
	for i, id := range ids {
		item := &items[i]
		item.Weight, item.Records = q.weights[id], item.Distribution.tally.records
		if s.table.slots == 0 {
			item.Distribution.boundMissedBySamples()
		}
	}
	return Answer[K]{Total: s.total, Records: s.records, Items: items}.flagHeavy(s.config)
}

func (q *query[K]) weighEntries(match func(K) bool) {
	q.weights = make([]float64, len(q.table.entries))
	for slot := range q.table.entries {
		if tracked := &q.table.entries[slot]; match == nil || match(tracked.key) {
			q.weights[slot] = tracked.weightSince()
		}
	}
}

// weighSamples adds the samples that are older than their key's entry.
func (q *query[K]) weighSamples(match func(K) bool) {
	if q.table.floor == 0 && q.table.slots > 0 {
		return // nothing was evicted, so there are none
	}
	q.owners = make([]int32, q.reservoir.length)
	ids := map[K]int{}
	for i, record := range q.reservoir.all() {
		q.owners[i] = -1
		if match != nil && !match(record.key) {
			continue
		}
		id := q.table.find(&record.key, q.table.hash(&record.key))
		switch {
		case id >= 0 && record.time < q.table.entries[id].since:
		case id < 0 && (match != nil || q.table.slots == 0):
			id = q.untrackedID(ids, record.key)
		default:
			continue
		}
		q.owners[i] = int32(id)
		q.weights[id] += q.reservoir.keptWeight(record)
	}
}

func (q *query[K]) untrackedID(ids map[K]int, key K) int {
	id, known := ids[key]
	if !known {
		id = len(q.weights)
		ids[key] = id
		q.weights = append(q.weights, 0)
		q.untracked = append(q.untracked, key)
	}
	return id
}

// copyEntry returns a key and what its entry holds, if it has one.
func (q *query[K]) copyEntry(id int) (K, *Distribution) {
	d := &Distribution{delta: q.config.Delta, threshold: q.reservoir.threshold, missed: q.table.floor}
	if q.reservoir.size == 0 {
		d.threshold = math.Inf(1)
	}
	if id >= len(q.table.entries) {
		return q.untracked[id-len(q.table.entries)], d
	}
	tracked := &q.table.entries[id]
	d.missed = max(0, q.table.counts[id]-tracked.weightSince())
	if tracked.track == nil {
		d.tally.add(tracked.weight, tracked.weight, tracked.sampled)
		d.contents.Loose = []sketch.Point{{Value: tracked.value, Weight: tracked.weight}}
	} else {
		d.tally, d.contents = tracked.track.tally, tracked.track.sketch.Snapshot()
	}
	return tracked.key, d
}

// heaviest returns the positions of the largest positive weights, largest first
// and equal ones in order.
func heaviest(weights []float64, limit int) []int {
	if limit <= 0 || limit > len(weights) {
		limit = len(weights)
	}
	var ids []int
	trim := func() {
		slices.SortFunc(ids, func(a, b int) int {
			return cmp.Or(cmp.Compare(weights[b], weights[a]), cmp.Compare(a, b))
		})
		ids = ids[:min(limit, len(ids))]
	}
	var cutoff float64
	for id, weight := range weights {
		if weight <= cutoff {
			continue
		}
		if ids = append(ids, id); len(ids) == 2*limit {
			trim()
			cutoff = weights[ids[limit-1]]
		}
	}
	trim()
	return ids
}
