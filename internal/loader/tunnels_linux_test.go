package loader

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/cilium/ebpf"

	"xdpquant/internal/capture/capturetest"
	"xdpquant/internal/capture/packet"
	"xdpquant/internal/event"
	"xdpquant/internal/filter"
	"xdpquant/internal/flow"
	"xdpquant/internal/match"
	"xdpquant/internal/wiretest"
)

// The switch mirrors two ports, so each packet comes twice, and the collector's kernel refuses each copy.
func TestACollectorOfERSPANNeedsNoMirrorFlag(t *testing.T) {
	collector := wiretest.Key(flow.UDP, "198.51.100.1:0", "198.51.100.2:0")
	r := newRig(t, Config{Kinds: []flow.Kind{flow.RTT}})
	key := client4
	for _, r.ingress = range []*ebpf.Program{r.programs.objects.XqXdp, r.programs.objects.XqIngress} {
		for _, mirror := range wiretest.Mirrors {
			key.SrcPort++
			deliver := func(frame []byte) {
				copied := mirror.Wrap(frame)
				r.arrive(copied)
				r.arrive(copied)
				r.leave(wiretest.Unreachable(collector, copied, len(copied)-ethernetLength))
			}
			r.at(0)
			deliver(dataFrame(key, 100, 500))
			r.at(20 * ms)
			deliver(wiretest.TCP(key.Reverse(), wiretest.Segment{Seq: 1, Ack: 600, Flags: wiretest.ACK, Payload: 10}))
			r.at(23 * ms)
			deliver(wiretest.TCP(key, wiretest.Segment{Seq: 600, Ack: 11, Flags: wiretest.ACK}))
			got := r.records()
			if len(got) != 2 || got[0].Key != key || got[0].Latency != 20*ms || got[1].Key != key.Reverse() || got[1].Latency != 3*ms ||
				got[0].Outcome != flow.Answered || got[1].Outcome != flow.Answered {
				t.Errorf("%s: records %+v, want 20 ms there and 3 ms back", mirror.Name, got)
			}
		}
	}
	if c := r.counters(); c.Retransmitted+c.Unparsed != 0 {
		t.Errorf("counters %+v, want nothing resent or unparsed", c)
	}
}

// bystander is a match.Host that has neither end of any flow.
type bystander struct{}

func (bystander) Has(flow.Addr) bool             { return false }
func (bystander) Listens(flow.Addr, uint16) bool { return false }
func (bystander) IsAttached(uint32) bool         { return false }

func TestOneLossInAOneWayERSPANFeedIsNoFailure(t *testing.T) {
	r := newRig(t, Config{})
	r.matcher = match.New(match.Config{Timeout: flow.DefaultTimeout, Kinds: []flow.Kind{flow.RTT}, Seed: r.programs.Seed(), Room: match.LiveRoom(1), Host: bystander{}, SeenOnce: true})
	mirror := func(frame []byte) { r.arrive(wiretest.Mirrors[0].Wrap(frame)) }
	key := client4
	for _, c := range []struct {
		name    string
		send    func([]byte)
		resends int
		want    string
	}{
		{"mirrored", mirror, 1, ""},
		{"mirrored, and sent again and again", mirror, 3, "unanswered >30000 unacknowledged"},
		{"sent by this host", r.leave, 1, "unanswered >30000"},
	} {
		key.SrcPort++
		for i := range 1 + c.resends {
			r.at(time.Duration(i) * 200 * ms)
			c.send(dataFrame(key, 1000*uint32(key.SrcPort), 500))
		}
		r.settle(time.Second)
		if got := wiretest.Describe(r.records(), key); got != c.want {
			t.Errorf("%s: %q, want %q", c.name, got, c.want)
		}
	}
}

func TestFiltersJudgeTheInnerFlow(t *testing.T) {
	for want, rules := range map[bool]filter.Rules{
		true:  parseRules(t, []string{"192.0.2.9:443"}, []string{"198.51.100.0/24", "udp"}),
		false: parseRules(t, []string{"198.51.100.0/24", "udp"}, nil),
	} {
		r := newRig(t, Config{Filter: rules})
		for i, encapsulation := range wiretest.Encapsulations {
			frame := encapsulation.Wrap(dataFrame(client4, uint32(1000*i), 500))
			if got := r.reports(func() { r.leave(frame) }); got != want {
				t.Errorf("%s under %+v: reported: %t", encapsulation.Name, rules, got)
			}
		}
	}
}

func TestWhatHasNothingToTimeIsNotUnparsed(t *testing.T) {
	r, later := newRig(t, Config{Mirror: true}), dataFrame(client4, 100, 10)
	later[21] = 1
	for name, frame := range map[string][]byte{
		"a later fragment":       later,
		"GTP's echo":             wiretest.GTP(0x32, 1, make([]byte, 4), nil),
		"GTP's error indication": wiretest.GTP(0x32, 26, make([]byte, 4), dataFrame(client4, 100, 10)[ethernetLength:]),
		"one byte to GTP's port": wiretest.UDP(wiretest.Key(flow.UDP, "192.0.2.1:9", "192.0.2.9:2152"), []byte{0x30}),
	} {
		r.arrive(frame)
		if c := r.counters(); c.Unparsed+c.Stamps != 0 {
			t.Fatalf("%s: counters %+v", name, c)
		}
	}
}

// Damage is kept to the outer headers, where the parsers guess the most.
func TestBothParsersGiveUpOnTheSameFrames(t *testing.T) {
	r, random := newRig(t, Config{Mirror: true}), rand.New(rand.NewPCG(8, 9))
	outcomes := map[packet.Outcome]uint64{}
	for _, encapsulation := range wiretest.Encapsulations {
		for range 150 {
			key := []flow.Key{client4, client6}[random.IntN(2)]
			data := encapsulation.Wrap(dataFrame(key, random.Uint32(), 20))
			for range random.IntN(3) {
				data[12+random.IntN(60)] ^= byte(random.Uint32())
			}
			var ours event.Event
			frame := capturetest.Ethernet(0, data)
			outcome := packet.ParseAsKernel(&frame, nil, &ours)
			outcomes[outcome]++
			if r.arrive(data); r.counters().Unparsed != outcomes[packet.Unparsed] {
				t.Fatalf("%s: the kernel does not agree with outcome %d of %x", encapsulation.Name, outcome, data)
			}
		}
	}
	if len(outcomes) != 3 {
		t.Errorf("outcomes %v, want all three", outcomes)
	}
}
