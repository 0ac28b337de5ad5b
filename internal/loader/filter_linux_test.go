package loader

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"testing"

	"github.com/cilium/ebpf"

	"xdpquant/internal/filter"
	"xdpquant/internal/flow"
	"xdpquant/internal/lab/labtest"
	"xdpquant/internal/wiretest"
)

// chance draws rules and flows from so few places that they often meet, or miss by one bit.
type chance struct{ *rand.Rand }

func oneOf[T any](c chance, values ...T) T { return values[c.IntN(len(values))] }

func (c chance) address(ipv4 bool) netip.Addr {
	raw := netip.MustParseAddr("2001:db8::c000:209").AsSlice()
	if ipv4 {
		raw = raw[12:]
	}
	if bit := c.IntN(8 * len(raw)); c.IntN(4) > 0 {
		raw[bit/8] ^= 0x80 >> (bit % 8)
	}
	address, _ := netip.AddrFromSlice(raw)
	return address
}

func (c chance) port() uint16 { return oneOf[uint16](c, 0, 53, 53<<8, 80, 443, 444, 65535) }

func (c chance) items(count int) (texts []string) {
	for range count {
		address := c.address(c.IntN(2) == 0)
		network := netip.PrefixFrom(address, c.IntN(address.BitLen()+1))
		narrow := netip.AddrPortFrom(address, c.port()).String()
		if count > 8 { // Wide items would leave the end of a long list nothing to decide.
			texts = append(texts, narrow)
			continue
		}
		texts = append(texts, oneOf(c, narrow, address.String(), network.String(), fmt.Sprint(network, ":", c.port()),
			fmt.Sprint(c.port()), oneOf(c, "tcp", "udp", "icmp")))
	}
	return texts
}

func (c chance) key() flow.Key {
	ipv4 := c.IntN(2) == 0
	key := flow.Key{Proto: oneOf(c, flow.TCP, flow.TCP, flow.UDP, flow.ICMP), Src: flow.AddrFrom(c.address(ipv4)), Dst: flow.AddrFrom(c.address(ipv4))}
	if key.Proto.HasPorts() {
		key.SrcPort, key.DstPort = c.port(), c.port()
	}
	if key.Proto == flow.UDP {
		key.DstPort = 53
	}
	return key
}

// opener returns a frame that starts a timing when it leaves.
func (c chance) opener(key flow.Key) []byte {
	frame := oneOf(c, dataFrame(key, c.Uint32(), 1400), wiretest.TCP(key, wiretest.Segment{Seq: c.Uint32(), Flags: wiretest.SYN}))
	switch key.Proto {
	case flow.UDP:
		frame = wiretest.DNS(key, false, uint16(c.Uint32()))
	case flow.ICMP:
		frame = wiretest.Echo(key, false, uint16(c.Uint32()), 1)
	}
	if c.IntN(3) == 0 {
		return oneOf(c, wiretest.Encapsulations...).Wrap(frame)
	}
	return frame
}

func parseRules(t testing.TB, only, except []string) filter.Rules {
	return must(filter.Parse(only, except))(t)
}

// reports tells whether the work had the kernel send an event or start a timing of transit.
func (r *rig) reports(work func()) bool {
	before := must(r.programs.Counts())(r)
	work()
	after := must(r.programs.Counts())(r)
	return after.Events+after.Stamps > before.Events+before.Stamps
}

func TestFilterAgreesWithRules(t *testing.T) {
	labtest.RequireBTF(t)
	c, verdicts := chance{rand.New(rand.NewPCG(14, 1))}, map[bool]int{}
	lists := [][2][]string{{c.items(filter.MaxItems), c.items(filter.MaxItems)}, {{"::/0"}, {"0"}}, {nil, {"0.0.0.0/0"}}}
	for len(lists) < 16 && !testing.Short() {
		lists = append(lists, [2][]string{c.items(c.IntN(5)), c.items(c.IntN(3))})
	}
	for i, list := range lists {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			rules := parseRules(t, list[0], list[1])
			config := Config{Kinds: []flow.Kind{flow.RTT, flow.Response, flow.Transit}, Filter: rules, Mirror: i%3 == 2}
			r := newRig(t, config)
			start := r.leave
			if config.Mirror {
				start = r.arrive
			}
			for range 400 {
				key := c.key()
				frame, want := c.opener(key), rules.Pass(key)
				verdicts[want]++
				timed := r.reports(func() { start(frame) })
				transit := r.reports(func() { check(t, r.run(r.programs.objects.XqArrival, frame, nil)) })
				if timed != want || transit != want {
					t.Fatalf("%v under only %q except %q: timed %t, in transit %t, want %t\n%x", key, list[0], list[1], timed, transit, want, frame)
				}
			}
		})
	}
	if least := 50 * len(lists); verdicts[true] < least || verdicts[false] < least {
		t.Errorf("the verdicts are %v, so this shows little", verdicts)
	}
}

func TestFilterReachesTheEndOfFullLists(t *testing.T) {
	var only, except []string
	for i := range filter.MaxItems {
		only, except = append(only, fmt.Sprint(1000+i)), append(except, fmt.Sprint(2000+i))
	}
	r := newRig(t, Config{Filter: parseRules(t, only, except)})
	for ports, want := range map[[2]uint16]bool{{1063, 2064}: true, {1063, 2063}: false, {1064, 2064}: false} {
		key := client4
		key.SrcPort, key.DstPort = ports[0], ports[1]
		if got := r.reports(func() { r.leave(dataFrame(key, 1, 100)) }); got != want {
			t.Errorf("%v is timed: %t, want %t", key, got, want)
		}
	}
}

// The error comes from a router that no list names.
func TestFilterJudgesAnErrorByItsQuote(t *testing.T) {
	r := newRig(t, Config{Filter: parseRules(t, []string{"192.0.2.9:443", "[2001:db8::9]:443"}, []string{"icmp"})})
	for key, quoted := range map[flow.Key]int{client4: 28, client6: 48} {
		syn, router := wiretest.TCP(key, wiretest.Segment{Seq: 7, Flags: wiretest.SYN}), key
		router.Dst[15]++
		r.leave(syn)
		r.arrive(wiretest.Unreachable(router, syn, quoted))
		if got := r.records(); len(got) != 1 || got[0].Key != key || got[0].Outcome != flow.Refused {
			t.Errorf("records %+v, want %v refused", got, key)
		}
	}
}

func TestFilterLeavesADownloadNoTrace(t *testing.T) {
	for _, kinds := range [][]flow.Kind{flow.DefaultKinds(), {flow.RTTTimestamp}} {
		r := newRig(t, Config{Kinds: kinds, Filter: parseRules(t, nil, []string{"2001:db8::/32"})})
		download := func(key flow.Key) {
			r.leave(wiretest.TCP(key, wiretest.Segment{Seq: 1, Ack: 1, Flags: wiretest.ACK, Timestamps: [2]uint32{5, 1}}))
			r.arrive(wiretest.TCP(key.Reverse(), wiretest.Segment{Seq: 1, Ack: 1, Flags: wiretest.ACK, Payload: 1400, Timestamps: [2]uint32{2, 5}}))
		}
		if r.reports(func() { download(client6) }) || r.counters().Packets != 2 || r.counters().BulkReceived != 0 {
			t.Errorf("%v: counters %+v, want 2 packets and nothing else", kinds, r.counters())
		}
		if !r.reports(func() { download(client4) }) || r.counters().BulkReceived != 1 {
			t.Errorf("%v: counters %+v, want the other download seen", kinds, r.counters())
		}
	}
}

// BenchmarkFilter times a data segment that no item matches, so that all are tried.
func BenchmarkFilter(b *testing.B) {
	for _, items := range []int{1, 8, filter.MaxItems} {
		b.Run(fmt.Sprint(items), func(b *testing.B) {
			var only []string
			for i := range items {
				only = append(only, fmt.Sprint(1000+i))
			}
			r := newRigOnRealClock(b, Config{Filter: parseRules(b, only, nil)})
			b.ResetTimer()
			must(r.programs.objects.XqEgress.Run(&ebpf.RunOptions{Data: dataFrame(client4, 1, 1400), Repeat: uint32(b.N)}))(b)
		})
	}
}
