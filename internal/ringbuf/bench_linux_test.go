package ringbuf_test

import (
	"iter"
	"net/netip"
	"runtime"
	"testing"
	"time"

	"github.com/cilium/ebpf/asm"
	cilium "github.com/cilium/ebpf/ringbuf"
	"golang.org/x/sys/unix"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
	"xdpquant/internal/match"
	"xdpquant/internal/query"
	"xdpquant/internal/squad"
	"xdpquant/internal/squad/streamtest"
	"xdpquant/internal/summary"
)

const (
	drainRing   = 8 << 20
	fillRecords = 1 << 15
	// Each exchange is two events, and gives a record of each kind.
	exchanges = 150 * fillRecords
	services  = 1000
)

// BenchmarkDrain times the way from the ring through the matcher into the default summaries, beside
// a loop that only reads. They take turns, a fill at a time, and the
// summaries start empty. Times are the CPU time of the one thread.
func BenchmarkDrain(b *testing.B) {
	b.Run("few", func(b *testing.B) { benchmarkDrain(b, "few", 10) })
	b.Run("many", func(b *testing.B) { benchmarkDrain(b, "many", 100_000) })
}

func benchmarkDrain(b *testing.B, name string, flows uint64) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var bare, ours time.Duration
	for b.Loop() {
		bareTurns, ourTurns := takeTurns(b, traffic(flows))
		bare, ours = bare+bareTurns, ours+ourTurns
	}
	records := float64(b.N) * 2 * exchanges
	b.ReportMetric(float64(bare)/float64(ours), name+"-x")
	b.ReportMetric(float64(ours)/records, name+"-ns/record")
	b.ReportMetric(float64(bare)/records, name+"-bare-ns/record")
	b.ReportMetric(0, "ns/op")
}

// traffic yields fills with the reference stream's Zipf keys and Pareto-tailed latencies.
func traffic(flows uint64) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		fill, sent := make([]wireRecord, 0, fillRecords), make([]uint32, flows+1)
		var now int64
		for drawn := range streamtest.Reference(1, exchanges, flows) {
			now += 1000
			sent[drawn.Key%flows] += 100
			if fill = append(fill, onTheWire(drawn, sent[drawn.Key%flows], now)...); len(fill) == fillRecords {
				if !yield(encode(fill)) {
					return
				}
				fill = fill[:0]
			}
		}
	}
}

// onTheWire gives each flow a client of its own and one of the services.
func onTheWire(drawn streamtest.Record, seq uint32, now int64) []wireRecord {
	address := func(network byte, host uint64) flow.Addr {
		return flow.AddrFrom(netip.AddrFrom4([4]byte{network, byte(host >> 16), byte(host >> 8), byte(host)}))
	}
	request := event.Event{
		Key:  flow.Key{Src: address(10, drawn.Key), Dst: address(172, drawn.Key%services), Proto: flow.TCP, SrcPort: uint16(32768 + drawn.Key%28000), DstPort: 443},
		Time: now - min(int64(drawn.Value), 1e9), Flags: event.ACK | event.PSH, Seq: seq, Ack: seq, Payload: 100, Bytes: 152, Segments: 1,
	}
	answer := request
	request.Bits, request.Context, request.Limit = event.Leaves, event.ReceiverAccepted, event.Certain
	answer.Key, answer.Bits, answer.Time, answer.Ack = request.Key.Reverse(), event.Arrives, now, seq+100
	return []wireRecord{toWire(request), toWire(answer)}
}

func takeTurns(b *testing.B, fills iter.Seq[[]byte]) (bare, ours time.Duration) {
	config := summary.Config{
		Kinds: []flow.Kind{flow.RTT, flow.Response}, Groupings: []flow.Grouping{flow.ByFlow, flow.ByService},
		Weight: query.Packets, Summary: squad.DefaultConfig(), Window: summary.DefaultWindow,
	}
	config.Room.Summaries = config.NeededBytes()
	summaries, err := summary.New(config)
	check(b, err)
	ring := newRing(b, drainRing, wireSize, asm.FnRingbufSubmit)
	bareReader, err := cilium.NewReader(ring.Map)
	check(b, err)
	defer func() { check(b, bareReader.Close()) }()
	bareReader.SetDeadline(time.Now().Add(time.Minute))
	reader := newReader(b, ring)

	matcher := match.New(match.Config{Timeout: flow.DefaultTimeout, Kinds: config.Kinds, Room: match.LiveRoom(1), SeenOnce: true})
	var raw cilium.Record
	for records := range fills {
		ring.fill(b, records)
		start := threadTime(b)
		for range fillRecords {
			if err := bareReader.ReadInto(&raw); err != nil {
				b.Fatal(err)
			}
		}
		bare += threadTime(b) - start

		ring.fill(b, records)
		start = threadTime(b)
		check(b, reader.Drain(matcher, func() {
			summaries.Add(matcher.Records)
			matcher.Records = matcher.Records[:0]
		}))
		ours += threadTime(b) - start
	}
	checkReceived(b, summaries, config)
	return bare, ours
}

func checkReceived(b *testing.B, summaries *summary.Monitor, config summary.Config) {
	for _, by := range config.Groupings {
		var received uint64
		for _, kind := range config.Kinds {
			result, err := summaries.Top(b.Context(), query.Query{Kind: &kind, By: &by})
			check(b, err)
			received += result.Samples
		}
		if received != 2*exchanges {
			b.Fatalf("the summaries by %s got %d of %d records", by, received, 2*exchanges)
		}
	}
}

func threadTime(b *testing.B) time.Duration {
	var now unix.Timespec
	check(b, unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &now))
	return time.Duration(now.Nano())
}
