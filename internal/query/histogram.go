package query

import (
	"iter"
	"math"
	"sort"

	"xdpquant/internal/flow"
	"xdpquant/internal/squad"
)

const maxBuckets = 12

// Bucket is the share of a flow's weight with values above Low and up to High.
// The first bucket holds its Low too.
type Bucket struct {
	Low   float64 `json:"low"`
	High  float64 `json:"high"`
	Share float64 `json:"share"`
}

// shownPoints has the slowest value in place of flow.Never, and no points if there is no such value.
func shownPoints(distribution squad.Censored) iter.Seq2[float64, float64] {
	return func(yield func(value, weight float64) bool) {
		slowest, found := distribution.Below(flow.Never)
		for value, weight := range distribution.Points() {
			if !found || !yield(min(value, slowest), weight) {
				return
			}
		}
	}
}

// histogram sorts weighted values into buckets from the least to the greatest.
func histogram(points iter.Seq2[float64, float64]) []Bucket {
	least, greatest, total, count := math.Inf(1), math.Inf(-1), 0.0, 0
	for value, weight := range points {
		least, greatest = min(least, value), max(greatest, value)
		total += weight
		count++
	}
	if least == greatest {
		count = 1
	}
	buckets := emptyBuckets(least, greatest, min(count, maxBuckets))
	for value, weight := range points {
		at := sort.Search(len(buckets)-1, func(i int) bool { return value <= buckets[i].High })
		buckets[at].Share += weight / total
	}
	return buckets
}

// emptyBuckets grow by a constant factor where they can, so that a long tail
// does not squeeze the body into one bar.
func emptyBuckets(least, greatest float64, count int) []Bucket {
	buckets := make([]Bucket, count)
	low := least
	for i := range buckets {
		high := greatest
		if part := float64(i+1) / float64(count); part < 1 && least > 0 {
			high = least * math.Pow(greatest/least, part)
		} else if part < 1 {
			high = least + (greatest-least)*part
		}
		buckets[i] = Bucket{Low: low, High: high}
		low = high
	}
	return buckets
}
