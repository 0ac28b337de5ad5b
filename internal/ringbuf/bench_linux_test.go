package ringbuf_test

import (
	"encoding/binary"
	"net/netip"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/cilium/ebpf/asm"
	cilium "github.com/cilium/ebpf/ringbuf"
	"golang.org/x/sys/unix"

	"xdpquant/internal/flow"
	"xdpquant/internal/monitor"
	"xdpquant/internal/ringbuf"
	"xdpquant/internal/squad"
	"xdpquant/internal/squad/streamtest"
)

const (
	drainRing   = 8 << 20 // the default
	fillRecords = 1 << 15
	drainFills  = 96
	services    = 1000
)

// BenchmarkDrain times the way from the ring into the default summaries, beside
// a loop that only reads. They take turns, a fill at a time, and the
// summaries start empty. Times are the CPU time of the one thread.
func BenchmarkDrain(b *testing.B) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	for name, flows := range map[string]uint64{"few": 10, "many": 100_000} {
		stream := traffic(flows)
		var bare, ours time.Duration
		for range b.N {
			bareTurns, ourTurns := takeTurns(b, stream)
			bare, ours = bare+bareTurns, ours+ourTurns
		}
		records := float64(b.N * drainFills * fillRecords)
		b.ReportMetric(float64(bare)/float64(ours), name+"-x")
		b.ReportMetric(float64(ours)/records, name+"-ns/record")
		b.ReportMetric(float64(bare)/records, name+"-bare-ns/record")
	}
	b.ReportMetric(0, "ns/op")
}

// traffic has the reference stream's Zipf keys and Pareto-tailed latencies. Each
// flow has a client of its own and one of the services. The kinds are evenly mixed.
func traffic(flows uint64) []byte {
	address := func(network byte, host uint64) flow.Addr {
		return flow.AddrFrom(netip.AddrFrom4([4]byte{network, byte(host >> 16), byte(host >> 8), byte(host)}))
	}
	kinds := flow.DefaultKinds()
	records := make([]wireRecord, 0, drainFills*fillRecords)
	for drawn := range streamtest.Reference(1, cap(records), flows) {
		record := wireRecord{
			Src: address(10, drawn.Key), Dst: address(172, drawn.Key%services), Proto: flow.TCP,
			Latency: uint64(drawn.Value), Packets: onePacket, Bytes: 1500 * onePacket, Segments: 1,
		}
		record.Kind = kinds[record.Latency%uint64(len(kinds))]
		binary.BigEndian.PutUint16(record.SrcPort[:], uint16(32768+drawn.Key%28000))
		binary.BigEndian.PutUint16(record.DstPort[:], 443)
		records = append(records, record)
	}
	return encode(records)
}

func takeTurns(b *testing.B, stream []byte) (bare, ours time.Duration) {
	config := monitor.Config{
		Kinds: flow.DefaultKinds(), Groupings: []flow.Grouping{flow.ByFlow, flow.ByService},
		Weight: monitor.Packets, Summary: squad.DefaultConfig(),
	}
	summaries, err := monitor.New(config)
	check(b, err)
	ring := newRing(b, drainRing, wireSize, asm.FnRingbufSubmit)
	bareReader, err := cilium.NewReader(ring.Map)
	check(b, err)
	defer func() { check(b, bareReader.Close()) }()
	bareReader.SetDeadline(time.Now().Add(time.Minute))
	reader := newReader(b, ring)

	var raw cilium.Record
	for records := range slices.Chunk(stream, fillRecords*wireSize) {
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
		check(b, reader.Drain(summaries.Add))
		ours += threadTime(b) - start
	}
	checkReceived(b, summaries, config, uint64(len(stream)/wireSize))
	return bare, ours
}

func checkReceived(b *testing.B, summaries *monitor.Monitor, config monitor.Config, sent uint64) {
	for _, by := range config.Groupings {
		var received uint64
		for _, kind := range config.Kinds {
			result, err := summaries.Top(b.Context(), monitor.Query{Kind: &kind, By: &by})
			check(b, err)
			received += result.Samples
		}
		if received != sent {
			b.Fatalf("the summaries by %s got %d of %d records", by, received, sent)
		}
	}
}

func newReader(tb testing.TB, from ring) *ringbuf.Reader {
	reader, err := ringbuf.NewReader(from.Map)
	check(tb, err)
	tb.Cleanup(func() { check(tb, reader.Close()) })
	return reader
}

func threadTime(b *testing.B) time.Duration {
	var now unix.Timespec
	check(b, unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &now))
	return time.Duration(now.Nano())
}
