package metrics

import (
	"slices"

	"xdpquant/internal/flow"
)

// candidates weighs the keys that have no histogram, in bounded memory, by
// the method of Misra and Gries. A weight is never too high, and too low by at
// most 2/limit of the total.
type candidates struct {
	limit   int
	weights map[flow.Key]float64
	sorted  []float64
}

func newCandidates(members int) candidates {
	return candidates{limit: max(2048, 16*members), weights: map[flow.Key]float64{}}
}

// add returns the key's weight so far.
func (c *candidates) add(key flow.Key, weight float64) float64 {
	if len(c.weights) >= c.limit {
		c.dropLighterHalf()
	}
	weight += c.weights[key]
	c.weights[key] = weight
	return weight
}

func (c *candidates) dropLighterHalf() {
	c.sorted = c.sorted[:0]
	for _, weight := range c.weights {
		c.sorted = append(c.sorted, weight)
	}
	slices.Sort(c.sorted)
	median := c.sorted[len(c.sorted)/2]
	c.change(func(weight float64) float64 { return weight - median })
}

// change replaces each weight, and forgets the keys that have none left.
func (c *candidates) change(changed func(float64) float64) {
	for key, weight := range c.weights {
		if weight = changed(weight); weight > 0 {
			c.weights[key] = weight
		} else {
			delete(c.weights, key)
		}
	}
}
