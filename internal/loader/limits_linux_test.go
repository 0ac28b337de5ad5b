package loader

import (
	"math"
	"math/rand/v2"
	"testing"

	"xdpquant/internal/flow"
	"xdpquant/internal/sampling"
)

// Limits change under the traffic, and two of the services share a place in the kernel's table.
func TestALimitThinsItsServiceAloneAndWithoutBias(t *testing.T) {
	const rounds, segments = 20, 400
	r, random := newRig(t, Config{Fair: true}), rand.New(rand.NewPCG(1, 2))
	place := func(key flow.Key) uint64 { return r.programs.hashEnd(endOf(key)) >> (64 - limitBits) }
	keys := []flow.Key{client4}
	for key := client4; len(keys) < 3; {
		if key.DstPort++; place(key) == place(client4) {
			keys = append(keys, key)
		}
	}
	var expected float64
	for round := range uint32(rounds) {
		p, plan := 0.05+0.3*random.Float64(), sampling.Fixed(1)
		plan[sampling.Data].Limits = []sampling.Limit{{End: endOf(keys[0]), Probability: p}, {End: endOf(keys[1]), Probability: p}}
		check(t, r.programs.SetPlan(plan))
		expected += p * segments
		for i := round * segments; i < (round+1)*segments; i++ {
			for _, key := range keys {
				r.leave(dataFrame(key, 100*i, 100))
				r.arrive(ackFrame(key, 100*i+100))
			}
		}
	}
	weights, samples := map[flow.Key]float64{}, map[flow.Key]float64{}
	for _, record := range r.records() {
		weights[record.Key] += record.Packets
		samples[record.Key]++
	}
	for _, key := range keys[:2] {
		if math.Abs(samples[key]-expected) > 4*math.Sqrt(expected) || math.Abs(weights[key]-rounds*segments) > 4*math.Sqrt(rounds*segments/0.1) {
			t.Errorf("%v: %g samples weigh %.0f, want %.0f that weigh %d", key, samples[key], weights[key], expected, rounds*segments)
		}
	}
	if free := keys[2]; samples[free] != rounds*segments {
		t.Errorf("the service without a limit has %g samples of %d", samples[free], rounds*segments)
	}
}
