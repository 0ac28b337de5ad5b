package loader

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/cilium/ebpf"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
	"xdpquant/internal/wiretest"
)

// runScripts plays each script over both ingress hooks and IP versions, with
// and without timestamps, each time as a new flow.
func runScripts(t *testing.T, kind flow.Kind, scripts []wiretest.Script, measured ...flow.Kind) {
	shared := newRig(t, Config{Kinds: measured})
	port := uint16(30000)
	for _, ingress := range []*ebpf.Program{shared.programs.objects.XqXdp, shared.programs.objects.XqIngress} {
		shared.ingress = ingress
		for _, key := range []flow.Key{client4, client6} {
			for _, timestamps := range []bool{false, true} {
				for _, script := range scripts {
					port++
					// A server of its own, as the matcher learns what each is like.
					key.SrcPort, key.DstPort = port, port-29000
					name := fmt.Sprintf("%s/%s/%s/timestamps=%t", script.Name, ingress.Type(), key.Src, timestamps)
					t.Run(name, func(t *testing.T) { shared.in(t).play(kind, script, key, timestamps) })
				}
			}
		}
	}
}

func (r *rig) play(kind flow.Kind, script wiretest.Script, key flow.Key, timestamps bool) {
	before := r.counters()
	for _, step := range script.Steps {
		r.at(step.At)
		if step.Reply {
			r.arrive(step.Frame(key, timestamps))
		} else {
			r.leave(step.Frame(key, timestamps))
		}
	}
	after := r.settle(time.Minute)

	records := slices.DeleteFunc(r.records(), func(record flow.Record) bool { return record.Kind != kind })
	if got := wiretest.Describe(records, key); got != script.Want || after.Retransmitted-before.Retransmitted != script.Retransmitted {
		r.Errorf("%q with %d resends, want %q with %d", got, after.Retransmitted-before.Retransmitted, script.Want, script.Retransmitted)
	}
}

func TestRules(t *testing.T) {
	for kind, scripts := range wiretest.Scripts {
		t.Run(kind.String(), func(t *testing.T) { runScripts(t, kind, scripts, kind) })
	}
	for kind, scripts := range wiretest.JointScripts {
		t.Run("joint "+kind.String(), func(t *testing.T) { runScripts(t, kind, scripts, flow.RTT, flow.Response) })
	}
}

func TestAnICMPErrorRefusesWhatItQuotes(t *testing.T) {
	r := newRig(t, Config{Kinds: []flow.Kind{flow.RTT, flow.Response}})
	for headers, tcp := range map[int]flow.Key{20: client4, 40: client6} {
		icmp, dns := flow.Key{Proto: flow.ICMP, Src: tcp.Src, Dst: tcp.Dst}, tcp
		dns.Proto, dns.DstPort = flow.UDP, 53
		for _, c := range []struct {
			key    flow.Key
			frame  []byte
			quoted int
			want   string
		}{
			{tcp, wiretest.TCP(tcp, wiretest.Segment{Seq: 9, Flags: wiretest.SYN}), 8, "refused, refused"},
			{tcp, dataFrame(tcp, 10, 50), 8, "refused, refused"},
			{icmp, wiretest.Echo(icmp, false, 1, 2), 8, "refused"},
			{dns, wiretest.DNS(dns, false, 3), 20, "refused"},
		} {
			r.leave(c.frame)
			r.arrive(wiretest.Unreachable(c.key, c.frame, headers+c.quoted))
			if got := wiretest.Describe(r.records(), c.key); got != c.want {
				t.Errorf("%v: %q, want %q", c.key, got, c.want)
			}
		}
	}
}

func TestArrivingDataStartsNoTiming(t *testing.T) {
	r := newRig(t, Config{})
	r.arrive(dataFrame(client4, 100, 50))
	r.leave(ackFrame(client4, 150))
	if c := r.counters(); c.Packets != 2 || c.Stamps != 0 {
		t.Errorf("counters %+v, want 2 packets and no timing", c)
	}
}

func TestEcho(t *testing.T) {
	r := newRig(t, Config{})
	for _, key := range []flow.Key{client4, client6} {
		key = flow.Key{Proto: flow.ICMP, Src: key.Src, Dst: key.Dst}
		r.at(0)
		r.leave(wiretest.Echo(key, false, 7, 1))
		r.leave(wiretest.Echo(key, false, 7, 2))
		r.at(1 * ms)
		r.leave(wiretest.Echo(key, false, 8, 1))
		r.at(10 * ms)
		r.arrive(wiretest.Echo(key.Reverse(), false, 7, 1)) // The peer's own request.
		r.arrive(wiretest.Echo(key.Reverse(), true, 8, 1))
		r.at(20 * ms)
		r.arrive(wiretest.Echo(key.Reverse(), true, 7, 1))
		r.arrive(wiretest.Echo(key.Reverse(), true, 7, 1))

		got := r.records()
		if len(got) != 2 || got[0].Latency != 9*ms || got[1].Latency != 20*ms || got[0].Key != key || got[0].SrcIsServer {
			t.Errorf("records %+v, want 9 ms and 20 ms of %v", got, key)
		}
	}
	if c := r.settle(time.Second); c.Expired != 2 {
		t.Errorf("%d expired, want the 2 lost echoes", c.Expired)
	}
}

func TestOffloadedPacketWeighsItsSegments(t *testing.T) {
	r := newRig(t, Config{})
	for i, context := range []skbContext{{GSOSegs: 3, GSOSize: 1000}, {GSOSize: 1000}} {
		seq := uint32(i) * 2500
		check(t, r.run(r.programs.objects.XqEgress, dataFrame(client4, seq, 2500), context))
		r.arrive(ackFrame(client4, seq+2500))
		got := r.records()
		if len(got) != 1 || got[0].Packets != 3 || got[0].Bytes != 2500+3*40 || got[0].Inclusion != 1 {
			t.Errorf("%+v gave %+v, want 3 packets of 2620 bytes in all", context, got)
		}
	}
}

func TestWhichEndIsTheServer(t *testing.T) {
	r := newRig(t, Config{ServerPorts: []uint16{22, 50000}})
	for _, c := range []struct {
		name, src, dst string
		handshake      bool
		srcIsServer    bool
	}{
		{"the lower port", "192.0.2.1:443", "192.0.2.9:40000", false, true},
		{"the lower port, far", "192.0.2.1:40000", "192.0.2.9:443", false, false},
		{"a listed port", "192.0.2.1:50000", "192.0.2.9:40000", false, true},
		{"the handshake beats the lower port", "192.0.2.1:700", "192.0.2.9:2049", true, false},
		{"the handshake beats a listed port", "192.0.2.1:50000", "192.0.2.9:60000", true, false},
	} {
		key := wiretest.Key(flow.TCP, c.src, c.dst)
		if c.handshake {
			r.arrive(wiretest.TCP(key.Reverse(), wiretest.Segment{Ack: 100, Flags: wiretest.SYN | wiretest.ACK}))
		}
		r.leave(dataFrame(key, 100, 50))
		r.arrive(ackFrame(key, 150))
		if got := r.records(); len(got) != 1 || got[0].SrcIsServer != c.srcIsServer || got[0].SrcIsFar {
			t.Errorf("%s: records %+v, want SrcIsServer %t", c.name, got, c.srcIsServer)
		}
	}
}

func TestAFullRingMakesNoFailure(t *testing.T) {
	r := newRig(t, Config{Kinds: []flow.Kind{flow.Response}, RingBytes: 64 << 10})
	const sent = 1000
	key := wiretest.Key(flow.UDP, "192.0.2.1:40000", "192.0.2.9:53")
	r.leave(wiretest.DNS(key, false, sent))
	for id := range uint16(sent) {
		r.leave(wiretest.DNS(key, false, id))
		r.arrive(wiretest.DNS(key.Reverse(), true, id))
	}
	r.arrive(wiretest.DNS(key.Reverse(), true, sent))
	r.matcher.NoteLoss(int64(time.Hour))
	c, records := r.settle(0), r.records()
	if c.RingFull == 0 || c.Expired == 0 || len(records) == 0 || slices.ContainsFunc(records, func(r flow.Record) bool { return r.Outcome != flow.Answered }) {
		t.Errorf("%s; counters %+v", wiretest.Describe(records, key), c)
	}
}

func TestDrainAllocatesNothing(t *testing.T) {
	r := newRig(t, Config{})
	const runs, perRun = 3, 512
	for seq := range uint32((runs + 1) * perRun) {
		r.leave(dataFrame(client4, seq*10, 10))
		r.arrive(ackFrame(client4, seq*10+10))
	}
	read := 0
	allocations := testing.AllocsPerRun(runs, func() {
		_ = r.reader.Read(time.Now(), r.matcher)
		read, r.matcher.Records = read+len(r.matcher.Records), r.matcher.Records[:0]
	})
	if allocations != 0 || read != (runs+1)*perRun {
		t.Errorf("%v allocations a batch over %d records", allocations, read)
	}
}

func TestGoReadsAnEventAsTheKernelWritesIt(t *testing.T) {
	ours, theirs := reflect.TypeFor[event.Event](), reflect.TypeFor[bpfEvent]()
	names := map[string]string{"TimestampEcho": "Echo", "IpId": "IPID", "Sack": "SACK"}
	for field := range theirs.Fields() {
		if own, _ := ours.FieldByName(cmp.Or(names[field.Name], field.Name)); field.Name != "_" && (own.Type == nil || own.Offset != field.Offset) {
			t.Errorf("%s is at %d, and in Go at %d", field.Name, field.Offset, own.Offset)
		}
	}
	if ours.Size() != theirs.Size() {
		t.Errorf("the sizes are %d and %d", ours.Size(), theirs.Size())
	}
}
