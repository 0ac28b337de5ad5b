package loader

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"testing"
	"time"

	"github.com/cilium/ebpf"

	"xdpquant/internal/flow"
	"xdpquant/internal/lab/labtest"
	"xdpquant/internal/match"
	"xdpquant/internal/ringbuf"
	"xdpquant/internal/sampling"
	"xdpquant/internal/stats"
	"xdpquant/internal/wiretest"
)

const (
	xdpPass    = 2
	tcContinue = 0xffffffff
	ms         = time.Millisecond
)

var (
	client4 = wiretest.Key(flow.TCP, "192.0.2.1:40312", "192.0.2.9:443")
	client6 = wiretest.Key(flow.TCP, "[2001:db8::1]:40312", "[2001:db8::9]:443")
)

// skbContext is the start of struct __sk_buff, up to the last field that tests set.
type skbContext struct {
	_       [41]uint32
	GSOSegs uint32
	_       [2]uint32
	GSOSize uint32
}

// rig runs the real programs on crafted frames, under a clock that the test
// sets. Every run checks that the frame went on unchanged.
type rig struct {
	testing.TB
	programs *Programs
	reader   *ringbuf.Reader
	ingress  *ebpf.Program
	matcher  *match.Matcher
}

func newRig(t testing.TB, config Config) *rig {
	config.manualClock = true
	r := newRigOnRealClock(t, config)
	r.at(0)
	return r
}

func newRigOnRealClock(t testing.TB, config Config) *rig {
	t.Helper()
	labtest.RequireRoot(t)
	if config.Kinds == nil {
		config.Kinds = []flow.Kind{flow.RTT}
	}
	config.Timeout = flow.DefaultTimeout
	if config.seed == 0 {
		config.seed = 0x5eed_1234_abcd_9876
	}
	programs := must(Load(config))(t)
	reader := must(ringbuf.NewReader(programs.Ring()))(t)
	t.Cleanup(func() {
		reader.Close()
		programs.Close()
	})
	return &rig{TB: t, programs: programs, reader: reader, ingress: programs.objects.XqXdp, matcher: match.New(match.Config{
		Timeout: flow.DefaultTimeout, Kinds: config.Kinds, ServerPorts: config.ServerPorts, ByBytes: config.ByBytes, Seed: config.seed, Room: match.LiveRoom(1),
		SeenOnce: !config.Mirror && !config.AcrossNAT, FoundServer: programs.NoteServer,
	})}
}

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		check(t, err)
		return value
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// in returns the rig for use in a subtest.
func (r *rig) in(t testing.TB) *rig {
	sub := *r
	sub.TB = t
	return &sub
}

func (r *rig) at(now time.Duration) {
	check(r, r.programs.objects.ManualNow.Set(uint64(time.Hour+now)))
}

func (r *rig) sample(probability float64) {
	check(r, r.programs.SetPlan(sampling.Fixed(probability)))
}

// limit thins the IPv4 service that a key is sent to, and no other.
func (r *rig) limit(class sampling.Class, key flow.Key, probability float64) {
	plan := sampling.Fixed(1)
	plan[class].Limits = []sampling.Limit{{End: endOf(key), Probability: probability}}
	check(r, r.programs.SetPlan(plan))
}

func endOf(key flow.Key) uint64 {
	return uint64(binary.LittleEndian.Uint32(key.Dst[12:]))<<16 | uint64(bits.ReverseBytes16(key.DstPort))
}

func (r *rig) leave(frame []byte) { check(r, r.run(r.programs.objects.XqEgress, frame, nil)) }

func (r *rig) arrive(frame []byte) { check(r, r.run(r.ingress, frame, nil)) }

func (r *rig) run(program *ebpf.Program, frame []byte, context any) error {
	options := ebpf.RunOptions{Data: frame, DataOut: make([]byte, len(frame)+1), Context: context}
	verdict, err := program.Run(&options)
	if err != nil {
		return err
	}
	want := uint32(tcContinue)
	if program.Type() == ebpf.XDP {
		want = xdpPass
	}
	if verdict != want || !bytes.Equal(options.DataOut, frame) {
		r.Errorf("verdict %d, want %d\n in: %x\nout: %x", verdict, want, frame, options.DataOut)
	}
	return nil
}

func (r *rig) drain() {
	check(r, r.reader.Drain(r.matcher, func() {}))
	check(r, r.programs.PublishServers())
}

func (r *rig) records() (all []flow.Record) {
	r.drain()
	all, r.matcher.Records = r.matcher.Records, nil
	return all
}

func (r *rig) counters() stats.Counters {
	r.drain()
	counters := must(r.programs.Counts())(r).Counters
	counters.Add(r.matcher.Counters)
	return counters
}

// settle expires what is pending at now, and checks that every timing is accounted for.
func (r *rig) settle(now time.Duration) stats.Counters {
	r.Helper()
	r.at(now + flow.DefaultTimeout + 1)
	r.drain()
	r.matcher.Sweep(int64(time.Hour + now + flow.DefaultTimeout + 1))
	check(r, r.programs.Sweep())
	c := r.counters()
	if ends := c.Records + c.TableFull + c.Merged + c.Expired + c.Ambiguous + c.Superseded; ends != c.Stamps {
		r.Errorf("%d timings but %d ends: %+v", c.Stamps, ends, c)
	}
	return c
}

func dataFrame(key flow.Key, seq uint32, payload int) []byte {
	return wiretest.TCP(key, wiretest.Segment{Seq: seq, Ack: 1, Flags: wiretest.ACK | wiretest.PSH, Payload: payload})
}

// ackFrame answers the flow.
func ackFrame(key flow.Key, ack uint32, sack ...[2]uint32) []byte {
	return wiretest.TCP(key.Reverse(), wiretest.Segment{Seq: 1, Ack: ack, Flags: wiretest.ACK, SACK: sack})
}
