package e2e

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"xdpquant/internal/lab"
	"xdpquant/internal/lab/labtest"
)

// answer is `top --format json`, as a script would read it.
type answer struct {
	Total      float64
	Samples    uint64
	Incomplete bool
	Flows      []row
}

func (s *shell) answer(flags ...string) (found answer) {
	s.t.Helper()
	s.decode(&found, append([]string{"top"}, flags...)...)
	return found
}

func (a answer) row(t *testing.T, key string) row {
	t.Helper()
	at := slices.IndexFunc(a.Flows, func(r row) bool { return r.Key == key })
	if at < 0 {
		t.Fatalf("top lists %+v, but not %s", a.Flows, key)
	}
	return a.Flows[at]
}

func TestAutomaticSamplingFollowsAHundredfoldJump(t *testing.T) {
	needSpeed(t, "sends 100,000 flows a second")
	const calmRate, surgeRate, budget = 1000, 100_000, 4000
	// The surge calls for 1/32; catching up after a stall can halve that.
	const leastSample = 1.0 / 64
	network := labtest.Lab(t)
	surge, sh := newFlood(t, network.Near, true), newShell(t, network.Near)
	sh.attach(floodDevice, "--kind", "rtt", "--by", "subnet", "--budget", fmt.Sprint(budget), "--delta", fmt.Sprint(math.Exp(-surprise)))
	steady := func(seconds int, delay time.Duration) []lab.Flow {
		return []lab.Flow{{Path: lab.Path{Delay: delay}, Writes: seconds * calmRate, Interval: time.Second / calmRate}}
	}
	wantFullSampling := func() {
		start := time.Now()
		if !eventually(func() bool { return sh.status().Sample["rtt"] == 1 }) {
			t.Error("the traffic is light, but p stays below 1")
		}
		t.Logf("p was 1 after %v", time.Since(start))
	}

	truths := during(t, network, steady(1, ms), wantFullSampling)
	// The path is slower during the surge, so wrong weights would move the quantiles.
	truths = append(truths, during(t, network, steady(2, 6*ms), func() {
		surge.send(surgeRate, time.Second)
		start, before := time.Now(), sh.status()
		surge.send(surgeRate, time.Second)
		rate := float64(sh.status().Stamps["rtt"]-before.Stamps["rtt"]) / time.Since(start).Seconds()
		t.Logf("a second after the jump: p = %g, then %.0f timings a second", before.Sample["rtt"], rate)
		// The budget is an average: each change of p follows a short overspending.
		if rate > 3*budget || rate < budget/16 {
			t.Errorf("%.0f timings a second from a second after the jump, with a budget of %d", rate, budget)
		}
	})...)
	truths = append(truths, during(t, network, steady(1, ms), wantFullSampling)...)

	var delays lab.Durations
	for _, truth := range truths {
		delays = append(delays, truth.Delays...)
	}
	slices.Sort(delays)
	const labSubnet, floodSubnet = "192.0.2.0/24", "198.51.100.0/24"
	top := sh.answer("-q", "0.25,0.7")
	for key, want := range map[string]float64{labSubnet: float64(len(delays)), floodSubnet: float64(surge.sent)} {
		count, noise := top.row(t, key).Count, samplingNoise(want, leastSample)
		t.Logf("%s: count %.0f, true %.0f", key, count, want)
		if math.Abs(count-want) > noise {
			t.Errorf("%s: count %.0f, want %.0f ± %.0f", key, count, want, noise)
		}
	}
	wantInsideIntervals(t, top.row(t, labSubnet), delays)
}

// wantInsideIntervals holds the truth to the intervals that top itself gave. At
// so small a delta a side may be unbounded, but not all of them.
func wantInsideIntervals(t *testing.T, measured row, delays lab.Durations) {
	bounded := false
	for _, quantile := range measured.Quantiles {
		truth := delays.Quantile(quantile.Q)
		bounded = bounded || quantile.Low != nil || quantile.High != nil
		if quantile.Low != nil && truth < time.Duration(*quantile.Low)-clockSlack {
			t.Errorf("quantile %g is truly %v, below its interval from %v", quantile.Q, truth, time.Duration(*quantile.Low))
		}
		if quantile.High != nil && truth > time.Duration(*quantile.High)+clockSlack {
			t.Errorf("quantile %g is truly %v, above its interval up to %v", quantile.Q, truth, time.Duration(*quantile.High))
		}
	}
	if !bounded {
		t.Error("no interval has a bound, so this shows nothing")
	}
}

func TestAStoppedInstanceHarmsNothingAndOwnsUp(t *testing.T) {
	needSpeed(t, "sends 30,000 flows a second")
	const stop, moreThanTheRing = 5 * time.Second, 150_000
	network := labtest.Lab(t)
	load, sh := newFlood(t, network.Near, true), newShell(t, network.Near)
	instance := sh.attach(floodDevice, "--kind", "rtt", "--sample", "1")
	if sh.answer().Incomplete {
		t.Error("the answer is incomplete before any loss")
	}

	must(t, instance.Process.Signal(syscall.SIGSTOP))
	spec := lab.Flow{Path: lab.Path{Delay: 2 * ms}, Writes: int(stop / ms), Interval: ms}
	truth := during(t, network, []lab.Flow{spec}, func() { load.send(moreThanTheRing, stop) })[0]
	must(t, instance.Process.Signal(syscall.SIGCONT))

	// The line loses nothing, but on a stalled machine TCP probes for a loss.
	if median := truth.Delays.Quantile(0.5); len(truth.Recoveries) > strays || median > 5*spec.Path.Delay {
		t.Errorf("%d segments needed a second copy, and a %v path took %v", len(truth.Recoveries), spec.Path.Delay, median)
	}
	top, counters := sh.answer(), sh.status().Counters
	t.Logf("%+v", counters)
	accounted := top.Samples + counters.RingFull + counters.Merged + counters.TableFull
	// One lost ACK stands for all the segments that were in flight. A resend and its ACK are two more packets to lose.
	if sent := uint64(load.sent + truth.Segments); accounted > sent+2*uint64(truth.Resent) || accounted+uint64(truth.MaxInFlight) < sent || counters.RingFull == 0 || !top.Incomplete {
		t.Errorf("%d of %d segments are accounted for, incomplete is %t: %+v", accounted, sent, top.Incomplete, counters)
	}
	wantText(t, sh.run("top"), "incomplete", "full ring")

	load.send(1000, 0)
	if gained := sh.answer().Samples - top.Samples; gained != 1000 {
		t.Errorf("%d of 1000 flows were timed after the stop", gained)
	}
}

// Every packet is sampled, which presses the tables and the summary hardest.
func TestHeavyFlowsKeepTheirTailUnderAMillionFlows(t *testing.T) {
	needSpeed(t, "sends a million flows")
	const steps, flowsPerStep, step = 20, 50_000, 200 * ms
	// A key alone, kept for each flow of the last three quarters, would be 28 MB.
	const allowedGrowth = 16 << 20
	t.Setenv("GOGC", "10") // or the garbage of the queries would look like growth
	stalling := lab.Flow{Path: lab.Path{Delay: 2 * ms, TailShare: 0.002, TailDelay: 30 * ms}, Writes: 15_000, Interval: ms / 3}
	heavy := []lab.Flow{stalling, {Path: lab.Path{Delay: 4 * ms}, Writes: 15_000, Interval: ms / 3, IPv6: true}}
	for name, answered := range map[string]bool{"answered": true, "unanswered": false} {
		t.Run(name, func(t *testing.T) {
			network := labtest.Lab(t)
			load, sh := newFlood(t, network.Near, answered), newShell(t, network.Near)
			instance := sh.attach(floodDevice, "--sample", "1")
			var memory []int
			truths := during(t, network, heavy, func() {
				eventually(func() bool { return sh.answer().Samples > 500 })
				for range steps {
					load.send(flowsPerStep, step)
					sh.answer() // drains the ring, which holds more than a step
					memory = append(memory, statusBytes(t, instance.Process.Pid, "RssAnon:"))
				}
			})

			top, counters := sh.answer("-q", "0.5,0.99"), sh.status().Counters
			t.Logf("%+v; resident bytes %d", counters, memory)
			for i, truth := range truths {
				setting{sample: 1}.checkFlow(t, top.row(t, truth.Key.String()), heavy[i], truth)
			}
			felt := float64(counters.TableFull + counters.Expired)
			if answered {
				felt = top.Total
			}
			if felt < 0.95*float64(load.sent) || top.Incomplete {
				t.Errorf("%.0f of %d flows left a trace, incomplete is %t", felt, load.sent, top.Incomplete)
			}
			if growth := slices.Max(memory) - slices.Max(memory[:steps/4]); growth > allowedGrowth {
				t.Errorf("memory grew by %d bytes after the first quarter of the flood", growth)
			}
		})
	}
}

func statusBytes(t testing.TB, pid int, field string) int {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	must(t, err)
	_, rest, _ := strings.Cut(string(status), field)
	var kilobytes int
	_, err = fmt.Sscan(rest, &kilobytes)
	must(t, err)
	return kilobytes << 10
}
