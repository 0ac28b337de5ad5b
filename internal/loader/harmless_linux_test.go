package loader

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cilium/ebpf"
	"golang.org/x/sys/unix"

	"xdpquant/internal/flow"
	"xdpquant/internal/wiretest"
)

const ethernetLength = 14

func wholeFrames() (frames [][]byte) {
	for _, key := range []flow.Key{client4, client6} {
		frames = append(frames,
			dataFrame(key, 100, 50),
			wiretest.TCP(key, wiretest.Segment{Flags: wiretest.ACK, Timestamps: [2]uint32{1, 2}}),
			ackFrame(key, 1, [2]uint32{100, 150}, [2]uint32{200, 250}),
			wiretest.Echo(key, false, 1, 1))
	}
	return frames
}

// offer runs every program on the frame; rig.run checks verdict and bytes.
func (r *rig) offer(frame []byte) (runs uint64) {
	o := r.programs.objects
	for _, program := range []*ebpf.Program{o.XqXdp, o.XqIngress, o.XqEgress, o.XqIngressIp, o.XqEgressIp} {
		err := r.run(program, frame, nil)
		// Some kernels will not build a test skb around less than an IP header.
		if program.Type() != ebpf.XDP && errors.Is(err, unix.EINVAL) {
			continue
		}
		check(r, err)
		runs++
	}
	return runs
}

func TestTruncatedFramesPassUnchangedAndAreCounted(t *testing.T) {
	// As on Linux 5.15 with PREEMPT_RT.
	r := newRig(t, Config{withoutFrags: true, hooksInterleave: true})
	var runs uint64
	for _, frame := range wholeFrames() {
		for length := ethernetLength; length < len(frame); length++ {
			runs += r.offer(frame[:length])
		}
	}
	if c := r.counters(); c.Packets != runs || c.Unparsed != runs || c.Stamps != 0 {
		t.Errorf("counters %+v, want %d packets, all unparsed", c, runs)
	}
}

func TestMalformedFramesAreCounted(t *testing.T) {
	r := newRig(t, Config{})
	for name, damage := range map[string]struct{ offset, value byte }{
		"unknown ether type":       {12, 0x77},
		"IP version":               {14, 0x55},
		"IP header too short":      {14, 0x44},
		"IP length below a header": {17, 10},
		"IP length beyond frame":   {16, 1},
		"TCP header too short":     {46, 0x40},
		"TCP header beyond packet": {46, 0xf0},
	} {
		frame := dataFrame(client4, 100, 10)
		frame[damage.offset] = damage.value
		before := r.counters().Unparsed
		r.leave(frame)
		r.arrive(frame)
		if c := r.counters(); c.Unparsed != before+2 || c.Stamps != 0 {
			t.Errorf("%s: counters %+v, want 2 more unparsed and no timing", name, c)
		}
	}
}

func TestRandomDamagePassesUnchanged(t *testing.T) {
	r := newRig(t, Config{Kinds: []flow.Kind{flow.RTT, flow.Response, flow.RTTTimestamp}})
	random := rand.New(rand.NewPCG(5, 6))
	frames := wholeFrames()
	for _, frame := range wholeFrames() {
		for _, encapsulation := range wiretest.Encapsulations {
			frames = append(frames, encapsulation.Wrap(frame))
		}
	}
	var runs uint64
	for range 10_000 {
		frame := slices.Clone(frames[random.IntN(len(frames))])
		for range 1 + random.IntN(4) {
			frame[12+random.IntN(len(frame)-12)] = byte(random.Uint32())
		}
		runs += r.offer(frame)
	}
	if c := r.settle(0); c.Packets != runs || c.Unparsed == 0 || c.Stamps == 0 {
		t.Errorf("counters %+v after %d runs", c, runs)
	}
}
