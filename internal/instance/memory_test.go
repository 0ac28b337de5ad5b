package instance

import (
	"runtime/debug"
	"testing"

	"xdpquant/internal/flow"
	"xdpquant/internal/squad"
	"xdpquant/internal/summary"
)

func defaultConfig() Config {
	return Config{Monitor: summary.Config{
		Kinds: flow.DefaultKinds(), Groupings: []flow.Grouping{flow.ByFlow, flow.ByService}, Summary: squad.DefaultConfig(), Window: summary.DefaultWindow,
	}}
}

func TestTheDefaultLeavesRoomForAThirdGroupingOfOneKind(t *testing.T) {
	config := defaultConfig()
	oneMore := config.Monitor
	oneMore.Groupings = []flow.Grouping{flow.ByFlow, flow.ByHost}
	oneMore.Kinds = oneMore.Kinds[:1]
	needed := config.Monitor.NeededBytes() + oneMore.NeededBytes()
	oneMore.Groupings = oneMore.Groupings[:1]
	if needed, room := needed-oneMore.NeededBytes(), config.Within(DefaultMemory).Monitor.Room.Summaries; needed > room {
		t.Errorf("nine summaries need %.0f bytes, and have %.0f", needed, room)
	}
}

func TestTheCollectorLeavesTheKernelItsPart(t *testing.T) {
	config, before := defaultConfig().Within(DefaultMemory), debug.SetMemoryLimit(-1)
	undo := config.LimitHeap()
	during := debug.SetMemoryLimit(-1)
	if undo(); float64(during)+config.Probe.KernelBytes() >= DefaultMemory || float64(during) <= config.Monitor.Room.Summaries || debug.SetMemoryLimit(-1) != before {
		t.Errorf("the heap's limit was %d, and is now %d", during, debug.SetMemoryLimit(-1))
	}
}
