package loader

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/cilium/ebpf"

	"xdpquant/internal/flow"
)

// load is the traffic of a round: every flow sends its segments, and then the
// answers arrive. Stamps are really pending, and matches really happen.
// Each benchmark does a fixed number of rounds; run it with -benchtime 1x.
type load struct {
	flows, segmentsPerFlow uint32
	dataMask               uint32
	probability            float64
}

const (
	rounds    = 25
	firstFlow = 10 << 24
)

var oneFlow = load{flows: 1, segmentsPerFlow: 1000, dataMask: onlyACKs, probability: 0.01}
var manyFlows = load{flows: 100_000, segmentsPerFlow: 1, dataMask: halfData, probability: 0.01}

func (l load) script() driverLane {
	return driverLane{Packets: l.flows * l.segmentsPerFlow, FirstFlow: firstFlow, Flows: l.flows, DataMask: l.dataMask}
}

// BenchmarkPacket reports for each hook the nanoseconds that the program adds
// to an empty one, and its whole cost as a multiple of an empty program's.
func BenchmarkPacket(b *testing.B) {
	for _, c := range []struct {
		name string
		fair bool
		load
	}{
		{"one-flow", false, oneFlow},
		{"one-flow-mixed", false, load{flows: 1, segmentsPerFlow: 1000, dataMask: halfData, probability: 0.01}},
		{"many-flows", false, manyFlows},
		{"auto-one-flow", true, oneFlow},
		{"auto-many-flows", true, manyFlows},
	} {
		b.Run(c.name, func(b *testing.B) {
			t := newTrack(b, c.probability, c.fair)
			added := c.measure(t)
			for _, h := range []hook{t.xdp, t.ingress, t.egress} {
				empty := t.alone(h)
				b.ReportMetric(empty, h.name+"-empty-ns")
				b.ReportMetric(added[h.name], h.name+"-added-ns")
				b.ReportMetric(1+added[h.name]/empty, h.name+"-x")
			}
		})
	}
}

// BenchmarkEverySampled reports the mean cost of a segment, which makes timings,
// and of its answer, which makes records. They take turns on one flow. One run
// cannot mix XDP and TC, so TC ingress takes the answers, with the same code.
func BenchmarkEverySampled(b *testing.B) {
	t := newTrack(b, 1, false)
	const segments = 30_000
	l := load{flows: 1, segmentsPerFlow: 2 * segments, dataMask: halfData, probability: 1}
	script := l.script()
	script.TakeTurns = 1
	var added []float64
	var tally audit
	for range rounds {
		check(b, t.egress.jumps.Put(uint32(1), t.ingress.empty))
		t.aim(t.egress, t.egress.empty)
		baseline := must(t.drive(t.egress, 0, script))(b)
		check(b, t.egress.jumps.Put(uint32(1), t.ingress.subject))
		t.aim(t.egress, t.egress.subject)
		added = append(added, must(t.drive(t.egress, 0, script))(b)-baseline)
		script.Step += segments
		tally.add(t, segments)
	}
	tally.check(t, l)
	b.ReportMetric(median(added), "added-ns")
	b.ReportMetric(tally.responses/tally.sent, "responses/segment")
	b.ReportMetric(1+median(added)/t.alone(t.xdp), "x")
}

func BenchmarkCostAgainstP(b *testing.B) {
	for _, probability := range []float64{0.0001, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1} {
		b.Run(fmt.Sprint("p=", probability), func(b *testing.B) {
			t := newTrack(b, probability, false)
			added := load{flows: 10_000, segmentsPerFlow: 1, dataMask: halfData, probability: probability}.measure(t)
			b.ReportMetric(added[t.xdp.name], "xdp-added-ns")
			b.ReportMetric(added[t.egress.name], "egress-added-ns")
		})
	}
}

// measure returns the median nanoseconds that each hook's program adds.
func (l load) measure(t *track) map[string]float64 {
	script := l.script()
	all := map[string][]float64{}
	var tally audit
	for range rounds {
		for _, arrival := range []hook{t.xdp, t.ingress} {
			for _, h := range []hook{t.egress, arrival} {
				all[h.name] = append(all[h.name], t.added(h, script))
			}
			script.Step += l.segmentsPerFlow
			tally.add(t, script.Packets)
		}
	}
	tally.check(t, l)
	medians := map[string]float64{}
	for name, costs := range all {
		medians[name] = median(costs)
	}
	return medians
}

// audit checks from the records and counters that the work was really done.
type audit struct{ sent, timed, responses float64 }

func (a *audit) add(t *track, segments uint32) {
	a.sent += float64(segments)
	for _, record := range t.records() {
		switch record.Kind {
		case flow.RTT:
			a.timed += record.Packets
		case flow.Response:
			a.responses += record.Packets
		}
	}
}

func (a *audit) check(t *track, l load) {
	c := t.counters()
	if math.Abs(a.timed-a.sent) > 5*math.Sqrt(a.sent/l.probability) || float64(c.Packets-t.warmUpPackets) < 2*a.sent || c.RingFull > 0 {
		t.Fatalf("the records weigh %.0f, but %.0f segments were answered: %+v", a.timed, a.sent, c)
	}
	if l.flows > 1 && math.Abs(a.responses-a.sent/2) > 5*math.Sqrt(a.sent/l.probability) {
		t.Fatalf("%.0f responses were timed, but half of %.0f requests had one", a.responses, a.sent)
	}
}

// BenchmarkTwoCPUs reports how much dearer a packet is while a second CPU works
// on other flows in the same tables and ring, as receive queues do. It uses the
// TC hooks, since the kernel starts XDP test runs one at a time.
func BenchmarkTwoCPUs(b *testing.B) {
	if runtime.NumCPU() < 2 {
		b.Skip("needs two CPUs")
	}
	t := newTrack(b, manyFlows.probability, false)
	scripts := []driverLane{manyFlows.script(), manyFlows.script()}
	scripts[1].FirstFlow += manyFlows.flows
	var tally audit
	// round returns the first CPU's nanoseconds a packet, driver included.
	round := func(cpus int, program func(hook) *ebpf.Program) (total float64) {
		for _, h := range []hook{t.egress, t.ingress} {
			t.aim(h, program(h))
			total += t.driveTogether(h, scripts[:cpus]) / 2
		}
		return total
	}
	var baseline, added [2][]float64
	for range 2 * rounds {
		for i := range 2 {
			empty := round(i+1, func(h hook) *ebpf.Program { return h.empty })
			baseline[i] = append(baseline[i], empty)
			added[i] = append(added[i], round(i+1, func(h hook) *ebpf.Program { return h.subject })-empty)
			for cpu := range i + 1 {
				scripts[cpu].Step++
				tally.add(t, scripts[cpu].Packets)
			}
		}
	}
	tally.check(t, manyFlows)
	// The cost of a packet is an empty program's and what is added; the driver would water the rise down.
	one, rise := t.alone(t.egress)+median(added[0]), median(added[1])-median(added[0])
	b.ReportMetric(one, "one-cpu-ns")
	b.ReportMetric(one+rise, "two-cpus-ns")
	b.ReportMetric(100*rise/one, "rise-percent")
	b.ReportMetric(100*(median(baseline[1])/median(baseline[0])-1), "empty-rise-percent")
}

// driveTogether plays each script on a CPU of its own, and returns the first one's cost.
func (t *track) driveTogether(h hook, scripts []driverLane) float64 {
	var waiting atomic.Int32
	waiting.Store(int32(len(scripts)))
	drive := func(cpu int) (float64, error) {
		err := pin(cpu)
		// A spin, as waking a thread takes a good part of a run.
		for waiting.Add(-1); waiting.Load() > 0; {
			runtime.Gosched()
		}
		cost, driveErr := t.drive(h, uint32(cpu), scripts[cpu])
		return cost, errors.Join(err, driveErr)
	}
	others := make(chan error)
	for cpu := 1; cpu < len(scripts); cpu++ {
		go func() {
			_, err := drive(cpu)
			others <- err
		}()
	}
	cost := must(drive(0))(t)
	for range scripts[1:] {
		check(t, <-others)
	}
	return cost
}
