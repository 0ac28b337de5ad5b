package streamtest

import (
	"cmp"
	"slices"
	"sort"
)

// Truth holds the exact answers for a stream.
type Truth struct {
	Total float64
	Keys  map[uint64]*Values
}

// Values are all the records of one key.
type Values struct {
	Weight  float64
	records []Record  // ascending by value
	upTo    []float64 // the weight of the first i records
}

// NewTruth reads a stream, and keeps the keys with at least this share of it.
func NewTruth(stream Stream, share float64) Truth {
	truth := Truth{Keys: map[uint64]*Values{}}
	weights := map[uint64]float64{}
	for record := range stream {
		truth.Total += record.Weight
		weights[record.Key] += record.Weight
	}
	for key, weight := range weights {
		if weight >= share*truth.Total {
			truth.Keys[key] = &Values{}
		}
	}
	for record := range stream {
		if values := truth.Keys[record.Key]; values != nil {
			values.records = append(values.records, record)
		}
	}
	for _, values := range truth.Keys {
		slices.SortFunc(values.records, func(a, b Record) int { return cmp.Compare(a.Value, b.Value) })
		values.upTo = make([]float64, 1, len(values.records)+1)
		for _, record := range values.records {
			values.Weight += record.Weight
			values.upTo = append(values.upTo, values.Weight)
		}
	}
	return truth
}

// Quantile returns the smallest value with at least q of the weight at or below it.
func (v *Values) Quantile(q float64) float64 {
	const rounding = 1e-12
	at := sort.Search(len(v.records)-1, func(i int) bool { return v.upTo[i+1]/v.Weight >= q-rounding })
	return v.records[at].Value
}

// Ranks returns the weight below a value, and the weight at or below it.
func (v *Values) Ranks(value float64) (below, atOrBelow float64) {
	first := sort.Search(len(v.records), func(i int) bool { return v.records[i].Value >= value })
	past := sort.Search(len(v.records), func(i int) bool { return v.records[i].Value > value })
	return v.upTo[first], v.upTo[past]
}

// RankError is the distance from q to the range of ranks that a value has.
func (v *Values) RankError(q, value float64) float64 {
	below, atOrBelow := v.Ranks(value)
	return max(0, below/v.Weight-q, q-atOrBelow/v.Weight)
}
