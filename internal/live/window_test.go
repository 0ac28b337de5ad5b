package live

import (
	"errors"
	"strings"
	"testing"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/squad"
	"xdpquant/internal/stats"
	"xdpquant/internal/summary"
	"xdpquant/internal/summary/outcomes"
)

type testClock struct{ elapsed, step time.Duration }

func (c *testClock) Elapsed() time.Duration { return c.elapsed }
func (c *testClock) Wall() time.Time        { return time.Unix(1.8e9, 0).Add(c.elapsed + c.step) }

// rig is an instance with a clock and a ring that the test controls.
type rig struct {
	testClock
	t    *testing.T
	live *Live
	lost uint64
}

func (*rig) Flush() {}

func (*rig) Pending() flow.Pending { return flow.Pending{} }

func (r *rig) Status() (status stats.Probe, _ error) {
	status.Counters.RingFull = r.lost
	return status, nil
}

func newRig(t *testing.T, window time.Duration) *rig {
	r := &rig{t: t}
	m, err := summary.New(summary.Config{
		Kinds: flow.DefaultKinds(), Groupings: []flow.Grouping{flow.ByFlow}, Weight: query.Packets, Window: window, Clock: r,
		Summary: squad.Config{Theta: 0.05, Epsilon: 0.05, Delta: 0.01, Seed: 1},
	})
	if err != nil {
		t.Fatal(err)
	}
	r.live = &Live{Monitor: m, Source: r, Now: r.Wall}
	return r
}

// send has a port send ten records a second, all of one latency.
func (r *rig) send(port uint16, latency, length time.Duration) {
	for range length / (100 * time.Millisecond) {
		r.live.Monitor.Add([]flow.Record{{Key: flow.Key{Proto: flow.TCP, SrcPort: port}, Latency: latency, Packets: 1, Inclusion: 1}})
		r.elapsed += 100 * time.Millisecond
	}
}

func (r *rig) ask(last time.Duration) query.Result {
	r.t.Helper()
	result, err := r.live.Top(r.t.Context(), query.Query{Last: last, Quantiles: []float64{0.5}})
	if err != nil {
		r.t.Fatal(err)
	}
	return result
}

func TestSlowFlowShowsAndThenLeaves(t *testing.T) {
	r := newRig(t, summary.DefaultWindow)
	r.send(1, time.Millisecond, 10*time.Minute)
	r.send(1, time.Second, 90*time.Second)
	if recent, all := r.ask(time.Minute).Flows[0], r.ask(0).Flows[0]; recent.Quantiles[0].Value != 1e9 || all.Quantiles[0].Value != 1e6 {
		t.Errorf("medians are %v lately and %v in all, want 1 s and 1 ms", recent.Quantiles[0].Value, all.Quantiles[0].Value)
	}
	r.send(2, time.Millisecond, 14*time.Minute)
	if flows := r.ask(0).Flows; len(flows) != 2 || flows[1].Quantiles[0].Value != 1e9 {
		t.Errorf("within the window got %+v, want the slow flow too", flows)
	}
	r.send(2, time.Millisecond, time.Minute)
	if flows := r.ask(0).Flows; len(flows) != 1 || flows[0].Quantiles[0].Value != 1e6 {
		t.Errorf("after the window got %+v, want only the fast flow", flows)
	}
	r.elapsed += summary.DefaultWindow
	if result := r.ask(0); len(result.Flows) != 0 || result.Total != 0 {
		t.Errorf("after a silent window got %+v, want nothing", result)
	}
}

func TestSpanIsWhatWasCountedWhateverTheWallClock(t *testing.T) {
	r := newRig(t, summary.DefaultWindow)
	for i := range 60 {
		r.step = time.Duration(i%3-1) * 1000 * time.Hour
		r.send(1, 1, 37*time.Second)
		for _, last := range []time.Duration{time.Second, time.Minute, 200 * time.Second, summary.DefaultWindow} {
			result := r.ask(last)
			span := result.Span
			length := span.To.Sub(span.From)
			if (length-min(last, r.elapsed)).Abs() > time.Minute || length.Seconds() != span.Seconds || !span.To.Equal(r.Wall()) || result.Total != 10*span.Seconds {
				t.Fatalf("at %s the last %s has %v records and the span %+v", r.elapsed, last, result.Total, span)
			}
		}
	}
	parts, span, err := r.live.Monitor.Parts(t.Context())
	if total := outcomes.TopOf(squad.DefaultConfig(), parts[0].Digests, outcomes.Selection[flow.Key]{}).Total; err != nil || total != 10*span.Seconds || span.Seconds < 840 {
		t.Errorf("the parts have %v records in %+v, error %v", total, span, err)
	}
}

func TestLossMarksOnlyItsOwnTime(t *testing.T) {
	r := newRig(t, summary.DefaultWindow)
	r.elapsed, r.lost = 90*time.Second, 7
	r.ask(0)
	r.elapsed = 5 * time.Minute
	if recent, all := r.ask(time.Minute), r.ask(0); recent.Incomplete || !all.Incomplete || all.Lost != 7 {
		t.Errorf("lost %d lately and %d in all, want 0 and 7", recent.Lost, all.Lost)
	}
	r.elapsed, r.lost = 17*time.Minute, 9
	if all := r.ask(0); all.Lost != 2 {
		t.Errorf("lost %d, want only the 2 in the window", all.Lost)
	}
}

func TestWindowLimits(t *testing.T) {
	for window, want := range map[time.Duration]string{0: "--window 0", time.Minute: "remembers only 1m0s"} {
		_, err := newRig(t, window).live.Top(t.Context(), query.Query{Last: time.Hour})
		if !errors.As(err, new(query.NotKeptError)) || !strings.Contains(err.Error(), want) {
			t.Errorf("window %s: got %v, want %q", window, err, want)
		}
	}
	r := newRig(t, 0)
	r.send(1, 1, time.Second)
	r.elapsed = 1000 * time.Hour
	if result := r.ask(0); result.Total != 10 || result.Span.Seconds != 3.6e6 {
		t.Errorf("with no window got %v records in %+v", result.Total, result.Span)
	}
	config := r.live.Monitor.Config()
	for _, config.Window = range []time.Duration{-time.Hour, time.Second} {
		if config.Validate() == nil {
			t.Errorf("a window of %s passed", config.Window)
		}
	}
}
