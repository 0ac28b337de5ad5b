package loader

import (
	"math"
	"testing"

	"xdpquant/internal/flow"
)

// load is the traffic of a round: every flow sends its segments, and then the
// answers arrive. Stamps are really pending, and matches really happen.
type load struct {
	flows, segmentsPerFlow uint32
	dataMask               uint32
	probability            float64
}

// BenchmarkPacket reports for each hook the nanoseconds that the program adds
// to an empty one, and its whole cost as a multiple of an empty program's.
func BenchmarkPacket(b *testing.B) {
	b.Run("one-flow", load{flows: 1, segmentsPerFlow: 1000, dataMask: onlyACKs, probability: 0.01}.measure)
	b.Run("many-flows", load{flows: 100_000, segmentsPerFlow: 1, dataMask: halfData, probability: 0.01}.measure)
}

func (l load) measure(b *testing.B) {
	t := newTrack(b, l.probability)
	script := driverLane{Packets: l.flows * l.segmentsPerFlow, FirstFlow: 10 << 24, Flows: l.flows, DataMask: l.dataMask}
	added := map[string][]float64{}
	var sent, timed float64
	for b.Loop() {
		for _, arrival := range []hook{t.xdp, t.ingress} {
			for _, h := range []hook{t.egress, arrival} {
				added[h.name] = append(added[h.name], t.added(h, script))
			}
			script.Step += l.segmentsPerFlow
			sent += float64(script.Packets)
			for _, record := range t.records() {
				if record.Kind == flow.RTT {
					timed += record.Packets
				}
			}
		}
	}
	if deviation := math.Sqrt(sent / l.probability); math.Abs(timed-sent) > 5*deviation {
		b.Fatalf("the records weigh %.0f, but %.0f segments were answered: %+v", timed, sent, t.counters())
	}
	b.ReportMetric(0, "ns/op")
	for _, h := range []hook{t.xdp, t.ingress, t.egress} {
		empty := median([]float64{t.alone(h), t.alone(h), t.alone(h)})
		b.ReportMetric(empty, h.name+"-empty-ns")
		b.ReportMetric(median(added[h.name]), h.name+"-added-ns")
		b.ReportMetric(1+median(added[h.name])/empty, h.name+"-x")
	}
}
