package ringbuf_test

import (
	"errors"
	"os"
	"slices"
	"testing"
	"unsafe"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"golang.org/x/sys/unix"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
	"xdpquant/internal/ringbuf"
)

// wireRecord is a short event.
type wireRecord [wireSize]byte

func toWire(s event.Event) wireRecord { return *(*wireRecord)(unsafe.Pointer(&s)) }

const (
	wireSize      = 104
	recordsPerRun = 32
)

// observer is a sink of events alone.
type observer func(*event.Event)

func (o observer) Observe(s *event.Event)                     { o(s) }
func (observer) AddTransit(flow.Record, uint8, event.Context) {}

var ignore = observer(func(*event.Event) {})

func newReader(tb testing.TB, ring ring) *ringbuf.Reader {
	reader, err := ringbuf.NewReader(ring.Map)
	check(tb, err)
	tb.Cleanup(func() { check(tb, reader.Close()) })
	return reader
}

// ring is a real ring buffer, with a program that copies records into it.
type ring struct {
	*ebpf.Map
	copier *ebpf.Program
}

// newRing's program reserves size bytes for each record, and ends with finish.
func newRing(tb testing.TB, bytes uint32, size int32, finish asm.BuiltinFunc) ring {
	buffer, err := ebpf.NewMap(&ebpf.MapSpec{Type: ebpf.RingBuf, MaxEntries: bytes})
	if errors.Is(err, os.ErrPermission) && os.Getenv("CI") != "true" {
		tb.Skip("making a ring buffer needs root")
	}
	check(tb, err)
	tb.Cleanup(func() { check(tb, buffer.Close()) })

	code := asm.Instructions{asm.Mov.Reg(asm.R6, asm.R1)}
	for i := range int32(recordsPerRun) {
		code = append(code,
			asm.LoadMapPtr(asm.R1, buffer.FD()), asm.Mov.Imm(asm.R2, size), asm.Mov.Imm(asm.R3, 0),
			asm.FnRingbufReserve.Call(), asm.JEq.Imm(asm.R0, 0, "exit"), asm.Mov.Reg(asm.R7, asm.R0),
			asm.Mov.Reg(asm.R1, asm.R6), asm.Mov.Imm(asm.R2, i*wireSize), asm.Mov.Reg(asm.R3, asm.R7), asm.Mov.Imm(asm.R4, size),
			asm.FnSkbLoadBytes.Call(),
			asm.Mov.Reg(asm.R1, asm.R7), asm.Mov.Imm(asm.R2, unix.BPF_RB_FORCE_WAKEUP), finish.Call())
	}
	code = append(code, asm.Mov.Imm(asm.R0, 0).WithSymbol("exit"), asm.Return())
	copier, err := ebpf.NewProgram(&ebpf.ProgramSpec{Type: ebpf.SchedCLS, Instructions: code, License: "MIT"})
	check(tb, err)
	tb.Cleanup(func() { check(tb, copier.Close()) })
	return ring{buffer, copier}
}

// fill takes a multiple of recordsPerRun.
func (r ring) fill(tb testing.TB, records []byte) {
	for packet := range slices.Chunk(records, recordsPerRun*wireSize) {
		_, err := r.copier.Run(&ebpf.RunOptions{Data: packet})
		check(tb, err)
	}
}

func encode(records []wireRecord) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(&records[0])), len(records)*int(unsafe.Sizeof(records[0])))
}

func check(tb testing.TB, err error) {
	if err != nil {
		tb.Helper()
		tb.Fatal(err)
	}
}
