package match_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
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

var clients = []flow.Key{
	wiretest.Key(flow.TCP, "192.0.2.1:40312", "192.0.2.9:443"),
	wiretest.Key(flow.TCP, "[2001:db8::1]:40312", "[2001:db8::9]:443"),
}

func run(t *testing.T, config match.Config, frames []pcapfile.Frame) *match.Matcher {
	t.Helper()
	config.Room, config.Seed = cmp.Or(config.Room, match.FileRoom()), 0x5eed_1234_abcd_9876
	config.Timeout = flow.DefaultTimeout
	m := match.New(config)
	var seen event.Event
	for i := range frames {
		if packet.Parse(&frames[i], config.ServerPorts, &seen) == packet.Parsed {
			m.ObserveCapturedAt(&seen, 0)
		}
	}
	m.Finish(frames[len(frames)-1].Time + int64(time.Minute))
	if c := m.Counters; c.Records+c.TableFull+c.Merged+c.Expired+c.Ambiguous+c.Superseded != c.Stamps {
		t.Errorf("not every timing has one end: %+v", c)
	}
	return m
}

func framesOf(script wiretest.Script, key flow.Key, timestamps bool, wrap func([]byte) []byte) (frames []pcapfile.Frame) {
	for _, step := range script.Steps {
		frames = append(frames, capturetest.Ethernet(step.At, wrap(step.Frame(key, timestamps))))
	}
	return frames
}

func TestScripts(t *testing.T) {
	whole := slices.DeleteFunc(slices.Clone(wiretest.Encapsulations), func(e wiretest.Encapsulation) bool { return strings.Contains(e.Name, " cut ") })
	for kind, scripts := range wiretest.Scripts {
		for number, script := range scripts {
			t.Run(kind.String()+"/"+script.Name, func(t *testing.T) {
				for i, key := range clients {
					wrap := whole[(2*number+i)%len(whole)].Wrap
					m := run(t, match.Config{Kinds: []flow.Kind{kind}}, framesOf(script, key, i == 0, wrap))
					if got := wiretest.Describe(m.Records, key); got != script.Want || m.Counters.Retransmitted != script.Retransmitted {
						t.Errorf("%v: %q with %d resends, want %q with %d", key, got, m.Counters.Retransmitted, script.Want, script.Retransmitted)
					}
				}
			})
		}
	}
}

func TestJointScripts(t *testing.T) {
	for kind, scripts := range wiretest.JointScripts {
		for _, script := range scripts {
			records := run(t, match.Config{Kinds: []flow.Kind{flow.RTT, flow.Response}}, framesOf(script, clients[0], true, slices.Clone)).Records
			records = slices.DeleteFunc(records, func(r flow.Record) bool { return r.Kind != kind })
			if got := wiretest.Describe(records, clients[0]); got != script.Want {
				t.Errorf("%s: %q, want %q", script.Name, got, script.Want)
			}
		}
	}
}

func TestCopiesChangeNothing(t *testing.T) {
	translated := clients[0]
	translated.Src[15], translated.SrcPort = 77, 61000
	for name, second := range map[string]struct {
		key   flow.Key
		point uint32
	}{"a mirror port": {clients[0], 0}, "a router": {clients[0], 1}, "NAT": {translated, 1}} {
		for _, script := range wiretest.Scripts[flow.Response] {
			var frames []pcapfile.Frame
			for i, step := range script.Steps {
				step.Timestamps = [2]uint32{uint32(i + 1), 1}
				pair := []pcapfile.Frame{capturetest.Ethernet(step.At, step.Frame(clients[0], true)), capturetest.Ethernet(step.At, step.Frame(second.key, true))}
				if pair[1].Interface = second.point; step.Reply {
					slices.Reverse(pair)
				}
				frames = append(frames, pair...)
			}
			records := run(t, match.Config{Kinds: []flow.Kind{flow.Response}}, frames).Records
			if got := wiretest.Describe(records, clients[0]); got != script.Want || wiretest.Describe(records, translated) != "" {
				t.Errorf("%s, %s: %q and %q, want %q once", name, script.Name, got, wiretest.Describe(records, translated), script.Want)
			}
		}
	}
}

func TestALostQueryDoesNotMeetTheNextUseOfItsNumber(t *testing.T) {
	const queries, latency = 150_000, 200 * time.Millisecond
	key, random := wiretest.Key(flow.UDP, "192.0.2.1:40000", "192.0.2.9:5353"), rand.New(rand.NewPCG(1, 2))
	var frames []pcapfile.Frame
	lost := 0.0
	for i := range queries {
		at := time.Duration(i) * 100 * time.Microsecond
		if frames = append(frames, capturetest.Ethernet(at, wiretest.DNS(key, false, uint16(i)))); random.IntN(100) == 0 {
			lost++
		} else {
			frames = append(frames, capturetest.Ethernet(at+latency, wiretest.DNS(key.Reverse(), true, uint16(i))))
		}
	}
	slices.SortStableFunc(frames, func(a, b pcapfile.Frame) int { return cmp.Compare(a.Time, b.Time) })
	counts := map[flow.Outcome]float64{}
	for _, record := range run(t, match.Config{Kinds: []flow.Kind{flow.Response}, ServerPorts: []uint16{5353}}, frames).Records {
		if counts[record.Outcome] += record.Packets; record.Outcome == flow.Answered && record.Latency != latency {
			t.Fatalf("an answer after %v", record.Latency)
		}
	}
	if counts[flow.Unanswered] != lost || counts[flow.Answered] != queries-lost {
		t.Errorf("outcomes %v, want %v of %d unanswered", counts, lost, queries)
	}
}

func TestManyPeersMakeAServer(t *testing.T) {
	for peers, want := range map[uint16]flow.Traits{1: flow.Guessed, 4: 0} {
		var frames []pcapfile.Frame
		for _, step := range wiretest.ResponseScripts[0].Steps {
			for i := range peers {
				key := wiretest.Key(flow.TCP, "192.0.2.1:56000", "192.0.2.9:50051")
				key.SrcPort -= 7000 * (peers - 1 - i)
				frames = append(frames, capturetest.Ethernet(step.At, step.Frame(key, false)))
			}
		}
		records := run(t, match.Config{Kinds: []flow.Kind{flow.Response}}, frames).Records
		if len(records) != int(peers) || slices.ContainsFunc(records, func(r flow.Record) bool { return r.Key.DstPort != 50051 || r.Traits != want }) {
			t.Errorf("%d peers: %+v", peers, records)
		}
	}
}

func TestLackOfRoomKeepsTheTail(t *testing.T) {
	const pings, slowShare, slow = 60_000, 0.03, 200 * time.Millisecond
	for name, test := range map[string]struct {
		flows int
		room  match.Room
	}{
		"a long queue":    {1, match.Room{Connections: 1 << 15, Exchanges: 1 << 15, Ways: 1, Slots: 1024, SharedSlots: 4096}},
		"shared slots":    {20, match.Room{Connections: 1 << 15, Exchanges: 1 << 15, Ways: 4, Slots: 1024, SharedSlots: 5000}},
		"pings":           {1, match.Room{Connections: 1 << 15, Exchanges: 1 << 15, Ways: 1}},
		"few connections": {pings, match.Room{Connections: 3000, Ways: 6, Slots: 2}},
		"few pings":       {1, match.Room{Exchanges: 1000, Ways: 6}},
		"a full table":    {pings, match.Room{Connections: 1 << 15, Exchanges: 1 << 15, Ways: 1, Slots: 2}},
	} {
		random, key := rand.New(rand.NewPCG(1, 2)), clients[0]
		var frames []pcapfile.Frame
		for i := range pings {
			at, latency := time.Duration(i)*3*time.Microsecond, slow/10
			if random.Float64() < slowShare {
				latency = slow
			}
			key.Src[14], key.Src[15] = byte(i%test.flows>>8), byte(i%test.flows)
			seq := uint32(i+1) * 10
			packet := wiretest.TCP(key, wiretest.Segment{Seq: seq, Payload: 10, Flags: wiretest.ACK})
			answer := wiretest.TCP(key.Reverse(), wiretest.Segment{Flags: wiretest.ACK, SACK: [][2]uint32{{seq, seq + 10}}})
			if strings.HasSuffix(name, "pings") {
				packet, answer = wiretest.Echo(key, false, 1, uint16(i)), wiretest.Echo(key.Reverse(), true, 1, uint16(i))
			}
			frames = append(frames, capturetest.Ethernet(at, packet), capturetest.Ethernet(at+latency, answer))
		}
		slices.SortFunc(frames, func(a, b pcapfile.Frame) int { return int(a.Time - b.Time) })
		m := run(t, match.Config{Kinds: []flow.Kind{flow.RTT}, Room: test.room}, frames)
		var all, tail, variance float64
		for _, record := range m.Records {
			all += record.Packets
			variance += record.Packets * record.Packets * slowShare
			if record.Latency == slow {
				tail += record.Packets
			}
		}
		margin := 4 * math.Sqrt(variance)
		if math.Abs(all-pings) > margin/math.Sqrt(slowShare) || math.Abs(tail-slowShare*pings) > margin || margin > slowShare*pings/2 || m.Counters.Records > pings*3/4 {
			t.Errorf("%s: weight %v, of which %v ± %.0f slow; want %v and %v from far fewer records: %+v", name, all, tail, margin, pings, slowShare*pings, m.Counters)
		}
	}
}

func TestAServiceThatFailsNewcomersFailsThoseWhoseHandshakeWasMissed(t *testing.T) {
	hangUp := func(port uint16, at time.Duration, withHandshake bool) (frames []pcapfile.Frame) {
		key := clients[0]
		key.SrcPort = port
		for _, step := range wiretest.HangUp(withHandshake) {
			frames = append(frames, capturetest.Ethernet(at+step.At, step.Frame(key, true)))
		}
		return frames
	}
	for firstIsNew, want := range map[bool]int{true: 2, false: 0} {
		frames := slices.Concat(hangUp(40000, 0, firstIsNew), hangUp(40001, time.Second, false))
		if got := run(t, match.Config{Kinds: []flow.Kind{flow.Response}}, frames).Records; len(got) != want {
			t.Errorf("first is new: %t: %+v, want %d unanswered", firstIsNew, got, want)
		}
	}
}
