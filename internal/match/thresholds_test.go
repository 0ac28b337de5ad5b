package match_test

import (
	"fmt"
	"testing"
	"time"

	"xdpquant/internal/capture/capturetest"
	"xdpquant/internal/capture/packet"
	"xdpquant/internal/capture/pcapfile"
	"xdpquant/internal/event"
	"xdpquant/internal/flow"
	"xdpquant/internal/match"
	"xdpquant/internal/wiretest"
)

func TestHowLateACopyMayCome(t *testing.T) {
	key := clients[0]
	for _, c := range []struct {
		ipID   uint16
		point  uint32
		within time.Duration
	}{{0, 1, ms}, {9, 1, 100 * ms}, {9, 2, time.Second}} {
		for after, resends := range map[time.Duration]uint64{c.within: 0, c.within + 1: 1} {
			l := live{t, match.New(match.Config{Kinds: []flow.Kind{flow.RTT}, Room: match.LiveRoom(1), Timeout: flow.DefaultTimeout})}
			l.see(0, event.Leaves, segment(key, 1, 100, 1), func(e *event.Event) { e.IPID, e.Point = c.ipID, 1 })
			l.see(after, event.Leaves, segment(key, 1, 100, 1), func(e *event.Event) { e.IPID, e.Point = c.ipID, c.point })
			if l.Counters.Retransmitted != resends {
				t.Errorf("%+v: after %v there are %d resends, want %d", c, after, l.Counters.Retransmitted, resends)
			}
		}
	}
}

// askOnce returns the traits of a request's record, and whether its server was taken for that.
func (l live) askOnce(key flow.Key) (traits flow.Traits, isTimed bool) {
	l.Records = nil
	l.see(0, event.Leaves, segment(key, 1, 100, 1))
	l.see(ms, event.Arrives, segment(key.Reverse(), 1, 10, 101), undrawn)
	if len(l.Records) == 0 {
		return 0, false
	}
	return l.Records[0].Traits, true
}

func TestWhichLocalPortsAreAClients(t *testing.T) {
	key := wiretest.Key(flow.TCP, "192.0.2.1:1", "192.0.2.9:80")
	for port, isSure := range map[uint16]bool{511: false, 512: true, 1023: true, 1024: false, 32767: false, 32768: true} {
		l := newLive(t, match.Config{Host: machine{addresses: []flow.Addr{key.Src}}}, flow.Response)
		if traits, _ := l.askOnce(otherPort(key, port)); (traits&flow.Guessed == 0) != isSure {
			t.Errorf("port %d: the traits are %b, want sure = %t", port, traits, isSure)
		}
	}
}

func TestHowManyPeersMakeAServer(t *testing.T) {
	for _, c := range []struct{ clientPort, peers uint16 }{{10001, 3}, {10000, 8}} {
		l := newLive(t, match.Config{}, flow.Response)
		for peer := range c.peers {
			key := wiretest.Key(flow.TCP, fmt.Sprintf("192.0.2.%d:%d", 10+peer, c.clientPort), "192.0.2.9:50051")
			if _, isTimed := l.askOnce(key); isTimed != (peer+1 == c.peers) {
				t.Errorf("clients on port %d: with %d of them, timed is %t", c.clientPort, peer+1, isTimed)
			}
		}
	}
}

func TestANumberIsNewAfterManyOthers(t *testing.T) {
	key := wiretest.Key(flow.UDP, "192.0.2.1:40000", "192.0.2.9:53")
	for others, want := range map[uint16]flow.Outcome{255: flow.Resent, 256: flow.Unanswered} {
		l := newLive(t, match.Config{}, flow.Response)
		for id := range others + 1 {
			l.see(0, event.Leaves, wiretest.DNS(key, false, id))
		}
		l.see(time.Second, event.Leaves, wiretest.DNS(key, false, 0), entry(event.Continued))
		if l.see(time.Second, event.Arrives, wiretest.DNS(key.Reverse(), true, 0), undrawn); l.Records[0].Outcome != want {
			t.Errorf("after %d others: %+v, want %v", others, l.Records, want)
		}
	}
}

func TestAMessageThatTCPCannotDeliverHasFailed(t *testing.T) {
	key := clients[0]
	for resends, want := range map[int]string{1: "1, ambiguous unjudged", 2: "1, unanswered >30000"} {
		l := newLive(t, match.Config{}, flow.Response)
		l.askOnce(key)
		for i := range 1 + resends {
			l.see(time.Duration(1+i)*time.Second, event.Leaves, segment(key, 101, 4, 11))
		}
		l.want(key, want)
	}
}

func TestResendsOfTheOnlyDirectionThatPasses(t *testing.T) {
	for resends, want := range map[int]string{2: "", 3: "unanswered >30000 unacknowledged"} {
		var frames []pcapfile.Frame
		for i := range 1 + resends {
			frames = append(frames, capturetest.Ethernet(time.Duration(i)*time.Second, segment(clients[0], 1, 100, 1)))
		}
		if got := wiretest.Describe(run(t, match.Config{Kinds: []flow.Kind{flow.RTT}}, frames).Records, clients[0]); got != want {
			t.Errorf("with %d resends: %q, want %q", resends, got, want)
		}
	}
}

func TestATimeoutMayPassBeforeTCPResends(t *testing.T) {
	key := clients[0]
	for timeout, want := range map[time.Duration]string{4999 * ms: "1, unanswered >4999", 5 * time.Second: "1"} {
		l := newLive(t, match.Config{Timeout: timeout}, flow.RTT)
		l.askOnce(key)
		l.see(2*ms, event.Leaves, segment(key, 101, 100, 11))
		l.Sweep(int64(time.Minute))
		l.want(key, want)
	}
}

func TestHowFarBackAResendReaches(t *testing.T) {
	const start = 1 << 30
	for back, resends := range map[uint32]uint64{1<<27 - 1000: 1, 1<<27 + 1000: 0} {
		l := newLive(t, match.Config{}, flow.RTT)
		l.see(0, event.Leaves, segment(clients[0], start, 100, 1))
		if l.see(ms, event.Leaves, segment(clients[0], start-back, 100, 1)); l.Counters.Retransmitted != resends {
			t.Errorf("%d bytes back: %d resends, want %d", back, l.Counters.Retransmitted, resends)
		}
	}
}

func TestHowMuchAConnectionMaySkipBetweenFiles(t *testing.T) {
	for unseen, want := range map[uint32]bool{65536: false, 65537: true} {
		l, skipped := newLive(t, match.Config{}, flow.RTT), false
		l.see(0, event.Leaves, segment(clients[0], 1, 100, 1))
		l.NoteGap(int64(ms), false, func() { skipped = true })
		var next event.Event
		packet.Parse(new(capturetest.Ethernet(time.Second, segment(clients[0], 101+unseen, 100, 1))), nil, &next)
		if l.ObserveCapturedAt(&next, 0); skipped != want {
			t.Errorf("%d unseen bytes are a missing piece: want %t", unseen, want)
		}
	}
}
