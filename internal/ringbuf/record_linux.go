package ringbuf

import (
	"encoding/binary"
	"time"

	"xdpquant/internal/flow"
)

// The layout of struct record in bpf/record.h.
const (
	offsetSrc      = 0
	offsetDst      = 16
	offsetTime     = 32
	offsetLatency  = 40
	offsetPackets  = 48
	offsetBytes    = 56
	offsetSrcPort  = 64
	offsetDstPort  = 66
	offsetSegments = 68
	offsetProto    = 70
	offsetKind     = 71
	offsetIsServer = 72
	offsetIsFar    = 73
	recordSize     = 80

	// weightUnit undoes WEIGHT_SHIFT.
	weightUnit = 1.0 / (1 << 16)
)

// decode adds bootTime to the kernel's monotonic time.
func decode(raw *[recordSize]byte, bootTime int64, record *flow.Record) {
	native := binary.NativeEndian
	record.Key.Src = flow.Addr(raw[offsetSrc:])
	record.Key.Dst = flow.Addr(raw[offsetDst:])
	record.Key.SrcPort = binary.BigEndian.Uint16(raw[offsetSrcPort:])
	record.Key.DstPort = binary.BigEndian.Uint16(raw[offsetDstPort:])
	record.Key.Proto = flow.Proto(raw[offsetProto])
	record.Kind = flow.Kind(raw[offsetKind])
	record.SrcIsServer = raw[offsetIsServer] != 0
	record.SrcIsFar = raw[offsetIsFar] != 0
	record.Time = bootTime + int64(native.Uint64(raw[offsetTime:]))
	record.Latency = time.Duration(native.Uint64(raw[offsetLatency:]))
	record.Packets = float64(native.Uint64(raw[offsetPackets:])) * weightUnit
	record.Bytes = float64(native.Uint64(raw[offsetBytes:])) * weightUnit
	record.Inclusion = min(1, float64(native.Uint16(raw[offsetSegments:]))/record.Packets)
}
