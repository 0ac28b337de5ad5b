package loader

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"xdpquant/internal/capture/capturetest"
	"xdpquant/internal/capture/packet"
	"xdpquant/internal/event"
	"xdpquant/internal/flow"
	"xdpquant/internal/ringbuf"
	"xdpquant/internal/sampling"
	"xdpquant/internal/wiretest"
)

// tookSlowPath tells by the scratch memory, which only that writes.
func (r *rig) tookSlowPath(send func()) bool {
	var scratches [][]byte
	read := func() { check(r, r.programs.objects.Scratches.Lookup(uint32(0), &scratches)) }
	read()
	for _, scratch := range scratches {
		clear(scratch)
	}
	check(r, r.programs.objects.Scratches.Put(uint32(0), scratches))
	send()
	read()
	return slices.Max(slices.Concat(scratches...)) > 0
}

func datagram(key flow.Key, port uint16) []byte {
	key.Proto, key.DstPort = flow.UDP, port
	return wiretest.UDP(key, make([]byte, 40))
}

func TestUnsampledPacketsStayOnTheFastPath(t *testing.T) {
	r := newRig(t, Config{Kinds: flow.DefaultKinds()})
	r.sample(sampling.MinProbability)
	fast := []wiretest.Encapsulation{{Name: "plain", Wrap: slices.Clone[[]byte]}}
	for _, encapsulation := range wiretest.Encapsulations {
		if slices.Contains([]string{"VLAN", "two VLANs", "VXLAN", "Geneve with an option"}, encapsulation.Name) {
			fast = append(fast, encapsulation)
		}
	}
	if len(fast) != 5 {
		t.Fatalf("only %d wrappers were found", len(fast))
	}
	for _, wrapper := range fast {
		for _, key := range []flow.Key{client4, client6} {
			for name, frame := range map[string][]byte{"data": dataFrame(key, 100, 50), "an ACK": ackFrame(key, 150), "UDP": datagram(key, 443), "DNS": datagram(key, 53)} {
				before, wrapped := r.counters().Packets, wrapper.Wrap(frame)
				slow := r.tookSlowPath(func() {
					r.leave(wrapped)
					r.arrive(wrapped)
					check(t, r.run(r.programs.objects.XqIngress, wrapped, nil))
				})
				if counted := r.counters().Packets - before; slow != (name == "DNS") || counted != 3 {
					t.Errorf("%s of %v, %s: the slow path is %t, and %d of 3 packets were counted", name, key, wrapper.Name, slow, counted)
				}
			}
		}
	}
}

func TestTheFastPathDismissesNothingThatIsMalformed(t *testing.T) {
	r, random := newRig(t, Config{Kinds: flow.DefaultKinds()}), rand.New(rand.NewPCG(3, 4))
	r.sample(sampling.MinProbability)
	var unparsed uint64
	for _, encapsulation := range wiretest.Encapsulations {
		for range 300 {
			key := []flow.Key{client4, client6}[random.IntN(2)]
			data := encapsulation.Wrap([][]byte{dataFrame(key, random.Uint32(), 20), datagram(key, 443)}[random.IntN(2)])
			for range random.IntN(3) {
				data[12+random.IntN(len(data)-32)] ^= 1 << random.IntN(8)
			}
			frame := capturetest.Ethernet(0, data)
			if packet.ParseAsKernel(&frame, nil, new(event.Event)) == packet.Unparsed {
				unparsed++
			}
			if r.arrive(data); r.counters().Unparsed != unparsed {
				t.Fatalf("%s: the kernel does not agree on %x", encapsulation.Name, data)
			}
		}
	}
	if unparsed == 0 {
		t.Error("no frame was malformed")
	}
}

// No CPU sends enough by itself, as on a host with many queues.
func TestTheReaderIsWokenByHowFullTheRingIs(t *testing.T) {
	const ringBytes, eventBytes = 1 << 18, 112
	r, woken := newRig(t, Config{RingBytes: ringBytes}), make(chan error)
	go func() { woken <- r.reader.Read(time.Now().Add(time.Hour), new(lastEvent)) }()
	send := func(first, count int) {
		done := make(chan struct{})
		go func() { // Its thread stays pinned, and so ends with it.
			defer close(done)
			for i := first; i < first+count; i++ {
				if pin(i%runtime.NumCPU()) != nil || r.run(r.programs.objects.XqEgress, dataFrame(client4, uint32(100*i), 100), nil) != nil {
					t.Error("a frame was not sent")
				}
			}
		}()
		<-done
	}
	almost := ringbuf.WakeBytes(ringBytes) / eventBytes
	send(0, almost)
	select {
	case err := <-woken:
		t.Fatal("the reader was woken early:", err)
	case <-time.After(50 * ms):
	}
	send(almost, 1)
	select {
	case err := <-woken:
		check(t, err)
	case <-time.After(time.Minute):
		t.Fatal("the reader sleeps on")
	}
}
