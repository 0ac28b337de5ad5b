package workload

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"xdpquant/internal/squad/streamtest"
)

func expectNear(t *testing.T, what string, got, want, share float64) {
	t.Helper()
	if !(math.Abs(got-want) <= share*want) {
		t.Errorf("%s is %g, want %g within %g%%", what, got, want, 100*share)
	}
}

func TestSizesFollowTheirTables(t *testing.T) {
	expectNear(t, "the web-search size at 35%", WebSearch.at(35), 40e3, 0)
	expectNear(t, "the largest web-search size", WebSearch.at(100), 30e6, 0)
	expectNear(t, "the Hadoop size at 0.5%", Hadoop.at(0.5), 50, 0)
	for _, sizes := range []Sizes{WebSearch, Hadoop} {
		const steps = 100_000
		var sum float64
		for i := range steps {
			sum += sizes.at(100 * (float64(i) + 0.5) / steps)
		}
		expectNear(t, "the mean", sizes.mean(), sum/steps, 1e-4)
	}
}

// Flows of one packet make an M/G/1 queue, whose mean wait Pollaczek and
// Khinchine's formula gives.
func TestQueueWaitsAsTheoryHasIt(t *testing.T) {
	const count = 500_000
	var sum float64
	for record := range Queue(1, count, Sizes{{0, 0}, {1000, 100}}) {
		sum += record.Value
	}
	const service, serviceSquared, jitter = 40.0, 80.0 * 80 / 3, 50
	wait := 0.6 / service * serviceSquared / (2 * (1 - 0.6))
	expectNear(t, "the mean wait", sum/count-service-jitter, wait, 0.03)
}

func TestLongFlowsInterleaveInOrderAndCarryTheLoad(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	source := traffic{
		random:   random,
		services: rand.NewZipf(random, 1.1, 1, services-1),
		sizes:    Sizes{{10e3, 0}, {30e3, 100}},
		startGap: 4000,
	}
	var now, total float64
	var concurrent int
	for range 500_000 {
		_, arrival, bytes := source.nextPacket()
		if arrival < now || bytes <= 0 || bytes > packetBytes {
			t.Fatalf("a packet of %g bytes came at %g, after one at %g", bytes, arrival, now)
		}
		now, total, concurrent = arrival, total+bytes, concurrent+len(source.active)
	}
	expectNear(t, "the bytes per nanosecond", total/now, 20e3/4000, 0.02)
	// Little's law gives 4 flows at once, and a packet sees its own besides.
	expectNear(t, "the flows that a packet sees", float64(concurrent)/500_000, 5, 0.05)
}

func TestQueueRepeatsForASeed(t *testing.T) {
	stream := Queue(1, 1000, Hadoop)
	first := slices.Collect(stream)
	if !slices.Equal(first, slices.Collect(stream)) || slices.Equal(first, slices.Collect(Queue(2, 1000, Hadoop))) {
		t.Error("the records must depend on the seed and on nothing else")
	}
}

func TestReturningKeysAreHeavyWithASlowPast(t *testing.T) {
	const count = 400_000
	truth := streamtest.NewTruth(Returning(1, count), 0.01)
	if len(truth.Keys) != returningKeys {
		t.Fatalf("%d keys are heavy, want %d", len(truth.Keys), returningKeys)
	}
	last := truth.Keys[returningKeys-1]
	fast, _ := last.Ranks(1000)
	expectNear(t, "the longest early burst", last.Weight-fast, count/1000, 0.15)
}
