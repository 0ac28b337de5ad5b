package match_test

import (
	"cmp"
	"math"
	"slices"
	"testing"
	"time"

	"xdpquant/internal/capture/capturetest"
	"xdpquant/internal/capture/packet"
	"xdpquant/internal/event"
	"xdpquant/internal/flow"
	"xdpquant/internal/match"
	"xdpquant/internal/sampling"
	"xdpquant/internal/wiretest"
)

const (
	ms      = time.Millisecond
	pushing = wiretest.ACK | wiretest.PSH
	// awaited is what the kernel says of a connection whose sender's request waits.
	awaited = event.Followed | event.Continued | event.Asks
)

// machine is a match.Host.
type machine struct {
	addresses []flow.Addr
	listeners []uint16
}

func (m machine) Has(address flow.Addr) bool            { return slices.Contains(m.addresses, address) }
func (m machine) Listens(_ flow.Addr, port uint16) bool { return slices.Contains(m.listeners, port) }
func (machine) IsAttached(uint32) bool                  { return false }

// live feeds Observe with events as the kernel would make them.
type live struct {
	*testing.T
	*match.Matcher
}

func newLive(t *testing.T, config match.Config, kinds ...flow.Kind) live {
	config.Kinds, config.Room, config.Timeout, config.SeenOnce = kinds, match.LiveRoom(1), cmp.Or(config.Timeout, flow.DefaultTimeout), true
	return live{t, match.New(config)}
}

// see reports a frame on interface 7. It is drawn with p = 1, unless a change says otherwise.
func (l live) see(at time.Duration, side event.Bits, frame []byte, changes ...func(*event.Event)) {
	var e event.Event
	if captured := capturetest.Ethernet(0, frame); packet.Parse(&captured, nil, &e) != packet.Parsed {
		l.Fatalf("%x is not parsed", frame)
	}
	e.Time, e.Bits, e.Segments, e.Point = int64(at), e.Bits|side, 1, 7<<2|uint32(side)
	if e.End() != e.Seq || e.Key.Proto != flow.TCP {
		e.Limit = event.Certain
	}
	for _, change := range changes {
		change(&e)
	}
	l.Observe(&e)
}

func (l live) want(key flow.Key, want string) {
	l.Helper()
	l.Finish(int64(time.Hour))
	if got := wiretest.Describe(l.Records, key); got != want {
		l.Errorf("got %q, want %q", got, want)
	}
}

func undrawn(e *event.Event) { e.Limit = 0 }

func entry(bits event.Entry) func(*event.Event) { return func(e *event.Event) { e.Entry = bits } }

func segment(key flow.Key, seq uint32, payload int, ack uint32) []byte {
	flags := wiretest.ACK
	if payload > 0 {
		flags = pushing
	}
	return wiretest.TCP(key, wiretest.Segment{Seq: seq, Ack: ack, Flags: flags, Payload: payload})
}

func otherPort(key flow.Key, port uint16) flow.Key {
	key.SrcPort = port
	return key
}

func TestARecordWeighsTheInverseOfItsChance(t *testing.T) {
	l, key := newLive(t, match.Config{}, flow.RTT, flow.Response), clients[0]
	l.see(0, event.Leaves, segment(key, 1, 3000, 1), func(e *event.Event) { e.Limit, e.Segments, e.Bytes = event.Certain/16, 3, 3120 })
	l.see(5*ms, event.Arrives, segment(key.Reverse(), 1, 10, 3001), undrawn)
	for i, want := range [][3]float64{{48, 16 * 3120, 1.0 / 16}, {16, 16 * 1040, 1.0 / 16}} {
		if r := l.Records[i]; [3]float64{r.Packets, r.Bytes, r.Inclusion} != want || r.Latency != 5*ms {
			t.Errorf("%v: %+v, want %v", r.Kind, r, want)
		}
	}
}

func TestAnEvictionMovesTheLosersWeightToTheWinner(t *testing.T) {
	holder, newcomer := clients[0], otherPort(clients[0], 50000)
	for _, newcomerWins := range []bool{true, false} {
		l := newLive(t, match.Config{}, flow.RTT)
		l.see(0, event.Leaves, segment(holder, 1, 10, 1), func(e *event.Event) { e.Slot = 5 })
		l.see(ms, event.Leaves, segment(newcomer, 1, 10, 1), func(e *event.Event) {
			if e.Slot, e.Shares = 5, 3; !newcomerWins {
				e.Limit, e.Entry = 0, event.Lost
			}
		})
		l.see(2*ms, event.Arrives, segment(holder.Reverse(), 1, 0, 11))
		l.see(2*ms, event.Arrives, segment(newcomer.Reverse(), 1, 0, 11))
		// The newcomer had one chance in four.
		winner, weight := holder, 4.0/3
		if newcomerWins {
			winner, weight = newcomer, 4
		}
		if len(l.Records) != 1 || l.Records[0].Key != winner || math.Abs(l.Records[0].Packets-weight) > 1e-9 || l.Counters.Evictions != 1 || l.Counters.TableFull != 1 {
			t.Errorf("the newcomer wins: %t: %+v, %+v", newcomerWins, l.Records, l.Counters)
		}
	}
}

func TestAQueryThatKeepsItsPlaceGainsWeight(t *testing.T) {
	l, key := newLive(t, match.Config{}, flow.Response), wiretest.Key(flow.UDP, "192.0.2.1:40000", "192.0.2.9:53")
	l.see(0, event.Leaves, wiretest.DNS(key, false, 1))
	l.see(ms, event.Leaves, wiretest.DNS(key, false, 2), func(e *event.Event) { e.Shares, e.Limit, e.Entry = 1, 0, event.Lost })
	l.see(2*ms, event.Arrives, wiretest.DNS(key.Reverse(), true, 1), undrawn)
	if len(l.Records) != 1 || l.Records[0].Packets != 2 {
		t.Errorf("got %+v, want one of weight 2", l.Records)
	}
}

func TestTheKernelsNewsEndsAWait(t *testing.T) {
	key := clients[0]
	for news, want := range map[event.Entry]string{
		awaited:                          "20",
		event.Followed | event.Continued: "ambiguous overlapped", // It will report no answer.
		event.Followed | event.Asks:      "",                     // It may have missed one.
	} {
		l := newLive(t, match.Config{}, flow.Response)
		l.see(0, event.Leaves, segment(key, 1, 100, 1), entry(awaited))
		l.see(ms, event.Leaves, segment(key, 101, 0, 1), entry(news))
		l.see(20*ms, event.Arrives, segment(key.Reverse(), 1, 10, 101), undrawn)
		l.want(key, want)
	}
}

func TestAFullRingMakesNoFailure(t *testing.T) {
	key := wiretest.Key(flow.UDP, "192.0.2.1:40000", "192.0.2.9:53")
	for lostAt, want := range map[time.Duration]string{ms - 1: "unanswered >30000", ms: ""} {
		l := newLive(t, match.Config{}, flow.Response)
		l.see(ms, event.Leaves, wiretest.DNS(key, false, 1))
		l.NoteLoss(int64(lostAt))
		l.want(key, want)
	}
}

func TestATimingThatIsCutOffMustHaveWaitedLong(t *testing.T) {
	key := wiretest.Key(flow.UDP, "192.0.2.1:40000", "192.0.2.9:53")
	for _, test := range []struct {
		answers       uint16
		usual, waited time.Duration
		unanswered    bool
	}{
		{15, 20 * ms, 999 * ms, false}, {15, 20 * ms, 1000 * ms, true},
		{16, 20 * ms, 79 * ms, false}, {16, 20 * ms, 80 * ms, true}, {16, ms, 49 * ms, false}, {16, ms, 50 * ms, true},
	} {
		l := newLive(t, match.Config{}, flow.Response)
		for id := range test.answers {
			l.see(0, event.Leaves, wiretest.DNS(key, false, id))
			l.see(test.usual, event.Arrives, wiretest.DNS(key.Reverse(), true, id), undrawn)
		}
		l.see(time.Second, event.Leaves, wiretest.DNS(key, false, 999))
		if l.Finish(int64(time.Second + test.waited)); len(l.Records) > int(test.answers) != test.unanswered {
			t.Errorf("%+v: %d records", test, len(l.Records))
		}
	}
}

func TestAQueryThatComesAgain(t *testing.T) {
	key := wiretest.Key(flow.UDP, "192.0.2.1:40000", "192.0.2.9:53")
	for after, want := range map[time.Duration]string{99 * ms: "200 overlapped, 101", 100 * ms: "resent 200"} {
		l := newLive(t, match.Config{}, flow.Response)
		l.see(0, event.Leaves, wiretest.DNS(key, false, 1))
		l.see(after, event.Leaves, wiretest.DNS(key, false, 1), entry(event.Continued))
		l.see(200*ms, event.Arrives, wiretest.DNS(key.Reverse(), true, 1), undrawn)
		l.want(key, want)
	}
}

func TestTheHostTellsWhichEndServes(t *testing.T) {
	key := wiretest.Key(flow.TCP, "192.0.2.1:2000", "192.0.2.9:6379")
	for name, test := range map[string]struct {
		host    machine
		records int
	}{"the lower port": {machine{}, 0}, "a listener": {machine{listeners: []uint16{6379}}, 1}} {
		l := newLive(t, match.Config{Host: test.host}, flow.Response)
		l.see(0, event.Arrives, segment(key, 1, 100, 1))
		l.see(ms, event.Leaves, segment(key.Reverse(), 1, 10, 101), undrawn)
		if len(l.Records) != test.records || test.records > 0 && l.Records[0].Traits != 0 {
			t.Errorf("%s: %+v", name, l.Records)
		}
	}
}

func TestOnlyAMergedPacketThatEndsFullTimesTheNetwork(t *testing.T) {
	key := clients[0]
	for bits, want := range map[event.Bits]string{event.EndsFull: "40", 0: ""} {
		l := newLive(t, match.Config{}, flow.Network)
		l.see(0, event.Leaves|bits, segment(key, 1, 3000, 1), func(e *event.Event) { e.Segments = 3 })
		l.see(40*ms, event.Arrives, segment(key.Reverse(), 1, 0, 3001))
		l.want(key, want)
	}
}

func TestAProbeThatArrivesBehindItsRequestIsNoResend(t *testing.T) {
	key := clients[0]
	for after, want := range map[time.Duration]string{199 * ms: "300", 200 * ms: "resent 300"} {
		l := newLive(t, match.Config{}, flow.Response)
		l.see(0, event.Arrives, segment(key, 1, 100, 1))
		l.see(after, event.Arrives, segment(key, 1, 100, 1))
		l.see(300*ms, event.Leaves, segment(key.Reverse(), 1, 10, 101), undrawn)
		l.want(key, want)
	}
}

func TestAnAnswerThatCameEarlyIsNotAwaited(t *testing.T) {
	query := wiretest.Key(flow.UDP, "192.0.2.1:40000", "192.0.2.9:53")
	l := newLive(t, match.Config{}, flow.RTT, flow.Response)
	l.see(0, mirror, wiretest.DNS(query, false, 1), entry(event.AckedEarly|event.AnsweredEarly))
	l.see(0, mirror, segment(clients[0], 1, 100, 1), entry(event.AckedEarly|event.AnsweredEarly))
	l.see(0, mirror, segment(clients[1], 1, 100, 1), entry(event.AckedEarly))
	l.see(9*ms, mirror, segment(clients[1].Reverse(), 1, 10, 101), undrawn)
	l.want(query, "ambiguous")
	l.want(clients[0], "ambiguous, ambiguous")
	l.want(clients[1], "ambiguous, 9")
}

func TestAnswersThatSkipTheHookAreNoFailure(t *testing.T) {
	const silent, hidden = "unanswered >30000", "ambiguous one-way"
	query, web := wiretest.Key(flow.UDP, "192.0.2.1:40000", "192.0.2.53:53"), clients[0]
	probe := func(l live) { l.see(0, event.Leaves, segment(otherPort(web, 9).Reverse(), 1, 0, 1)) }
	for name, test := range map[string]struct {
		host  machine
		other func(live)
		want  string
	}{
		"nothing ever leaves":     {other: func(live) {}, want: hidden},
		"something does":          {other: probe, want: silent},
		"the server is this host": {machine{addresses: []flow.Addr{query.Dst}}, func(live) {}, silent},
		"the client asks again": {other: func(l live) {
			l.see(time.Second, event.Arrives, wiretest.DNS(query, false, 1), entry(event.Continued))
		}, want: silent},
		"TCP shows that answers are skipped": {other: func(l live) {
			probe(l)
			l.see(ms, event.Arrives, segment(web, 1, 100, 1), entry(awaited))
			l.see(2*ms, event.Arrives, segment(web, 101, 100, 500), entry(awaited))
			l.want(web, hidden)
		}, want: hidden},
	} {
		t.Run(name, func(t *testing.T) {
			l := newLive(t, match.Config{Host: test.host}, flow.Response)
			l.see(0, event.Arrives, wiretest.DNS(query, false, 1))
			test.other(l)
			l.want(query, test.want)
		})
	}
}

// With one sample of each connection, only the service's habits can speak.
func TestASampledWaitIsJudgedByItsSize(t *testing.T) {
	const request, confirmation = 40, 21
	l, port := newLive(t, match.Config{}, flow.Response), uint16(40000)
	ask := func(size int, wait time.Duration) flow.Traits {
		port++
		key, at := otherPort(clients[0], port), time.Duration(port-40000)*time.Minute
		l.see(at, event.Leaves, segment(key, 1, size, 1), func(e *event.Event) { e.Limit /= 16 })
		l.see(at+wait, event.Arrives, segment(key.Reverse(), 1, 10, uint32(1+size)), undrawn)
		return l.Records[len(l.Records)-1].Traits & flow.Unjudged
	}
	ask(request, ms)
	if ask(request, 5*time.Second) != 0 || ask(confirmation, 5*time.Second) == 0 || ask(500, 5*time.Second) != 0 {
		t.Errorf("want only the confirmation unjudged: %+v", l.Records)
	}
}

// The second piece of a split TLS alert looks like any data, and may be the first that a sample shows of its service.
func TestASampledLastWordIsNoRequest(t *testing.T) {
	const piece = 14
	for _, c := range []struct {
		size    int
		context event.Context
		want    string
	}{{piece, 0, ""}, {piece, event.ServerSilent, "unanswered >1"}, {500, 0, "unanswered >1"}} {
		l, key := newLive(t, match.Config{}, flow.Response), clients[0]
		l.see(0, event.Leaves, segment(key, 1, c.size, 1), func(e *event.Event) {
			e.Limit, e.Context = e.Limit/16, e.Context|c.context|event.Young|event.ReceiverAccepted
		})
		l.see(ms, event.Arrives, wiretest.TCP(key.Reverse(), wiretest.Segment{Seq: 1, Ack: 1, Flags: wiretest.ACK | wiretest.FIN}), undrawn)
		l.want(key, c.want)
	}
}

func TestAFirstLongWaitIsNotHeldForLong(t *testing.T) {
	l, key := newLive(t, match.Config{}, flow.Response), clients[0]
	l.see(0, event.Leaves, segment(key, 1, 100, 1))
	l.see(2*time.Second, event.Arrives, segment(key.Reverse(), 1, 10, 101), undrawn)
	for _, step := range []struct {
		at      time.Duration
		records int
	}{{3249 * ms, 0}, {3251 * ms, 1}} {
		if l.Sweep(int64(step.at)); len(l.Records) != step.records {
			t.Errorf("at %v: %+v", step.at, l.Records)
		}
	}
}

func TestAWellKnownPortTellsTheConfirmationsUnderTLS(t *testing.T) {
	for port, want := range map[uint16]string{5671: "10", 5672: "10, 100"} {
		l, key := newLive(t, match.Config{}, flow.Response), clients[0]
		key.DstPort = port
		sealed := func(key flow.Key, seq uint32, plaintext int, ack uint32) []byte {
			record := wiretest.Record(23, plaintext+17)
			return wiretest.TCP(key, wiretest.Segment{Seq: seq, Ack: ack, Flags: pushing, Payload: len(record), Start: record})
		}
		l.see(0, event.Leaves, sealed(key, 1, 78, 1))
		l.see(10*ms, event.Arrives, sealed(key.Reverse(), 1, 78, 101), undrawn)
		l.see(20*ms, event.Leaves, sealed(key, 101, 21, 101))
		l.see(120*ms, event.Arrives, sealed(key.Reverse(), 101, 78, 144), undrawn)
		l.want(key, want)
	}
}

func TestTheRestOfARecordIsOfItsPortsProtocol(t *testing.T) {
	for port, want := range map[uint16]string{5671: "ambiguous unjudged", 5672: "unanswered >30000"} {
		l, key := newLive(t, match.Config{}, flow.Response), clients[0]
		key.DstPort = port
		l.askOnce(key)
		l.Records = nil
		l.see(time.Second, event.Leaves, wiretest.TCP(key, wiretest.Segment{Seq: 101, Ack: 11, Flags: wiretest.ACK, Payload: 1400, Start: wiretest.Record(23, 1995)[:1400]}))
		l.see(time.Second, event.Leaves, segment(key, 1501, 600, 11))
		l.want(key, want)
	}
}

func TestTheGovernorIsChargedInThePacketsOwnClass(t *testing.T) {
	const draws = 2000
	governor := sampling.NewGovernor(sampling.MinBudget, sampling.Accuracy{}, 0)
	l := newLive(t, match.Config{Governor: governor}, flow.RTT)
	for i := range uint16(draws) {
		l.see(time.Duration(i)*time.Microsecond, event.Leaves, wiretest.TCP(otherPort(clients[0], 1024+i), wiretest.Segment{Flags: wiretest.SYN}))
	}
	if plan, ended := governor.Steer(time.Second, time.Second); !ended || plan[sampling.Handshakes].Lowest() == 1 || plan[sampling.Data].Lowest() != 1 {
		t.Errorf("after a flood of SYNs, the plan is %+v", plan)
	}
}

func TestASecondAnswerShowsAPipelineUnlessARequestWentUnseen(t *testing.T) {
	const write = event.FullSized
	key := clients[0]
	for unseen, want := range map[uint32]string{0: "18, ambiguous overlapped", 100: "18"} {
		l := newLive(t, match.Config{}, flow.Response)
		l.see(0, event.Leaves, segment(key, 1, write, 1))
		l.see(2*ms, event.Leaves, segment(key, 1+write, write, 1))
		l.see(20*ms, event.Arrives, segment(key.Reverse(), 1, 50, 1+2*write), undrawn)
		l.see(40*ms, event.Arrives, segment(key.Reverse(), 51, 50, 1+2*write+unseen))
		l.want(key, want)
	}
}

// HTTP/2's window updates come so, while a body is sent whose end is not drawn.
func TestEqualDataThatFollowsNoAnswerShowsNoPipeline(t *testing.T) {
	const write = event.FullSized
	l, key := newLive(t, match.Config{}, flow.Response), clients[0]
	l.see(0, event.Leaves, segment(key, 1, write, 1))
	l.see(2*ms, event.Leaves, segment(key, 1+write, write, 1), undrawn)
	l.see(20*ms, event.Arrives, segment(key.Reverse(), 1, 35, 1+2*write))
	l.see(40*ms, event.Arrives, segment(key.Reverse(), 36, 35, 1+2*write))
	l.want(key, "")
}
