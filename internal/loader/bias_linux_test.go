package loader

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"xdpquant/internal/flow"
)

// event is a segment leaving, or the SACK block for it arriving.
type timedFrame struct {
	at     time.Duration
	key    flow.Key
	seq    uint32
	answer bool
}

const (
	segmentSize = 100
	fast, slow  = 20 * ms, 200 * ms
	slowShare   = 0.03
)

// exchange returns one segment and its answer, which comes late for a few.
func exchange(random *rand.Rand, at time.Duration, key flow.Key, seq uint32) []timedFrame {
	delay := fast
	if random.Float64() < slowShare {
		delay = slow
	}
	return []timedFrame{{at, key, seq, false}, {at + delay, key, seq, true}}
}

func (r *rig) replay(events []timedFrame) (records []flow.Record) {
	slices.SortStableFunc(events, func(a, b timedFrame) int { return cmp.Compare(a.at, b.at) })
	for i, e := range events {
		r.at(e.at)
		if e.answer {
			r.arrive(ackFrame(e.key, 0, [2]uint32{e.seq, e.seq + segmentSize}))
		} else {
			r.leave(dataFrame(e.key, e.seq, segmentSize))
		}
		if i%20_000 == 0 {
			records = append(records, r.records()...)
		}
	}
	return append(records, r.records()...)
}

// tally gives the weight of the records, the slow ones' share of it, and their p99.
func tally(records []flow.Record) (count, share float64, p99 time.Duration) {
	slices.SortFunc(records, func(a, b flow.Record) int { return cmp.Compare(a.Latency, b.Latency) })
	for _, record := range records {
		count += record.Packets
	}
	var below float64
	for _, record := range records {
		if below < 0.99*count {
			p99 = record.Latency
		}
		below += record.Packets
		if record.Latency == slow {
			share += record.Packets / count
		}
	}
	return count, share, p99
}

func expectTail(t *testing.T, records []flow.Record, sent int) {
	t.Helper()
	count, share, p99 := tally(records)
	t.Logf("%d records: count %.3f of the truth, slow share %.4f, p99 %v", len(records), count/float64(sent), share, p99)
	if p99 != slow || math.Abs(count/float64(sent)-1) > 0.05 || math.Abs(share-slowShare) > 0.01 {
		t.Errorf("want a count within 5%% of %d, a slow share of %v and a p99 of %v", sent, slowShare, slow)
	}
}

func TestFullQueueKeepsTheTail(t *testing.T) {
	for _, probability := range []float64{1, 0.5} {
		r := newRig(t, Config{})
		r.sample(probability)
		random := rand.New(rand.NewPCG(1, 2))
		// 10,000 segments a second keep 250 in flight, for the kernel's 16 slots.
		const sent = 60_000
		var events []timedFrame
		for i := range sent {
			events = append(events, exchange(random, time.Duration(i)*100*time.Microsecond, client4, uint32(i+1)*segmentSize)...)
		}
		expectTail(t, r.replay(events), sent)
	}
}

func TestFullTableKeepsTheTail(t *testing.T) {
	r := newRig(t, Config{})
	random := rand.New(rand.NewPCG(3, 4))
	// 80,000 flows wait at once, for far fewer connection entries.
	const sent = 100_000
	var events []timedFrame
	for i := range sent {
		key := client4
		key.Src[15], key.SrcPort = byte(i), uint16(1000+i/256)
		events = append(events, exchange(random, time.Duration(i)*250*time.Nanosecond, key, segmentSize)...)
	}
	expectTail(t, r.replay(events), sent)
	if c := r.settle(time.Minute); c.TableFull < 2*c.Records {
		t.Errorf("the table was hardly full: %+v", c)
	}
}

func TestSamplingIsFairAndWeighted(t *testing.T) {
	r := newRig(t, Config{})
	const sent, probability = 40_000, 0.05
	r.sample(probability)
	// Regular sequence numbers must not make the draws regular: a latency that
	// comes round every few segments would be missed, or seen too often.
	var byPhase [4]float64
	for i := range uint32(sent) {
		r.at(0)
		r.leave(dataFrame(client4, i*1024, 10))
		r.at(time.Duration(i % 4))
		r.arrive(ackFrame(client4, i*1024+10))
	}
	for _, record := range r.records() {
		if math.Abs(record.Inclusion-probability) > 1e-6 || math.Abs(record.Bytes-50/probability) > 0.01 {
			t.Fatalf("record %+v has the wrong weights", record)
		}
		byPhase[record.Latency] += record.Packets
	}
	deviation := math.Sqrt(sent / 4 * (1 - probability) / probability)
	for phase, count := range byPhase {
		if math.Abs(count-sent/4) > 4*deviation {
			t.Errorf("phase %d counts %.0f, want %d ± %.0f", phase, count, sent/4, 4*deviation)
		}
	}
}

func TestUnsampledResendStillCancels(t *testing.T) {
	r := newRig(t, Config{})
	r.leave(dataFrame(client4, 100, 50))
	r.sample(1e-9)
	r.leave(dataFrame(client4, 100, 50))
	r.arrive(ackFrame(client4, 150))
	if c := r.settle(0); c.Records != 0 || c.Retransmitted != 1 || c.Ambiguous != 1 {
		t.Errorf("counters %+v, want a retransmission and no record", c)
	}
}

func TestSendersAndAnswersRace(t *testing.T) {
	r := newRigOnRealClock(t, Config{})
	const sent = 30_000
	left := make(chan uint32, 64)
	var group sync.WaitGroup
	group.Go(func() {
		defer close(left)
		for seq := range uint32(sent) {
			if err := r.run(r.programs.objects.XqEgress, dataFrame(client4, seq*10, 10), nil); err != nil {
				t.Error(err)
			}
			left <- seq
		}
	})
	for range 2 {
		group.Go(func() {
			for seq := range left {
				if err := r.run(r.ingress, ackFrame(client4, seq*10+10), nil); err != nil {
					t.Error(err)
				}
			}
		})
	}
	group.Wait()
	if count, _, _ := tally(r.records()); count != sent {
		t.Errorf("the records weigh %v, want exactly %d", count, sent)
	}
}
