package summary

import (
	"encoding/binary"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/squad"
)

// Each SYN of the flood that was drawn weighs more than all the traffic of a real key.
func TestAFloodTakesNoRowAndMemoryStaysFlat(t *testing.T) {
	const realKeys, slicesFlooded, perSlice = 20, 2 * windowSlices, 15_000
	for by, forge := range map[flow.Grouping]func(*flow.Key, *rand.Rand){
		flow.ByFlow: func(key *flow.Key, random *rand.Rand) { binary.BigEndian.PutUint64(key.Src[:], random.Uint64()) },
		flow.ByService: func(key *flow.Key, random *rand.Rand) {
			key.Dst[14], key.DstPort = byte(random.IntN(64)), uint16(100+random.IntN(65000))
		},
	} {
		clock, random := new(testClock), rand.New(rand.NewPCG(1, uint64(by)))
		config := outcomesConfig(by, clock)
		config.Kinds, config.Summary = config.Kinds[:1], squad.DefaultConfig()
		calm, flooded := must(New(config)), must(New(config))
		var genuine []flow.Record
		for port := range uint16(realKeys) {
			batch := records(port, 30+int(port), time.Millisecond, 1)
			ended(batch[:port], flow.Unanswered, flow.AtLeast, 0)
			for _, record := range batch {
				record.Key.DstPort = port
				genuine = append(genuine, record)
			}
		}
		flood := ended(records(99, perSlice, 1, 1), flow.Refused, flow.Untimed, flow.Handshake)
		ended(flood[:perSlice/2], flow.Unanswered, flow.AtLeast, flow.Handshake)
		var held []int
		for range slicesFlooded {
			clock.elapsed += config.SliceLength()
			for i := range flood {
				forge(&flood[i].Key, random)
				flood[i].Packets, flood[i].Inclusion = 1024, 1.0/1024
			}
			calm.Add(genuine)
			flooded.Add(genuine)
			flooded.Add(flood)
			held = append(held, must(flooded.Bytes(t.Context())))
		}

		for _, request := range []query.Request{{Limit: realKeys}, {Limit: realKeys, Sort: "p99"}, {Limit: 10 * realKeys}} {
			want, got := top(t, calm, request), top(t, flooded, request)
			if got.Total != want.Total+windowSlices*perSlice*1024 || got.Forgotten == 0 || len(want.Flows) != realKeys {
				t.Fatalf("by %s: a total of %v, of which %v forgotten", by, got.Total, got.Forgotten)
			}
			for i, row := range want.Flows {
				if row.Share = got.Flows[i].Share; !row.Heavy || !reflect.DeepEqual(got.Flows[i], row) {
					t.Fatalf("by %s, %+v: row %d is %+v, but %+v without the flood", by, request, i, got.Flows[i], row)
				}
			}
		}
		full, last, cost := held[windowSlices], held[len(held)-1], held[len(held)-1]-must(calm.Bytes(t.Context()))
		t.Logf("by %s: %d bytes after one window and %d after two; the flood costs %d", by, full, last, cost)
		if last > full+full/50 || cost > 4<<20 {
			t.Errorf("by %s: memory grew, or the flood costs more than 4 MiB", by)
		}
	}
}

func TestADeadServiceShowsAmongASampledScan(t *testing.T) {
	m := must(New(outcomesConfig(flow.ByService, nil)))
	batch := ended(records(1, 5000, time.Second, 1), flow.Unanswered, flow.AtLeast, flow.Handshake)
	for i := range batch {
		if batch[i].Packets, batch[i].Inclusion = 100, 0.01; i%100 != 0 {
			batch[i].Key.DstPort = uint16(1000 + i)
		}
	}
	m.Add(batch)
	row := top(t, m, query.Request{Limit: 1}).Flows[0]
	if *row.DstPort != 80 || *row.Unanswered != 5000 {
		t.Errorf("got %s with %v unanswered, want port 80 with 5000", row.Key, *row.Unanswered)
	}
}
