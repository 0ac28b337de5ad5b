// Package workload makes the seeded streams that the evaluation runs on: flows
// of published sizes through one queue, and keys that return after an eviction.
package workload

import "sort"

// Sizes is a distribution of flow sizes, linear between its points.
type Sizes []struct{ Bytes, Percent float64 }

// WebSearch is from Alizadeh et al. (2010), as tabulated for the HPCC simulator.
var WebSearch = Sizes{
	{0, 0}, {10e3, 15}, {20e3, 20}, {30e3, 30}, {50e3, 40}, {80e3, 53},
	{200e3, 60}, {1e6, 70}, {2e6, 80}, {5e6, 90}, {10e6, 97}, {30e6, 100},
}

// Hadoop is from Roy et al. (2015), tabulated likewise.
var Hadoop = Sizes{
	{0, 0}, {100, 1}, {200, 2}, {300, 5}, {350, 15}, {400, 20}, {500, 30},
	{600, 40}, {700, 50}, {1e3, 60}, {2e3, 67}, {7e3, 70}, {30e3, 72}, {50e3, 82},
	{80e3, 87}, {120e3, 90}, {300e3, 95}, {1e6, 97.5}, {2e6, 99}, {10e6, 100},
}

// at returns the size that this percentage of the flows do not exceed.
func (s Sizes) at(percent float64) float64 {
	i := sort.Search(len(s)-2, func(i int) bool { return s[i+1].Percent >= percent })
	low, high := s[i], s[i+1]
	return low.Bytes + (high.Bytes-low.Bytes)*(percent-low.Percent)/(high.Percent-low.Percent)
}

func (s Sizes) mean() float64 {
	var sum float64
	for i, high := range s[1:] {
		sum += (s[i].Bytes + high.Bytes) / 2 * (high.Percent - s[i].Percent) / 100
	}
	return sum
}
