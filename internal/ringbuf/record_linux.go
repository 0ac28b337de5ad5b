package ringbuf

import (
	"time"
	"unsafe"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

// transit is struct record in bpf/transit/record.h.
type transit struct {
	key            flow.Key
	flags          uint8
	context        event.Context
	time           int64
	latency        time.Duration
	packets, bytes uint64
}

// An entry's size tells what it is.
const (
	transitSize    = uint32(unsafe.Sizeof(transit{}))
	shortEventSize = uint32(unsafe.Offsetof(event.Event{}.Units) + 2*unsafe.Sizeof(event.Unit(0)))
	longEventSize  = uint32(unsafe.Sizeof(event.Event{}))

	// weightUnit undoes WEIGHT_SHIFT.
	weightUnit = 1.0 / (1 << 16)
)

// Sink takes the ring's entries. Their times are on the kernel's monotonic clock,
// and it must neither change nor keep them.
type Sink interface {
	Observe(*event.Event)
	AddTransit(record flow.Record, flags uint8, context event.Context)
}

// Of a merged packet only one segment is timed, so the record is a sample even at p = 1.
func (p *transit) record() flow.Record {
	packets := float64(p.packets) * weightUnit
	return flow.Record{
		Key: p.key, Kind: flow.Transit, Time: p.time, Latency: p.latency,
		Packets: packets, Bytes: float64(p.bytes) * weightUnit, Inclusion: min(1, 1/packets),
	}
}
