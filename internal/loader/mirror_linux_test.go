package loader

import (
	"testing"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/wiretest"
)

func TestAnAnswerThatAMirrorShowsFirst(t *testing.T) {
	r := newRig(t, Config{Kinds: []flow.Kind{flow.Response}, Mirror: true})
	var now time.Duration
	play := func(key flow.Key, pause time.Duration, frames ...[]byte) string {
		for _, frame := range frames {
			now += pause
			r.at(now)
			r.arrive(frame)
		}
		r.settle(now)
		now += 2 * flow.DefaultTimeout
		return wiretest.Describe(r.records(), key)
	}
	dns := wiretest.Key(flow.UDP, "192.0.2.1:40000", "192.0.2.9:53")
	query, answer := wiretest.DNS(dns, false, 7), wiretest.DNS(dns.Reverse(), true, 7)
	syn := wiretest.TCP(client6, wiretest.Segment{Seq: 99, Flags: wiretest.SYN})
	synACK := wiretest.TCP(client6.Reverse(), wiretest.Segment{Ack: 100, Flags: wiretest.SYN | wiretest.ACK})

	for _, c := range []struct {
		name   string
		key    flow.Key
		pause  time.Duration
		frames [][]byte
		want   string
	}{
		{"an id that is used again at once", dns, 2 * ms, [][]byte{query, answer, query, answer}, "2, 2"},
		{"a query", dns, 9 * ms, [][]byte{answer, query}, "ambiguous"},
		{"a query long after", dns, 11 * ms, [][]byte{answer, query}, "unanswered >30000"},
		{"a request", client4, ms, [][]byte{responseFrame(client4, 150), dataFrame(client4, 100, 50)}, "ambiguous"},
		{"a SYN", client6, ms, [][]byte{synACK, syn}, ""},
		{"a SYN long after", client6, 11 * ms, [][]byte{synACK, wiretest.TCP(client6, wiretest.Segment{Seq: 7000, Flags: wiretest.SYN})}, "unanswered >30000"},
	} {
		if got := play(c.key, c.pause, c.frames...); got != c.want {
			t.Errorf("%s: %q, want %q", c.name, got, c.want)
		}
	}
}

// Only the kernel knows the size of a merged packet's segments. Its length alone can mislead either way.
func TestAMergedPacketTimesTheNetworkOnlyIfItEndsFull(t *testing.T) {
	r := newRig(t, Config{Kinds: []flow.Kind{flow.Network}})
	seq := uint32(0)
	for _, c := range []struct{ length, size, want uint32 }{{3000, 1448, 0}, {2896, 1448, 1}, {2800, 1448, 0}, {2800, 1400, 1}} {
		context := skbContext{GSOSegs: (c.length + c.size - 1) / c.size, GSOSize: c.size}
		check(t, r.run(r.programs.objects.XqEgress, dataFrame(client4, seq, int(c.length)), context))
		seq += c.length
		r.arrive(ackFrame(client4, seq))
		if got := r.records(); len(got) != int(c.want) {
			t.Errorf("%d bytes in segments of %d give %+v, want %d records", c.length, c.size, got, c.want)
		}
	}
}
