package workload

import (
	"container/heap"
	"math/rand/v2"

	"xdpquant/internal/squad/streamtest"
)

// Times are in nanoseconds, and rates in bytes per nanosecond.
const (
	linkRate    = 12.5 // 100 Gbit/s, as in the paper
	load        = 0.6  // as in the paper
	senderRate  = linkRate / 10
	packetBytes = 1000
	services    = 1_000_000
	// Packets that find the queue empty would otherwise tie, and ties hide rank error.
	maxJitter = 100
)

// Queue returns the first count packets of flows that start at random and share
// one first-in, first-out link, with no loss and no congestion control. A
// record's value is the packet's time in the queue and on the link.
//
// Its key is the service that the flow goes to, drawn from a Zipf law. Flows
// themselves would not do: the largest is under 1% of any long stream.
func Queue(seed uint64, count int, sizes Sizes) streamtest.Stream {
	return func(yield func(streamtest.Record) bool) {
		random := rand.New(rand.NewPCG(seed, 5))
		source := &traffic{
			random:   random,
			services: rand.NewZipf(random, 1.1, 1, services-1),
			sizes:    sizes,
			startGap: sizes.mean() / (load * linkRate),
		}
		var idleAt float64
		for range count {
			key, arrival, bytes := source.nextPacket()
			idleAt = max(idleAt, arrival) + bytes/linkRate
			latency := idleAt - arrival + maxJitter*random.Float64()
			if !yield(streamtest.Record{Key: key, Value: latency, Weight: 1, Inclusion: 1}) {
				return
			}
		}
	}
}

// traffic merges the packets of all flows in order of time.
type traffic struct {
	random    *rand.Rand
	services  *rand.Zipf
	sizes     Sizes
	startGap  float64 // the mean time between the starts of flows
	nextStart float64
	active    senders
}

func (t *traffic) nextPacket() (key uint64, arrival, bytes float64) {
	if len(t.active) == 0 || t.nextStart < t.active[0].due {
		heap.Push(&t.active, sender{t.services.Uint64(), t.nextStart, t.sizes.at(100 * t.random.Float64())})
		t.nextStart += t.startGap * t.random.ExpFloat64()
	}
	first := &t.active[0]
	key, arrival, bytes = first.service, first.due, min(first.unsent, packetBytes)
	first.unsent -= bytes
	first.due += bytes / senderRate * t.random.ExpFloat64()
	if first.unsent > 0 {
		heap.Fix(&t.active, 0)
	} else {
		heap.Pop(&t.active)
	}
	return key, arrival, bytes
}

type sender struct {
	service     uint64
	due, unsent float64
}

// senders is a heap, with the one whose packet is due soonest first.
type senders []sender

func (s senders) Len() int           { return len(s) }
func (s senders) Less(i, j int) bool { return s[i].due < s[j].due }
func (s senders) Swap(i, j int)      { s[i], s[j] = s[j], s[i] }
func (s *senders) Push(added any)    { *s = append(*s, added.(sender)) }

func (s *senders) Pop() any {
	last := (*s)[len(*s)-1]
	*s = (*s)[:len(*s)-1]
	return last
}
