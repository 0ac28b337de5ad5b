package capturetest

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"xdpquant/internal/capture/pcapfile"
	"xdpquant/internal/flow"
	"xdpquant/internal/wiretest"
)

// Random returns connections with loss, resends, reordering, SACK, closed
// windows, wrap-around, port reuse and long silences, in every encapsulation.
func Random(seed uint64, connections, steps int) (frames []pcapfile.Frame) {
	random := rand.New(rand.NewPCG(seed, 0))
	for range connections {
		c := talk{random: random, key: randomKey(random), wrap: func(frame []byte) []byte { return frame }}
		if random.IntN(2) == 0 {
			c.wrap = wiretest.Encapsulations[random.IntN(len(wiretest.Encapsulations))].Wrap
		}
		c.connect()
		for range steps {
			c.step()
		}
		frames = append(frames, c.frames...)
	}
	slices.SortStableFunc(frames, func(a, b pcapfile.Frame) int { return cmp.Compare(a.Time, b.Time) })
	return frames
}

func randomKey(random *rand.Rand) flow.Key {
	key := wiretest.Key(flow.TCP, "192.0.2.1:0", "192.0.2.9:0")
	if random.IntN(2) == 0 {
		key = wiretest.Key(flow.TCP, "[2001:db8::1]:0", "[2001:db8::9]:0")
	}
	key.Src[15], key.SrcPort = byte(10+random.IntN(200)), uint16(1024+random.IntN(60000))
	key.DstPort = []uint16{443, 30000, key.SrcPort}[random.IntN(3)]
	return key
}

// talk is one connection. Side 0 is the client.
type talk struct {
	random      *rand.Rand
	key         flow.Key
	wrap        func([]byte) []byte
	now         time.Duration
	sent, acked [2]uint32
	frames      []pcapfile.Frame
}

func (c *talk) from(side int) flow.Key {
	if side == 1 {
		return c.key.Reverse()
	}
	return c.key
}

// emit loses some frames, holds some back, and damages a header of a few.
func (c *talk) emit(frame []byte) {
	c.now += time.Duration(c.random.IntN(2e6))
	at, frame := c.now, c.wrap(frame)
	switch c.random.IntN(40) {
	case 0:
		return
	case 1, 2:
		at += 5 * time.Millisecond
	case 3:
		frame[c.random.IntN(min(len(frame), 130))] ^= 1 << c.random.IntN(8)
	}
	c.frames = append(c.frames, Ethernet(at, frame))
}

func (c *talk) send(side int, segment wiretest.Segment) {
	segment.Ack = c.acked[1-side]
	c.emit(wiretest.TCP(c.from(side), segment))
}

func (c *talk) connect() {
	for side, flags := range []wiretest.Flags{wiretest.SYN, wiretest.SYN | wiretest.ACK} {
		first := []uint32{c.random.Uint32(), -c.random.Uint32N(3000), c.sent[side] - 500}[c.random.IntN(3)]
		c.send(side, wiretest.Segment{Seq: first, Flags: flags})
		c.sent[side], c.acked[side] = first+1, first+1
	}
}

// inFlight draws a number that the side has sent and the other has not acknowledged.
func (c *talk) inFlight(side int) uint32 {
	return c.acked[side] + c.random.Uint32N(c.sent[side]-c.acked[side]+1)
}

func (c *talk) step() {
	const pushed = wiretest.ACK | wiretest.PSH
	side, size := c.random.IntN(2), 1+c.random.IntN(4)*c.random.IntN(100)
	segment := wiretest.Segment{Seq: c.sent[side], Flags: wiretest.ACK}
	switch action := c.random.IntN(100); {
	case action < 30:
		for range []int{1, 1, 1, 2, 3, 20}[c.random.IntN(6)] {
			c.send(side, wiretest.Segment{Seq: c.sent[side], Flags: pushed, Payload: size})
			c.sent[side] += uint32(size)
		}
		return
	case action < 45:
		c.acked[1-side] = c.sent[1-side]
	case action < 55:
		c.acked[1-side] = c.inFlight(1 - side)
	case action < 65:
		for range 1 + c.random.IntN(4) {
			segment.SACK = append(segment.SACK, [2]uint32{c.inFlight(1 - side), c.inFlight(1 - side)})
		}
	case action < 73:
		segment.Seq, segment.Payload = c.inFlight(side), size
	case action < 76:
		segment.ZeroWindow = true
	case action < 81:
		segment.Seq, segment.Payload = segment.Seq-c.random.Uint32N(2), 1
	case action < 83:
		segment.Flags |= []wiretest.Flags{wiretest.FIN, wiretest.RST}[c.random.IntN(2)]
	case action < 85:
		c.connect()
	case action < 86:
		c.now += 10 * time.Second
	default:
		c.numbered(side)
		return
	}
	c.send(side, segment)
}

func (c *talk) numbered(side int) {
	key, number := c.key, uint16(c.random.IntN(3))
	key.DstPort = 53
	if side == 1 {
		key = key.Reverse()
	}
	if c.random.IntN(2) == 0 {
		c.emit(wiretest.DNS(key, side == 1, number))
	} else {
		c.emit(wiretest.Echo(key, side == 1, 7, number))
	}
}
