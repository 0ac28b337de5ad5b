package match_test

import (
	"slices"
	"testing"
	"time"

	"xdpquant/internal/capture/capturetest"
	"xdpquant/internal/capture/pcapfile"
	"xdpquant/internal/event"
	"xdpquant/internal/flow"
	"xdpquant/internal/match"
	"xdpquant/internal/sampling"
	"xdpquant/internal/wiretest"
)

// These tests are of what depends on where a packet is seen, and on what else is.

const mirror = event.Arrives | event.Leaves

var lookup = wiretest.Key(flow.UDP, "192.0.2.1:40000", "192.0.2.53:53")

func sampled(e *event.Event) { e.Limit /= 16 }

func accepted(e *event.Event) { e.Context |= event.ReceiverAccepted }

func TestAServerThatWasHeardCanBeSilent(t *testing.T) {
	l := newLive(t, match.Config{Host: machine{}}, flow.Response)
	l.see(0, event.Arrives, wiretest.DNS(lookup, false, 1))
	l.see(ms, event.Arrives, wiretest.DNS(lookup.Reverse(), true, 1), undrawn)
	l.see(2*ms, event.Arrives, wiretest.DNS(lookup, false, 2))
	l.want(lookup, "1, unanswered >30000")
}

func TestOnlyAnUnheardServersAnswersAreTakenToSkipTheHook(t *testing.T) {
	key := clients[0]
	for name, test := range map[string]struct {
		host   machine
		before func(live)
	}{
		"it is this host":                {machine{addresses: []flow.Addr{key.Dst}}, func(live) {}},
		"another of its clients is seen": {before: func(l live) { l.askOnce(otherPort(key, 50000)) }},
	} {
		l := newLive(t, match.Config{Host: test.host}, flow.Response)
		test.before(l)
		l.see(2*ms, event.Arrives, segment(key, 1, 100, 1))
		l.see(9*ms, event.Arrives, segment(key, 101, 0, 500))
		if slices.ContainsFunc(l.Records, func(r flow.Record) bool { return r.Traits&flow.OneWay != 0 }) {
			t.Errorf("%s: %+v", name, l.Records)
		}
	}
}

func TestOnlyAnUnsampledMirrorTellsThatItLacksAnACK(t *testing.T) {
	key := clients[0]
	for name, test := range map[string]struct {
		side   event.Bits
		draw   func(*event.Event)
		missed uint64
	}{"a mirror": {mirror, func(*event.Event) {}, 1}, "a sampled one": {mirror, sampled, 0}, "a host": {event.Leaves, func(*event.Event) {}, 0}} {
		l := newLive(t, match.Config{}, flow.RTT)
		l.see(0, mirror, segment(key.Reverse(), 1, 10, 1), test.draw)
		l.see(ms, test.side, segment(key, 1, 100, 11), test.draw)
		if l.see(9*ms, test.side, segment(key, 101, 100, 500), test.draw); l.Missed != test.missed {
			t.Errorf("%s: %d missed, want %d", name, l.Missed, test.missed)
		}
	}
}

func TestOnlyAMirrorCanLoseSightOfARequest(t *testing.T) {
	key := clients[0]
	for _, test := range []struct {
		side  event.Bits
		kinds []flow.Kind
		want  int
	}{{mirror, []flow.Kind{flow.Response, flow.Network}, 0}, {mirror, []flow.Kind{flow.Response}, 1}, {event.Leaves, []flow.Kind{flow.Response, flow.Network}, 1}} {
		l := newLive(t, match.Config{}, test.kinds...)
		l.askOnce(key)
		l.Records = nil
		l.see(time.Second, test.side, segment(key, 101, 100, 11))
		if l.Finish(int64(time.Hour)); len(l.Records) != test.want {
			t.Errorf("%+v: %+v", test, l.Records)
		}
	}
}

func TestThePathIsNoPartOfALongWait(t *testing.T) {
	key := clients[0]
	for wait, want := range map[time.Duration]flow.Traits{349 * ms: 0, 350 * ms: flow.Unjudged} {
		l := newLive(t, match.Config{}, flow.Response, flow.Network)
		l.see(0, event.Leaves, segment(key, 1, 4, 1))
		l.see(100*ms, event.Arrives, segment(key.Reverse(), 1, 0, 5))
		if l.see(wait, event.Arrives, segment(key.Reverse(), 1, 10, 5), undrawn); l.Records[0].Traits&flow.Unjudged != want {
			t.Errorf("after %v: %+v", wait, l.Records)
		}
	}
}

func TestAPollerIsJudgedOnlyWhileNoOneIsServed(t *testing.T) {
	poller, other := clients[0], otherPort(clients[0], 50000)
	for isOtherServed, want := range map[bool]string{true: "2000 unjudged", false: "2000"} {
		l := newLive(t, match.Config{}, flow.Response)
		exchange := func(key flow.Key, turn uint32, at, wait time.Duration) {
			l.see(at, event.Leaves, segment(key, 1+100*turn, 100, 1+10*turn))
			l.see(at+wait, event.Arrives, segment(key.Reverse(), 1+10*turn, 10, 101+100*turn), undrawn)
		}
		for turn := range uint32(4) {
			exchange(other, turn, time.Duration(turn)*2*ms, ms)
		}
		exchange(poller, 0, time.Second, 2*time.Second)
		l.Sweep(int64(5 * time.Second))
		l.Records = nil
		if isOtherServed {
			exchange(other, 4, 4*time.Second, ms)
		}
		exchange(poller, 1, 3*time.Second, 2*time.Second)
		l.want(poller, want)
	}
}

func TestAHeldWaitOutlivesItsConnection(t *testing.T) {
	l, key := newLive(t, match.Config{}, flow.Response), clients[0]
	l.see(0, event.Leaves, segment(key, 1, 100, 1))
	l.see(2*time.Second, event.Arrives, segment(key.Reverse(), 1, 10, 101), undrawn)
	l.see(2100*ms, event.Arrives, wiretest.TCP(key.Reverse(), wiretest.Segment{Seq: 9000, Ack: 1, Flags: wiretest.SYN | wiretest.ACK}))
	l.want(key, "2000")
}

func TestAPopThatTheKernelGivesUpIsNoRequest(t *testing.T) {
	key := clients[0]
	for name, test := range map[string]struct {
		request []byte
		want    string
	}{"a command": {[]byte("*1\r\n$4\r\nPING\r\n"), "ambiguous overlapped"}, "a pop": {[]byte("*3\r\n$5\r\nBLPOP\r\n"), ""}} {
		t.Run(name, func(t *testing.T) {
			l, size := newLive(t, match.Config{}, flow.Response), len(test.request)
			l.see(0, event.Leaves, wiretest.TCP(key, wiretest.Segment{Seq: 1, Ack: 1, Flags: pushing, Payload: size, Start: test.request}), entry(awaited))
			l.see(ms, event.Leaves, segment(key, uint32(1+size), 0, 1), entry(event.Followed|event.Continued))
			l.want(key, test.want)
		})
	}
}

func TestWhatStandsWhenTheKernelStopsReporting(t *testing.T) {
	key, interim := clients[0], []byte("HTTP/1.1 100 Continue\r\n\r\n")
	for want, next := range map[string]struct {
		side  event.Bits
		frame []byte
	}{
		"1000 unjudged":      {event.Arrives, wiretest.TCP(key.Reverse(), wiretest.Segment{Seq: 1, Ack: 13, Flags: pushing, Payload: len(interim), Start: interim})},
		"ambiguous unjudged": {event.Leaves, wiretest.TCP(key, wiretest.Segment{Seq: 13, Ack: 1, Flags: wiretest.FIN | wiretest.ACK})},
	} {
		l := newLive(t, match.Config{}, flow.Response)
		l.see(0, event.Leaves, segment(key, 1, 12, 1), accepted)
		l.see(time.Second, next.side, next.frame, undrawn)
		l.see(2*time.Second, event.Leaves, segment(key, 13, 0, 1), entry(event.Followed|event.Continued))
		if got := wiretest.Describe(l.Records, key); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAFullRingFailsNoRequestAndNoSegment(t *testing.T) {
	key := clients[0]
	for lostAt, want := range map[time.Duration]string{ms - 1: "unanswered >30000, unanswered >30000", ms: ""} {
		l := newLive(t, match.Config{}, flow.RTT, flow.Response)
		l.see(ms, event.Leaves, segment(key, 1, 100, 1), accepted)
		l.see(time.Second, event.Leaves, segment(key, 1, 100, 1), accepted)
		l.NoteLoss(int64(lostAt))
		l.want(key, want)
	}
}

func TestOneResendIsAFailureOnlyOnAHostsOwnInterface(t *testing.T) {
	key := clients[0]
	for _, test := range []struct {
		side    event.Bits
		resends int
		want    string
	}{{event.Leaves, 1, "unanswered >30000"}, {event.Leaves, 0, ""}, {mirror, 1, ""}} {
		l := newLive(t, match.Config{Host: machine{}}, flow.RTT)
		for i := range 1 + test.resends {
			l.see(time.Duration(i)*time.Second, test.side, segment(key, 1, 100, 1))
		}
		l.want(key, test.want)
	}
}

func TestAnUploadIsDueNoAnswer(t *testing.T) {
	const long, silent = 32768, "unanswered >30000"
	key := clients[0]
	for context, want := range map[event.Context]string{event.ServerSilent | event.Long: "", event.ServerSilent: silent, event.Long: silent} {
		l := newLive(t, match.Config{}, flow.Response)
		l.see(0, event.Leaves, segment(key, 1, 100, 1), accepted, func(e *event.Event) { e.Context |= context })
		l.want(key, want)
	}
	for sent, want := range map[uint32]string{long: "", long - 1: silent} {
		l := newLive(t, match.Config{}, flow.Response)
		l.see(0, event.Leaves, segment(key, 1, 1400, 1), accepted)
		l.see(0, event.Leaves, segment(key, 1+sent, 100, 1))
		l.want(key, want)
	}
}

func TestACutRequestOrAnswerMarksItsRecord(t *testing.T) {
	key := clients[0]
	for _, bits := range [][2]event.Bits{{event.Cut, 0}, {0, event.Cut}, {0, 0}} {
		l := newLive(t, match.Config{}, flow.Response)
		l.see(0, event.Leaves|bits[0], segment(key, 1, 100, 1))
		if l.see(ms, event.Arrives|bits[1], segment(key.Reverse(), 1, 10, 101), undrawn); l.Records[0].Traits&flow.Cut != 0 != (bits[0] != bits[1]) {
			t.Errorf("%v: %+v", bits, l.Records)
		}
	}
}

func TestAnICMPErrorRefusesWhatItQuotes(t *testing.T) {
	const ethernet, quoted = 14, 40 // up to the end of a TCP or a DNS header
	key := clients[0]
	for name, test := range map[string]struct {
		key         flow.Key
		sent, quote []byte
		want        string
	}{
		"a SYN":      {key, wiretest.TCP(key, wiretest.Segment{Seq: 9, Flags: wiretest.SYN}), nil, "refused, refused"},
		"a request":  {key, segment(key, 1, 100, 1), nil, "refused, refused"},
		"other data": {key, segment(key, 1, 100, 1), segment(key, 101, 100, 1), ""},
		"an echo":    {wiretest.Key(flow.ICMP, "192.0.2.1:0", "192.0.2.9:0"), wiretest.Echo(key, false, 1, 2), nil, "refused"},
		"a query":    {lookup, wiretest.DNS(lookup, false, 1), nil, "refused"},
	} {
		l := newLive(t, match.Config{}, flow.RTT, flow.Response)
		if l.see(0, event.Leaves, test.sent); test.quote == nil {
			test.quote = test.sent
		}
		l.see(ms, event.Arrives, wiretest.Unreachable(test.key, test.quote, min(quoted, len(test.quote)-ethernet)), undrawn)
		if got := wiretest.Describe(l.Records, test.key); got != test.want {
			t.Errorf("%s: %q, want %q", name, got, test.want)
		}
	}
}

func TestWhatTellsTheServer(t *testing.T) {
	key := wiretest.Key(flow.TCP, "192.0.2.1:2000", "192.0.2.9:6379")
	for name, test := range map[string]struct {
		config match.Config
		before func(live)
	}{
		"--server-port":                  {match.Config{ServerPorts: []uint16{6379}}, func(live) {}},
		"another connection's handshake": {before: func(l live) { l.see(0, event.Leaves, segment(otherPort(key, 3000), 1, 100, 1), accepted) }},
	} {
		var found []uint64
		test.config.FoundServer = func(end uint64) { found = append(found, end) }
		l := newLive(t, test.config, flow.Response)
		test.before(l)
		if traits, isTimed := l.askOnce(key); !isTimed || traits != 0 || len(found) != 1 {
			t.Errorf("%s: %+v, and %d servers were found", name, l.Records, len(found))
		}
	}
}

func TestAServerIsLocalIfItsClientIsNot(t *testing.T) {
	key := clients[0]
	for _, test := range []struct {
		addresses []flow.Addr
		want      flow.Traits
	}{{[]flow.Addr{key.Dst}, flow.LocalServer}, {[]flow.Addr{key.Src, key.Dst}, 0}, {nil, 0}} {
		l := newLive(t, match.Config{Host: machine{addresses: test.addresses}}, flow.Response)
		if traits, _ := l.askOnce(key); traits&flow.LocalServer != test.want {
			t.Errorf("%+v: the traits are %b", test, traits)
		}
	}
}

func TestTransitKnowsItsServer(t *testing.T) {
	for name, test := range map[string]struct {
		key                  flow.Key
		flags                uint8
		context              event.Context
		srcIsServer, guessed bool
	}{
		"an answer":   {lookup, event.Reply, 0, true, false},
		"a query":     {lookup.Reverse(), event.Request, 0, false, false},
		"a handshake": {clients[0], event.ACK, event.SenderAccepted, true, false},
		"the ports":   {clients[0].Reverse(), event.ACK, 0, true, true},
	} {
		l := newLive(t, match.Config{}, flow.Transit)
		l.AddTransit(flow.Record{Key: test.key, Kind: flow.Transit}, test.flags, test.context)
		if r := l.Records[0]; r.SrcIsServer != test.srcIsServer || r.Traits&flow.Guessed != 0 != test.guessed {
			t.Errorf("%s: %+v", name, r)
		}
	}
}

func TestAFloodIsChargedToItsServerInItsOwnClass(t *testing.T) {
	key := clients[0]
	for name, test := range map[string]struct {
		frame func(i uint32) []byte
		class sampling.Class
		port  uint16
	}{
		"answers": {func(i uint32) []byte { return segment(key.Reverse(), 1+10*i, 10, 1) }, sampling.Data, key.DstPort},
		"queries": {func(i uint32) []byte { return wiretest.DNS(lookup, false, uint16(i)) }, sampling.Data, lookup.DstPort},
		"ACKs":    {func(i uint32) []byte { return segment(key, 1, 0, i) }, sampling.Timestamps, key.DstPort},
	} {
		governor := sampling.NewGovernor(sampling.MinBudget, sampling.Accuracy{}, 0)
		l := newLive(t, match.Config{Governor: governor}, flow.RTT, flow.Response)
		for i := range uint32(2000) {
			l.see(time.Duration(i)*time.Microsecond, event.Leaves, test.frame(i), func(e *event.Event) { e.Limit = event.Certain })
		}
		if plan, _ := governor.Steer(time.Second, time.Second); len(plan[test.class].Limits) != 1 || plan[test.class].Limits[0].Port != test.port {
			t.Errorf("%s: the plan is %+v", name, plan)
		}
	}
}

func TestMergedTimingsKeepAllTheirWeight(t *testing.T) {
	const segments, payload, headers = 40, 100, 40
	key, frames := clients[0], []pcapfile.Frame{}
	for i := range uint32(segments) {
		frames = append(frames, capturetest.Ethernet(0, segment(key, 1+payload*i, payload, 1)))
	}
	frames = append(frames, capturetest.Ethernet(ms, segment(key.Reverse(), 1, 0, 1+payload*segments)))
	m := run(t, match.Config{Kinds: []flow.Kind{flow.RTT}, Room: match.Room{Ways: 1, Connections: 1, Slots: 4, SharedSlots: 64}}, frames)
	var packets, bytes float64
	for _, r := range m.Records {
		packets, bytes = packets+r.Packets, bytes+r.Bytes
	}
	if len(m.Records) > 4 || packets != segments || bytes != segments*(payload+headers) {
		t.Errorf("%d records of %g packets and %g bytes", len(m.Records), packets, bytes)
	}
}
