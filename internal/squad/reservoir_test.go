package squad

import (
	"math"
	"math/rand/v2"
	"testing"

	"xdpquant/internal/squad/streamtest"
)

// Each weight, whether skipped over, drawn for or always kept, must come out of
// the reservoir with its true sum, from every quarter of the stream.
func TestReservoirIsUnbiased(t *testing.T) {
	const count, seeds = 20_000, 60
	weights := []float64{0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 20, 40, 200}
	for _, equalUntil := range []int{0, count / 2, count - 200, count} {
		stream := streamtest.Generate(1, count, func(_ *rand.Rand, i int) (uint64, float64) {
			if i < equalUntil {
				return uint64(4 * i / count), 20
			}
			return uint64(4 * i / count), weights[i%len(weights)]
		})
		stream = streamtest.Weighted(1, stream, func(_ *rand.Rand, r streamtest.Record) float64 { return r.Value })
		want, got := map[[2]float64]float64{}, map[[2]float64]float64{}
		for record := range stream {
			want[[2]float64{float64(record.Key), record.Weight}] += record.Weight
		}
		var r *reservoir[uint64]
		for seed := range uint64(seeds) {
			r = &fill(Config{Theta: 0.1, Epsilon: 0.02, Delta: 0.01}, seed, stream).reservoir
			for _, record := range r.all() {
				got[[2]float64{float64(record.key), record.weight}] += r.keptWeight(record) / seeds
			}
		}
		for class, sum := range want {
			if math.Abs(got[class]-sum) > 4*math.Sqrt(sum*r.threshold/seeds) {
				t.Errorf("equal until %d: quarter %v, weight %v: got %v, want %v", equalUntil, class[0], class[1], got[class], sum)
			}
		}
	}
}

// A sample this small shows a skip that is off by one.
func TestAlgorithmLIsUniformAndSkips(t *testing.T) {
	const size, count, runs = 3, 12, 20_000
	random := generator(1, reservoirDraws)
	var kept [count]float64
	var offered float64
	for range runs {
		r := reservoir[int]{size: size, random: random}
		for i := range count {
			if total := float64(i + 1); !r.skips(1, total) {
				r.offer(&sample[int]{key: i, weight: 1, time: uint64(total)}, total)
				offered++
			}
		}
		for _, record := range r.all() {
			kept[record.key]++
		}
	}
	var entries float64
	for i, times := range kept {
		entries += min(1, size/float64(i+1))
		if math.Abs(times/runs-float64(size)/count) > 0.012 {
			t.Errorf("record %d was kept in %v of the runs", i, times/runs)
		}
	}
	if math.Abs(offered/runs-entries) > 0.05 {
		t.Errorf("%v records were looked at, want only the %v that enter", offered/runs, entries)
	}
}
