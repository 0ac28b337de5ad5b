package match_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"xdpquant/internal/capture/capturetest"
	"xdpquant/internal/capture/pcapfile"
	"xdpquant/internal/flow"
	"xdpquant/internal/match"
	"xdpquant/internal/wiretest"
)

func TestWhatACaptureLacksIsNoTrouble(t *testing.T) {
	key, query := clients[0], wiretest.Key(flow.UDP, "192.0.2.1:40000", "192.0.2.9:53")
	asks := func(at time.Duration, seq, ack uint32) pcapfile.Frame {
		return capturetest.Ethernet(at, segment(key, seq, 100, ack))
	}
	answers := func(at time.Duration, seq uint32, payload int, ack uint32) pcapfile.Frame {
		return capturetest.Ethernet(at, segment(key.Reverse(), seq, payload, ack))
	}
	served := []pcapfile.Frame{asks(0, 1, 1), answers(2*ms, 1, 100, 101)}
	bareACK := answers(3*ms, 101, 0, 101)
	inFlight := func(count uint32) (frames []pcapfile.Frame) {
		for i := range count {
			frames = append(frames, asks(10*ms, 101+100*i, 101))
		}
		return append(frames, answers(900*ms, 101, 0, 101+100*count))
	}
	for name, test := range map[string]struct {
		kind   flow.Kind
		frames []pcapfile.Frame
		want   string
		missed uint64
	}{
		"an answer":                      {flow.RTT, []pcapfile.Frame{bareACK, asks(10*ms, 101, 101), asks(900*ms, 201, 201), answers(902*ms, 201, 100, 301)}, "2, 2", 1},
		"no answer":                      {flow.RTT, []pcapfile.Frame{bareACK, asks(10*ms, 101, 101), asks(900*ms, 201, 101), answers(902*ms, 101, 100, 301)}, "2, 892, 2", 0},
		"all bare ACKs":                  {flow.RTT, []pcapfile.Frame{asks(10*ms, 101, 101), answers(211*ms, 101, 100, 201)}, "2", 1},
		"those, but none was due yet":    {flow.RTT, []pcapfile.Frame{asks(10*ms, 101, 101), answers(210*ms, 101, 100, 201)}, "2, 200", 0},
		"the ACKs of 65 segments":        {flow.RTT, inFlight(65), "2", 65},
		"none of 64":                     {flow.RTT, inFlight(64), "2" + strings.Repeat(", 890", 64), 0},
		"the rest of a connection":       {flow.Response, []pcapfile.Frame{asks(10*ms, 101, 101)}, "2", 0},
		"an answer that is acknowledged": {flow.Response, []pcapfile.Frame{asks(10*ms, 101, 101), answers(11*ms, 101, 0, 201), capturetest.Ethernet(13*ms, segment(key, 201, 0, 201))}, "2", 0},
		"only an answer":                 {flow.Response, []pcapfile.Frame{asks(10*ms, 101, 101), answers(11*ms, 101, 0, 201)}, "2, unanswered >30000", 0},
	} {
		m := run(t, match.Config{Kinds: []flow.Kind{test.kind}}, slices.Concat(served, test.frames))
		if got := wiretest.Describe(m.Records, key); got != test.want || m.Missed != test.missed {
			t.Errorf("%s: %q and %d missed, want %q and %d", name, got, m.Missed, test.want, test.missed)
		}
	}
	// Only a capture or the server's host sees a large message that no request waits for.
	for pause, want := range map[time.Duration]string{251 * ms: "2, 1200", 260 * ms: "2, 1200 unjudged"} {
		short := func(at time.Duration, seq, ack uint32) pcapfile.Frame {
			return capturetest.Ethernet(at, segment(key, seq, 36, ack))
		}
		m := run(t, match.Config{Kinds: []flow.Kind{flow.Response}}, []pcapfile.Frame{
			short(0, 1, 1), answers(2*ms, 1, 1400, 37), answers(pause, 1401, 1400, 37), short(300*ms, 37, 2801), answers(1500*ms, 2801, 1400, 73),
		})
		if got := wiretest.Describe(m.Records, key); got != want {
			t.Errorf("after a pause of %v: %q, want %q", pause, got, want)
		}
	}
	for want, before := range map[string][]pcapfile.Frame{"ambiguous one-way": nil, "unanswered >30000": served} {
		m := run(t, match.Config{Kinds: []flow.Kind{flow.Response}}, append(slices.Clone(before), capturetest.Ethernet(5*ms, wiretest.DNS(query, false, 1))))
		if got := wiretest.Describe(m.Records, query); got != want {
			t.Errorf("a lone query is %q, want %q", got, want)
		}
	}
}
