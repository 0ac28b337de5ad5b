package capture

import (
	"path/filepath"
	"slices"
	"testing"
	"time"

	"xdpquant/internal/capture/capturetest"
	"xdpquant/internal/flow"
)

// latenciesByFrame leaves out TCP's response times, which tshark does not have.
func latenciesByFrame(t *testing.T, path string) (latencies [][]time.Duration) {
	matcher := NewMatcher(Config{Timeout: flow.DefaultTimeout, Kinds: flow.DefaultKinds()}, seed)
	for _, frame := range capturetest.Frames(t, path) {
		matcher.Records = matcher.Records[:0]
		matcher.Observe(&frame)
		var stopped []time.Duration
		for _, record := range matcher.Records {
			if record.Outcome == flow.Answered && record.Kind == flow.RTT || record.Precision == flow.Exact && record.Key.Proto == flow.UDP {
				stopped = append(stopped, record.Latency)
			}
		}
		latencies = append(latencies, stopped)
	}
	return latencies
}

func TestSamplesAgreeWithTshark(t *testing.T) {
	paths := capturetest.Real(t)
	capturetest.RequireTshark(t)
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			rows, ours := tsharkRows(t, path), latenciesByFrame(t, path)
			if len(rows) != len(ours) {
				t.Fatalf("read %d frames, and tshark %d", len(ours), len(rows))
			}
			tally := compareWithTshark(t, rows, ours)
			if t.Log(tally); tally["equal"] == 0 {
				t.Error("nothing was compared")
			}
		})
	}
}

func compareWithTshark(t *testing.T, rows []*row, ours [][]time.Duration) map[string]int {
	ends := func(r *row) [2]string { return [2]string{min(r.from, r.to), max(r.from, r.to)} }
	connections := map[[2]string]connection{}
	for _, r := range rows {
		if !r.isQuote() {
			connections[ends(r)] = append(connections[ends(r)], r)
		}
	}
	tally, used := map[string]int{}, map[*row]bool{}
	count := func(side, rule string, r *row, latency time.Duration) {
		if tally[side+": "+rule]++; rule == "" {
			t.Errorf("frame %d: no rule explains %v, which is %s (%+v)", r.index+1, latency, side, *r)
		}
	}
	for i, r := range rows {
		latencies := ours[i]
		if same := slices.Index(latencies, r.value); r.start >= 0 && same >= 0 {
			latencies, used[rows[r.start]] = slices.Delete(latencies, same, same+1), true
			tally["equal"]++
		} else if r.start >= 0 {
			count("only theirs", connections[ends(r)].whyOnlyTheirs(rows[r.start], r), r, r.value)
		}
		for _, latency := range latencies {
			count("only ours", connections[ends(r)].whyOnlyOurs(r, latency, used), r, latency)
		}
	}
	return tally
}
