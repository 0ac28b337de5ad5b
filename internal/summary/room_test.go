package summary

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/squad"
)

// numberedKey is a service of its own, with addresses that are long to write.
func numberedKey(number uint64) flow.Key {
	key := flow.Key{Proto: flow.TCP, SrcPort: 40404, DstPort: 4433}
	for i, address := range []*flow.Addr{&key.Src, &key.Dst} {
		binary.BigEndian.PutUint64(address[:], math.MaxUint64)
		binary.BigEndian.PutUint64(address[8:], (2*number+uint64(i)+1)*0x9e3779b97f4a7c15)
	}
	return key
}

func liveConfig(clock Clock, summary squad.Config, room float64) Config {
	config := Config{
		Kinds: []flow.Kind{flow.Response}, Groupings: []flow.Grouping{flow.ByFlow, flow.ByService}, Weight: query.Packets,
		Summary: summary, Window: DefaultWindow, Clock: clock,
	}
	config.Room = Room{Summaries: room * config.NeededBytes(), Answers: 64 << 20}
	return config
}

var coarse = squad.Config{Theta: 0.02, Epsilon: 0.02, Delta: 0.01, Seed: 1}

// fillSlice gives so many keys ten answers each, and the first of them a failure each.
func fillSlice(m *Monitor, first, keys, failing uint64) {
	random := rand.New(rand.NewPCG(first, 0))
	var batch []flow.Record
	for i := range 10*keys + failing {
		record := flow.Record{Key: numberedKey(first + i%keys), Kind: flow.Response, Latency: time.Duration(1e9 * random.Float64()), Packets: 1, Inclusion: 1}
		if i >= 10*keys {
			record.Outcome, record.Precision = flow.Unanswered, flow.AtLeast
		}
		batch = append(batch, record)
	}
	m.Add(batch)
}

func TestFlowsGiveWayFirstThenServicesAndFailuresLast(t *testing.T) {
	const keys, failing = 3000, 700
	var seen []int
	for room := 6.0; room > 0.7; room *= 0.93 {
		clock := new(testClock)
		m := must(New(liveConfig(clock, coarse, room)))
		fillSlice(m, 0, keys, failing)
		clock.elapsed += time.Minute
		listed := func(by flow.Grouping) (healthy, failed int) {
			for _, row := range must(m.Top(t.Context(), query.Query{By: &by})).Flows {
				if *row.Unanswered == 0 {
					healthy++
				} else if failed++; room >= 1 && math.Abs(row.Count-11) > 0.5 {
					t.Fatalf("with %.2f of the room, %s counts %v: a failing key lost its answers", room, row.Key, row.Count)
				}
			}
			return healthy, failed
		}
		flows, failedFlows := listed(flow.ByFlow)
		services, failedServices := listed(flow.ByService)
		stage := 0
		for _, gaveWay := range []bool{flows < keys-failing, services < keys-failing, failedFlows+failedServices < 2*failing} {
			stage *= 2
			if gaveWay {
				stage++
			}
		}
		if len(seen) == 0 || seen[len(seen)-1] != stage {
			seen = append(seen, stage)
		}
	}
	if len(seen) != 4 || seen[0] != 0b000 || seen[1] != 0b100 || seen[2] != 0b110 || seen[3] != 0b111 {
		t.Errorf("flows, services and failures gave way in the stages %03b", seen)
	}
}

func TestTheSummariesNeverOutgrowTheirRoom(t *testing.T) {
	for _, room := range []float64{0.15, 1, 1.5} {
		for _, window := range []time.Duration{0, DefaultWindow} {
			clock := new(testClock)
			config := liveConfig(clock, coarse, room)
			config.Window = window
			config.Room.Summaries = room * config.NeededBytes()
			m, most := must(New(config)), 0
			for slice := range uint64(2 * windowSlices) {
				fillSlice(m, slice*1000, 3000, 800)
				most = max(most, must(m.Bytes(t.Context())))
				clock.elapsed += time.Minute
			}
			if used := float64(most) / config.Room.Summaries; used > 1 || used < 0.3 {
				t.Errorf("with %v of the room and a window of %v, the summaries filled %.2f of theirs", room, window, used)
			}
		}
	}
}

func TestAnAnswerThatMemoryCutsShortSaysSo(t *testing.T) {
	config := liveConfig(new(testClock), coarse, 1)
	config.Room.Answers = 0.1
	m := must(New(config))
	fillSlice(m, 0, 2000, 0)
	fillSlice(m, 1999, 1, 1)
	result := must(m.Top(t.Context(), query.Query{}))
	if !result.More || len(result.Flows) < 100 || len(result.Flows) >= 2000 || result.Flows[0].Count != 21 || *result.Flows[0].Unanswered != 1 {
		t.Errorf("more is %t with %d rows, of which the first is %+v", result.More, len(result.Flows), result.Flows[0])
	}
}
