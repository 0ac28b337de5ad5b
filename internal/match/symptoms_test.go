package match_test

import (
	"math"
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

func signsOf(records []flow.Record) (signs []flow.Sign) {
	for _, record := range records {
		if record.Sign.IsTrouble() {
			signs = append(signs, record.Sign)
		}
	}
	return signs
}

// download is a handshake with a round trip of 10 ms, and a segment whose SACK block takes so long.
func download(key flow.Key, start, took time.Duration) []pcapfile.Frame {
	frame := func(at time.Duration, key flow.Key, s wiretest.Segment) pcapfile.Frame {
		return capturetest.Ethernet(start+at, wiretest.TCP(key, s))
	}
	return []pcapfile.Frame{
		frame(0, key, wiretest.Segment{Flags: wiretest.SYN}), frame(0, key.Reverse(), wiretest.Segment{Ack: 1, Flags: wiretest.SYN | wiretest.ACK}),
		frame(10*ms, key, wiretest.Segment{Seq: 1, Ack: 1, Flags: wiretest.ACK}),
		frame(20*ms, key.Reverse(), wiretest.Segment{Seq: 101, Ack: 1, Flags: pushing, Payload: 100}),
		frame(20*ms+took, key, wiretest.Segment{Seq: 1, Ack: 1, Flags: wiretest.ACK, SACK: [][2]uint32{{101, 201}}}),
	}
}

func TestAClientIsHeldAgainstItsOwnBestAndAgainstTheOthers(t *testing.T) {
	queued := flow.Sign{Symptom: flow.Queued, ToClients: true}
	isolated := flow.Sign{Symptom: flow.Queued, ToClients: true, Isolated: true}
	for _, test := range []struct {
		others int
		took   time.Duration
		want   []flow.Sign
	}{{0, 69 * ms, nil}, {0, 70 * ms, []flow.Sign{queued}}, {9, 70 * ms, []flow.Sign{queued}}, {10, 70 * ms, []flow.Sign{isolated}}} {
		var frames []pcapfile.Frame
		for i := range test.others {
			other := clients[0]
			other.Src[15] += byte(20 + i)
			frames = append(frames, download(other, time.Duration(i)*time.Second, 10*ms)...)
		}
		frames = append(frames, download(clients[0], 20*time.Second, test.took)...)
		if got := signsOf(run(t, match.Config{Kinds: []flow.Kind{flow.Network}}, frames).Records); !slices.Equal(got, test.want) {
			t.Errorf("%v beside %d others: %+v, want %+v", test.took, test.others, got, test.want)
		}
	}
}

func TestOnlyAListenersHostIgnoresASYN(t *testing.T) {
	key := clients[0]
	for want, host := range map[flow.Symptom]machine{flow.Ignored: {[]flow.Addr{key.Dst}, []uint16{key.DstPort}}, flow.SlowOpen: {}} {
		l := newLive(t, match.Config{Host: host}, flow.Connect)
		l.see(0, event.Arrives, wiretest.TCP(key, wiretest.Segment{Flags: wiretest.SYN}))
		l.see(1010*ms, event.Arrives, wiretest.TCP(key, wiretest.Segment{Flags: wiretest.SYN}), entry(event.Continued))
		l.see(1011*ms, event.Leaves, wiretest.TCP(key.Reverse(), wiretest.Segment{Ack: 1, Flags: wiretest.SYN | wiretest.ACK}))
		l.want(key, "resent 1011 "+want.String())
	}
}

func TestARequestWaitsFromTwoSecondsUntilItsAnswerOrItsClientsClose(t *testing.T) {
	key := clients[0]
	ask := wiretest.TCP(key, wiretest.Segment{Seq: 1, Ack: 1, Flags: pushing, Payload: 50, Start: []byte("GET / HTTP/1.1")})
	for name, last := range map[string][]byte{
		"answered": segment(key.Reverse(), 1, 10, 51), "closed": wiretest.TCP(key, wiretest.Segment{Seq: 51, Ack: 1, Flags: wiretest.RST}),
	} {
		l := newLive(t, match.Config{ServerPorts: []uint16{key.DstPort}, Host: machine{addresses: []flow.Addr{key.Dst}}}, flow.Response)
		l.see(time.Second, event.Arrives, ask, func(e *event.Event) { e.Limit /= 16 })
		for _, look := range []struct {
			after time.Duration
			want  float64
		}{{1999 * ms, 0}, {2001 * ms, 16}, {time.Minute, 16}} {
			var waiting float64
			l.Sweep(int64(time.Second + look.after))
			for _, wait := range l.Pending(int64(time.Second + look.after)).Waits {
				if waiting += wait.Packets; (wait.Latency - look.after).Abs() > 3*ms {
					t.Errorf("%s: after %v it has waited %v", name, look.after, wait.Latency)
				}
			}
			if waiting != look.want {
				t.Errorf("%s: after %v, %g wait, want %g", name, look.after, waiting, look.want)
			}
		}
		l.see(70*time.Second, event.Leaves, last, undrawn)
		if waits := l.Pending(int64(71 * time.Second)).Waits; len(waits) > 0 {
			t.Errorf("%s: %+v", name, waits)
		}
	}
}

func TestAStudiedRequestStandsForThoseThatWereNot(t *testing.T) {
	key := clients[0]
	for want, config := range map[float64]match.Config{4: {}, 4 * event.StudiedOneIn: {Governor: sampling.NewGovernor(sampling.MinBudget, sampling.Accuracy{}, 0)}} {
		l := newLive(t, config, flow.RTT, flow.Response)
		l.see(0, event.Leaves, segment(key, 1, 50, 1))
		l.see(10*ms, event.Arrives, segment(key.Reverse(), 1, 10, 51), undrawn)
		l.see(100*ms, event.Leaves, segment(key, 51, 50, 11), func(e *event.Event) { e.Limit, e.Context = event.Certain/4, event.Studied })
		l.see(150*ms, event.Arrives, segment(key.Reverse(), 11, 0, 101))
		l.see(150*ms, event.Leaves, segment(key, 101, 50, 11), undrawn)
		l.see(160*ms, event.Arrives, segment(key.Reverse(), 11, 10, 151), undrawn)
		at := slices.IndexFunc(l.Records, func(r flow.Record) bool { return r.Sign.Symptom == flow.Nagle })
		if at < 0 || math.Abs(l.Records[at].Packets-want) > 0.01 || l.Records[at].Latency != 50*ms {
			t.Errorf("%+v, want one of 50 ms that weighs %g", l.Records, want)
		}
	}
}
