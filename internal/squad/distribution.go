package squad

import (
	"cmp"
	"iter"
	"math"
	"slices"
	"sort"
	"sync"

	"xdpquant/internal/squad/sketch"
)

// rounding is the relative shortfall at which a sum of weights still reaches a
// rank, so that 0.07 of 100 records is the 7th although 0.07*100 exceeds 7.
const rounding = 1e-11

// Distribution is a copy of what a summary knows of one key's values. It sorts
// them on first use, and is safe for concurrent use.
type Distribution struct {
	contents  sketch.Snapshot // the sketch, and the samples from before it
	joined    [][]step        // from digests, which it shares
	packed    [][]byte        // likewise, the steps of packed entries
	doubt     float64         // the most that nameless entries put a rank off by
	tally     tally           // of all those
	recalled  float64         // the samples' part of the tally's weight
	missed    float64         // the most weight that there was before the sketch
	unseen    float64         // the most weight that is lacking besides, of which nothing is known
	threshold float64         // of the reservoir; infinite if there is none
	delta     float64
	exact     bool // every record is here, and is taken for the whole truth

	once  sync.Once
	ranks []rank
}

// rank bounds the weight at or below any number from its value up to the next.
type rank struct{ value, least, most float64 }

func (r rank) middle() float64 { return r.least + (r.most-r.least)/2 }

func (d *Distribution) addSample(value, weight, kept float64, sampled bool) {
	d.contents.Loose = append(d.contents.Loose, sketch.Point{Value: value, Weight: kept})
	d.tally.add(weight, kept, sampled)
	d.recalled += kept
}

func (d *Distribution) sorted() []rank {
	d.once.Do(func() {
		d.ranks = d.changes()
		d.contents.Steps, d.contents.Loose, d.joined, d.packed = nil, nil, nil, nil
		var sum, gap float64
		last := -1
		for _, change := range d.ranks {
			if last < 0 || change.value != d.ranks[last].value {
				last++
			}
			sum, gap = sum+change.least, gap+change.most
			d.ranks[last] = rank{change.value, sum, sum + max(0, gap)}
		}
		d.ranks = d.ranks[:last+1]
		d.ranks[last].most = sum
	})
	return d.ranks
}

// changes lists by ascending value how much the least weight at or below it
// grows there, and in most, how much the doubt does. Both add up over parts.
func (d *Distribution) changes() []rank {
	own := d.contents.Merge()
	for _, steps := range d.packed {
		d.joined = append(d.joined, (&unpacker{rest: steps}).appendSteps(make([]step, 0, len(steps)/4)))
	}
	count := len(own)
	for _, steps := range d.joined {
		count += len(steps)
	}
	changes := make([]rank, 0, count)
	add := func(first bool, s step) {
		if first {
			s.gap = 0
		} else {
			changes[len(changes)-1].most += s.gap
		}
		changes = append(changes, rank{s.value, s.weight, -s.gap})
	}
	for i, s := range own {
		add(i == 0, step{s.Value, s.Weight, s.Gap})
	}
	for _, steps := range d.joined {
		for i, s := range steps {
			add(i == 0, s)
		}
	}
	if len(d.joined)+min(len(own), 1) > 1 {
		slices.SortFunc(changes, func(a, b rank) int { return cmp.Compare(a.value, b.value) })
	}
	return changes
}

// Points yields distinct values, ascending, each with the weight it stands for.
func (d *Distribution) Points() iter.Seq2[float64, float64] {
	return func(yield func(float64, float64) bool) {
		var below float64
		for _, r := range d.sorted() {
			if !yield(r.value, r.middle()-below) {
				return
			}
			below = r.middle()
		}
	}
}

// Quantile estimates the smallest value with at least q of the weight at or
// below it, for q in [0, 1]. The estimate is always a value that was inserted.
func (d *Distribution) Quantile(q float64) Estimate {
	ranks := d.sorted()
	last := ranks[len(ranks)-1]
	if q <= 0 || q >= 1 {
		return d.extreme(q)
	}
	reaching := func(weight float64, bound func(rank) float64) float64 {
		at := sort.Search(len(ranks)-1, func(i int) bool { return bound(ranks[i]) >= weight*(1-rounding) })
		return ranks[at].value
	}
	target := q * last.least
	value := reaching(target, rank.middle)
	if d.exact {
		return Estimate{value, value, value}
	}
	estimate := Estimate{Value: value, Low: d.extreme(0).Low, High: d.extreme(1).High}
	if low := target - d.margin(1-q); low > 0 {
		estimate.Low = reaching(low, func(r rank) float64 { return r.most })
	}
	if !d.hasRecordsBeyond(q) {
		estimate.High = math.Inf(1)
	} else if high := target + d.margin(q); high <= last.least {
		estimate.High = reaching(high, func(r rank) float64 { return r.least })
	}
	return estimate
}

func (d *Distribution) hasRecordsBeyond(q float64) bool {
	records := float64(d.tally.records)
	return q*records*(1-rounding) <= records-1
}

// extreme returns the minimum or maximum, which any record left out may exceed.
func (d *Distribution) extreme(q float64) Estimate {
	value, most := d.ranks[0].value, d.ranks[len(d.ranks)-1].value
	if d.contents.Spread > 0 {
		value, most = min(value, d.contents.Least), max(most, d.contents.Most)
	}
	if q >= 1 {
		value = most
	}
	switch {
	case !d.packetsSampled() && !d.pastSampled() && d.unseen == 0 && d.doubt == 0:
		return Estimate{value, value, value}
	case q >= 1:
		return Estimate{value, value, math.Inf(1)}
	}
	return Estimate{value, math.Inf(-1), value}
}
