package loader_test

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/gopacket/gopacket/layers"

	"xdpquant/internal/capture"
	"xdpquant/internal/capture/capturetest"
	"xdpquant/internal/capture/packet"
	"xdpquant/internal/capture/pcapfile"
	"xdpquant/internal/event"
	"xdpquant/internal/flow"
	"xdpquant/internal/loader"
	"xdpquant/internal/wiretest"
)

// asEthernet pads the frame to its length on the wire, and gives it an Ethernet header.
func asEthernet(frame pcapfile.Frame) []byte {
	data := append(slices.Clone(frame.Data), make([]byte, frame.Length-len(frame.Data))...)
	addresses := make([]byte, 12)
	switch layers.LinkType(frame.Link) {
	case layers.LinkTypeEthernet:
		return data
	case layers.LinkTypeLinuxSLL:
		return data[2:]
	case layers.LinkTypeLinuxSLL2:
		return slices.Concat(addresses, data[:2], data[20:])
	case layers.LinkTypeNull, layers.LinkTypeLoop:
		data = data[4:]
	}
	if data[0]>>4 == 4 {
		return slices.Concat(addresses, []byte{0x08, 0x00}, data)
	}
	return slices.Concat(addresses, []byte{0x86, 0xdd}, data)
}

const seed = 0x1234_5678_9abc_def1

// both returns the records of the frames as a capture, and as the kernel reports them from a mirror port.
func both(t *testing.T, frames []pcapfile.Frame, probability float64) (captured, live []flow.Record, events uint64) {
	config := loader.Config{Kinds: flow.DefaultKinds(), Mirror: true, AcrossNAT: true}
	matcher := capture.NewMatcher(capture.Config{Timeout: flow.DefaultTimeout, Kinds: config.Kinds}, seed)
	times, wire := make([]int64, len(frames)), make([][]byte, len(frames))
	for i, frame := range frames {
		// A test run takes a frame of a page at most, and has one interface.
		times[i], wire[i] = frame.Time, asEthernet(frame)
		frame = capturetest.Ethernet(time.Duration(frame.Time), wire[i])
		frame.Time = times[i]
		matcher.Observe(&frame)
	}
	matcher.Finish()
	live, events = loader.Replay(t, config, seed, probability, times, wire)
	return matcher.Records, live, events
}

// strangers are the records that the others lack, whatever their weight and marks.
func strangers(records, others []flow.Record) (found []flow.Record) {
	plain := func(r flow.Record) flow.Record {
		return flow.Record{Key: r.Key, Kind: r.Kind, Outcome: r.Outcome, Precision: r.Precision, Time: r.Time, Latency: r.Latency}
	}
	counts := map[flow.Record]int{}
	for _, record := range others {
		counts[plain(record)]++
	}
	for _, record := range records {
		if counts[plain(record)]--; counts[plain(record)] < 0 {
			found = append(found, record)
		}
	}
	return found
}

// inTurn puts the captures one after another, with no pause of more than a minute.
func inTurn(t *testing.T, paths []string) (all []pcapfile.Frame) {
	now := int64(time.Hour)
	for _, path := range paths {
		last := int64(math.MinInt64 / 2)
		for _, frame := range capturetest.Frames(t, path) {
			now, last = now+min(max(frame.Time-last, 0), int64(time.Minute)), frame.Time
			frame.Time = now
			all = append(all, frame)
		}
	}
	return all
}

func report(t *testing.T, what string, found []flow.Record, allowed int) {
	t.Helper()
	if t.Logf("%d records %s", len(found), what); len(found) > allowed {
		for _, r := range found[:min(len(found), 25)] {
			t.Errorf("%s: %v %v at %v: %s", what, r.Kind, r.Key, time.Duration(r.Time), wiretest.Describe([]flow.Record{r}, r.Key))
		}
	}
}

func TestTheKernelReportsAllThatMatters(t *testing.T) {
	for name, frames := range map[string]func(*testing.T) []pcapfile.Frame{
		"public captures": func(t *testing.T) []pcapfile.Frame { return inTurn(t, capturetest.Real(t)) },
		"real software":   func(t *testing.T) []pcapfile.Frame { return inTurn(t, capturetest.Cases(t, "traffic")) },
	} {
		t.Run(name, func(t *testing.T) {
			all := frames(t)
			captured, live, _ := both(t, all, 1)
			report(t, "only of the capture", strangers(captured, live), 0)
			report(t, "only of the kernel", strangers(live, captured), 0)

			// A sample lacks some history, such as a resend's original that was cut differently.
			_, sampled, events := both(t, all, 1.0/16)
			unmarked := slices.DeleteFunc(strangers(sampled, captured), func(r flow.Record) bool { return r.Traits&flow.Guessed != 0 })
			report(t, "only of the sample", unmarked, len(sampled)/100)
			if t.Logf("%d records; at p = 1/16, %d from %d of %d packets", len(captured), len(sampled), events, len(all)); events > uint64(len(all))/3 || len(sampled) < len(captured)/20 {
				t.Error("the kernel reports too much, or too little")
			}
		})
	}
}

// The frames are damaged and out of order, so that both parsers meet every case.
func TestBothParsersAgreeOnRandomConnections(t *testing.T) {
	frames := capturetest.Random(1, 150, 120)
	for _, message := range wiretest.Messages {
		segment := wiretest.Segment{Seq: uint32(len(frames)) << 12, Flags: wiretest.ACK, Payload: len(message.Payload), Start: message.Payload}
		frames = append(frames, capturetest.Ethernet(0, wiretest.TCP(wiretest.Key(flow.TCP, "192.0.2.1:40001", "192.0.2.9:443"), segment)))
	}
	for _, script := range slices.Concat(wiretest.FramingScripts, wiretest.DueScripts) {
		for _, step := range script.Steps {
			frames = append(frames, capturetest.Ethernet(step.At, step.Frame(wiretest.Key(flow.TCP, "192.0.2.1:40000", "192.0.2.9:443"), true)))
		}
	}
	wire := make([][]byte, len(frames))
	for i, frame := range frames {
		wire[i] = asEthernet(frame)
	}
	compared := 0
	for i, kernels := range loader.Events(t, wire) {
		var ours event.Event
		frame := capturetest.Ethernet(0, wire[i])
		if outcome := packet.ParseAsKernel(&frame, nil, &ours); kernels == nil {
			if outcome == packet.Parsed && ours.Payload > 1 && ours.Flags&^event.PSH == event.ACK {
				t.Errorf("the kernel did not report %x", wire[i])
			}
		} else if compared++; !sameReading(ours, *kernels) {
			t.Fatalf("%x\n    Go: %+v\nkernel: %+v", wire[i], ours, *kernels)
		}
	}
	if compared < len(frames)/4 {
		t.Errorf("only %d of %d frames were compared", compared, len(frames))
	}
}

func sameReading(ours, kernels event.Event) bool {
	reading := func(s event.Event) string {
		if !s.Is(event.HasSACK) {
			s.SACK = [4]event.Block{}
		}
		// The kernel reads no framing where no timing needs it.
		if kernels.Entry&event.Followed == 0 {
			s.Framing, s.UnitCount, s.Bits = 0, 0, s.Bits&^event.Whole
		}
		return fmt.Sprint(s.Key, s.Flags&0x1f, s.Context&(event.Quoted|event.InIPv6), s.Seq, s.Ack, s.Payload, s.Bytes, s.Timestamp, s.Echo, s.IPID,
			s.Bits&^(event.Arrives|event.Leaves|event.Cut), s.Framing, s.ValidUnits(), s.SACK)
	}
	return reading(ours) == reading(kernels)
}
