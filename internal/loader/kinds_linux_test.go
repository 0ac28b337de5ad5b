package loader

import (
	"math"
	"slices"
	"testing"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/wiretest"
)

func responseFrame(key flow.Key, ack uint32) []byte {
	return wiretest.TCP(key.Reverse(), wiretest.Segment{Seq: 1, Ack: ack, Flags: wiretest.ACK | wiretest.PSH, Payload: 10})
}

func TestResponseFromEveryPlace(t *testing.T) {
	r := newRig(t, Config{Kinds: []flow.Kind{flow.Response}, AcrossNAT: true})
	both := func(frame []byte) { r.arrive(frame); r.leave(frame) }
	for i, c := range []struct {
		place             string
		request, response func([]byte)
	}{{"client", r.leave, r.arrive}, {"server", r.arrive, r.leave}, {"router", both, both}} {
		tcp, dns := client4, wiretest.Key(flow.UDP, "192.0.2.1:40", "192.0.2.9:53")
		tcp.DstPort += uint16(i)
		start := time.Duration(i) * time.Minute
		r.at(start)
		c.request(dataFrame(tcp, 100, 50))
		c.request(wiretest.DNS(dns, false, 7))
		r.at(start + 5*ms)
		c.request(wiretest.DNS(dns, false, 8))
		r.at(start + 25*ms)
		c.response(responseFrame(tcp, 150))
		c.response(wiretest.DNS(dns.Reverse(), true, 8))
		c.response(wiretest.DNS(dns.Reverse(), true, 7))

		got := r.records()
		for i := range got {
			got[i].Time = 0
		}
		want := []flow.Record{{Key: tcp, Latency: 25 * ms, Bytes: 90, Traits: flow.Guessed}, {Key: dns, Latency: 20 * ms, Bytes: 40}, {Key: dns, Latency: 25 * ms, Bytes: 40}}
		for i := range want {
			want[i].Kind, want[i].Packets, want[i].Inclusion = flow.Response, 1, 1
		}
		want[1].Sign.Symptom, want[2].Sign.Symptom = flow.Success, flow.Success
		if !slices.Equal(got, want) {
			t.Errorf("as a %s:\n got %+v\nwant %+v", c.place, got, want)
		}
	}
}

func TestServerOnTheHigherPortIsTimed(t *testing.T) {
	r := newRig(t, Config{Kinds: []flow.Kind{flow.Response}, ServerPorts: []uint16{50000}})
	learned, listed := wiretest.Key(flow.TCP, "192.0.2.1:700", "192.0.2.9:2049"), wiretest.Key(flow.TCP, "192.0.2.1:700", "192.0.2.9:50000")
	r.arrive(wiretest.TCP(learned.Reverse(), wiretest.Segment{Ack: 100, Flags: wiretest.SYN | wiretest.ACK}))
	for _, key := range []flow.Key{learned, listed} {
		r.leave(dataFrame(key, 100, 50))
		r.arrive(responseFrame(key, 150))
		r.leave(dataFrame(key, 150, 50))
		if got := r.records(); len(got) != 1 || got[0].Key != key {
			t.Errorf("records %+v, want one of %v", got, key)
		}
	}
}

// Each request has three segments and is answered 25 ms after the last. Sampling
// must neither time an earlier segment nor lose answers to a second draw.
// The DNS client never changes its port or its id.
func TestSampledResponsesAreTrue(t *testing.T) {
	r := newRig(t, Config{Kinds: []flow.Kind{flow.Response}})
	const requests, probability = 8000, 0.1
	r.sample(probability)
	dns := wiretest.Key(flow.UDP, "192.0.2.1:40000", "192.0.2.9:53")
	for i := range uint32(requests) {
		start := time.Duration(i) * 30 * ms
		for segment := range uint32(3) {
			r.at(start + time.Duration(segment)*ms)
			r.leave(dataFrame(client4, (3*i+segment)*1400, 1400))
		}
		r.leave(wiretest.DNS(dns, false, 7))
		r.at(start + 27*ms)
		r.arrive(responseFrame(client4, (3*i+3)*1400))
		r.arrive(wiretest.DNS(dns.Reverse(), true, 7))
	}
	counts := map[flow.Key]float64{}
	for _, record := range r.records() {
		if counts[record.Key] += record.Packets; record.Latency != 25*ms {
			t.Fatalf("record %+v, want 25 ms", record)
		}
	}
	for _, key := range []flow.Key{client4, dns} {
		if math.Abs(counts[key]-requests) > 4*math.Sqrt(requests/probability) {
			t.Errorf("%v counts %.0f, want %d", key, counts[key], requests)
		}
	}
	r.settle(time.Hour)
}

func TestMirrorTimesBothDirections(t *testing.T) {
	r := newRig(t, Config{Kinds: []flow.Kind{flow.RTT, flow.Response}, Mirror: true})
	r.arrive(dataFrame(client4, 100, 50))
	r.at(25 * ms)
	r.arrive(responseFrame(client4, 150))
	r.at(27 * ms)
	r.arrive(ackFrame(client4.Reverse(), 11))
	got := r.records()
	if len(got) != 3 || got[0].Kind != flow.RTT || got[1].Kind != flow.Response || got[1].Latency != 25*ms ||
		got[2].Key != client4.Reverse() || got[2].Latency != 2*ms {
		t.Errorf("records %+v", got)
	}
}

func TestEncapsulationsAreKeyedByTheInnerFlow(t *testing.T) {
	r := newRig(t, Config{Kinds: []flow.Kind{flow.RTT, flow.Response}, withoutFrags: true})
	for i, encapsulation := range wiretest.Encapsulations {
		for j, tcp := range []flow.Key{client4, client6, client4, client6} {
			r.ingress = r.programs.objects.XqXdp
			if j >= 2 {
				r.ingress = r.programs.objects.XqIngress
			}
			tcp.SrcPort += uint16(4*i + j)
			icmp, dns := flow.Key{Proto: flow.ICMP, Src: tcp.Src, Dst: tcp.Dst}, tcp
			dns.Proto, dns.DstPort = flow.UDP, 53
			for key, frames := range map[flow.Key][2][]byte{
				tcp:  {dataFrame(tcp, 100, 500), ackFrame(tcp, 50, [2]uint32{599, 600})},
				icmp: {wiretest.Echo(icmp, false, tcp.SrcPort, 2), wiretest.Echo(icmp.Reverse(), true, tcp.SrcPort, 2)},
				dns:  {wiretest.DNS(dns, false, 3), wiretest.DNS(dns.Reverse(), true, 3)},
			} {
				// One direction is bare, as when a NIC strips the tag.
				frames[j%2] = encapsulation.Wrap(frames[j%2])
				if j/2 == 1 {
					frames[1-j%2] = encapsulation.Wrap(frames[1-j%2])
				}
				r.leave(frames[0])
				r.arrive(frames[1])
				if got := r.records(); len(got) != 1 || got[0].Key != key {
					t.Errorf("%s, case %d: records %+v, want one of %v", encapsulation.Name, j, got, key)
				}
			}
		}
	}
	if c := r.counters(); c.Unparsed != 0 {
		t.Errorf("%d packets unparsed", c.Unparsed)
	}
}

// A test run puts the network header behind an Ethernet header, as IPsec does.
func TestBareDevicesFindTheNetworkHeader(t *testing.T) {
	r := newRig(t, Config{})
	for _, key := range []flow.Key{client4, client6} {
		check(t, r.run(r.programs.objects.XqEgressIp, dataFrame(key, 100, 50), nil))
		check(t, r.run(r.programs.objects.XqIngressIp, ackFrame(key, 150), nil))
		if got := r.records(); len(got) != 1 || got[0].Key != key {
			t.Errorf("records %+v, want one of %v", got, key)
		}
	}
}
