package squad

import (
	"slices"
	"unsafe"

	"xdpquant/internal/squad/sketch"
)

// exact keeps every record.
type exact[K comparable] struct {
	config  Config
	total   float64
	records uint64
	ids     map[K]int
	keys    []history[K] // by id, in order of arrival
}

type history[K comparable] struct {
	key    K
	weight float64
	points []sketch.Point
}

func (e *exact[K]) Insert(key K, value, weight, _ float64) {
	if !usable(value, weight) {
		return
	}
	e.total += weight
	e.records++
	id, known := e.ids[key]
	if !known {
		id = len(e.keys)
		e.ids[key] = id
		e.keys = append(e.keys, history[K]{key: key})
	}
	seen := &e.keys[id]
	seen.weight += weight
	seen.points = append(seen.points, sketch.Point{Value: value, Weight: weight})
}

func (e *exact[K]) Top(limit int, match func(K) bool) Answer[K] {
	weights := make([]float64, len(e.keys))
	for id := range e.keys {
		if seen := &e.keys[id]; match == nil || match(seen.key) {
			weights[id] = seen.weight
		}
	}
	ids := heaviest(weights, limit)
	items := make([]Item[K], len(ids))
	for i, id := range ids {
		seen := &e.keys[id]
		items[i] = Item[K]{
			Key: seen.key, Weight: seen.weight, Records: uint64(len(seen.points)),
			Distribution: &Distribution{exact: true, contents: sketch.Snapshot{Loose: slices.Clone(seen.points)}},
		}
	}
	noError := Config{Theta: e.config.Theta, Epsilon: rounding}
	return Answer[K]{Total: e.total, Records: e.records, Items: items}.flagHeavy(noError)
}

func (e *exact[K]) Bytes() int {
	// A map is about two thirds full, and has a control byte for each slot.
	perKey := int(unsafe.Sizeof(e.keys[0].key)+unsafe.Sizeof(0)+1) * 3 / 2
	bytes := int(unsafe.Sizeof(*e)) + sizeOf(e.keys) + perKey*len(e.ids)
	for id := range e.keys {
		bytes += sizeOf(e.keys[id].points)
	}
	return bytes
}
