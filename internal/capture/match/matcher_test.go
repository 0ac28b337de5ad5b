package match

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"xdpquant/internal/capture/capturetest"
	"xdpquant/internal/capture/pcapfile"
	"xdpquant/internal/flow"
	"xdpquant/internal/wiretest"
)

var clients = []flow.Key{
	wiretest.Key(flow.TCP, "192.0.2.1:40312", "192.0.2.9:443"),
	wiretest.Key(flow.TCP, "[2001:db8::1]:40312", "[2001:db8::9]:443"),
}

func run(t *testing.T, config Config, frames []pcapfile.Frame) *Matcher {
	t.Helper()
	m := New(config)
	for i := range frames {
		m.Observe(&frames[i])
	}
	m.Finish()
	if c := m.Counters; c.Records+c.TableFull+c.Merged+c.Expired+c.Ambiguous+c.Superseded != c.Stamps {
		t.Errorf("not every stamp has one end: %+v", c)
	}
	if m.sharedSlots != config.Room.SharedSlots {
		t.Errorf("%d shared slots came back, of %d", m.sharedSlots, config.Room.SharedSlots)
	}
	return m
}

func TestScriptsInEveryEncapsulation(t *testing.T) {
	plain := wiretest.Encapsulation{Name: "plain", Wrap: slices.Clone[[]byte]}
	for kind, scripts := range map[flow.Kind][]wiretest.Script{flow.RTT: wiretest.RTTScripts, flow.Response: wiretest.ResponseScripts} {
		for _, encapsulation := range append(slices.Clone(wiretest.Encapsulations), plain) {
			for _, script := range scripts {
				t.Run(encapsulation.Name+"/"+script.Name, func(t *testing.T) {
					for i, key := range clients {
						var frames []pcapfile.Frame
						for _, step := range script.Steps {
							frames = append(frames, capturetest.Ethernet(step.At, encapsulation.Wrap(step.Frame(key, i == 0))))
						}
						checkScript(t, run(t, Config{Kinds: []flow.Kind{kind}, Room: FileRoom()}, frames), script, key)
					}
				})
			}
		}
	}
}

func checkScript(t *testing.T, m *Matcher, script wiretest.Script, key flow.Key) {
	var millis []int
	for _, record := range m.Records {
		if record.Key == key {
			millis = append(millis, int(record.Latency.Milliseconds()))
		}
	}
	if !slices.Equal(millis, script.WantMillis) {
		t.Errorf("%v: latencies %v ms, want %v", key, millis, script.WantMillis)
	}
	// Expired is left out: in a capture, the far host's SYN and FIN wait too.
	got := [...]uint64{m.Counters.Retransmitted, m.Counters.Ambiguous, m.Counters.Superseded}
	if want := [...]uint64{script.Retransmitted, script.Ambiguous, script.Superseded}; got != want {
		t.Errorf("retransmitted, ambiguous, superseded = %v, want %v", got, want)
	}
}

func TestPacketSeenOnTwoInterfacesIsNoResend(t *testing.T) {
	data := wiretest.TCP(clients[0], wiretest.Segment{Seq: 1, Payload: 10, Flags: wiretest.ACK})
	ack := wiretest.TCP(clients[0].Reverse(), wiretest.Segment{Ack: 11, Flags: wiretest.ACK})
	frames := []pcapfile.Frame{capturetest.Ethernet(0, data), capturetest.Ethernet(5, data), capturetest.Ethernet(30, ack)}
	frames[1].Interface = 1
	if m := run(t, Config{Kinds: []flow.Kind{flow.RTT}, Room: FileRoom()}, frames); len(m.Records) != 1 || m.Records[0].Latency != 30 {
		t.Errorf("got %+v, want one record of 30 ns", m.Records)
	}
}

func TestLackOfRoomKeepsTheTail(t *testing.T) {
	const pings, slowShare, slow = 60_000, 0.03, 200 * time.Millisecond
	for name, test := range map[string]struct {
		flows int
		room  Room
	}{
		"a long queue": {1, Room{Ways: 1, Slots: 1024, SharedSlots: 4096}},
		"shared slots": {20, Room{Ways: 4, Slots: 1024, SharedSlots: 200}},
		"a full table": {pings, Room{Ways: 1, Slots: ownSlots}},
	} {
		random, key := rand.New(rand.NewPCG(1, 2)), clients[0]
		var frames []pcapfile.Frame
		for i := range pings {
			at, latency := time.Duration(i)*5*time.Microsecond, slow/10
			if random.Float64() < slowShare {
				latency = slow
			}
			key.Src[14], key.Src[15] = byte(i%test.flows>>8), byte(i%test.flows)
			frames = append(frames, capturetest.Ethernet(at, wiretest.Echo(key, false, 1, uint16(i))),
				capturetest.Ethernet(at+latency, wiretest.Echo(key.Reverse(), true, 1, uint16(i))))
		}
		slices.SortFunc(frames, func(a, b pcapfile.Frame) int { return int(a.Time - b.Time) })
		m := run(t, Config{Kinds: []flow.Kind{flow.RTT}, Seed: 0x5eed_1234_abcd_9876, Room: test.room}, frames)
		var all, tail, variance float64
		for _, record := range m.Records {
			all += record.Packets
			variance += record.Packets * record.Packets * slowShare
			if record.Latency == slow {
				tail += record.Packets
			}
		}
		margin := 4 * math.Sqrt(variance)
		if all != pings || math.Abs(tail-slowShare*pings) > margin || margin > slowShare*pings/2 || m.Counters.Records > pings*3/4 {
			t.Errorf("%s: weight %v, of which %v ± %.0f slow; want %v and %v from far fewer records: %+v", name, all, tail, margin, pings, slowShare*pings, m.Counters)
		}
	}
}
