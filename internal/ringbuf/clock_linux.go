package ringbuf

import (
	"sync"
	"time"
	"unsafe"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"golang.org/x/sys/unix"
)

// Now reads the kernel's monotonic clock, which the entries' times are on.
func Now() int64 { return ownMonotonic() - namespaceOffset() }

// BootTime is the wall time at which that clock read zero.
func BootTime() int64 { return time.Now().UnixNano() - Now() }

func ownMonotonic() int64 {
	// A raw call does not stir the runtime's monitor thread, which would then poll for milliseconds.
	var monotonic unix.Timespec
	_, _, _ = unix.RawSyscall(unix.SYS_CLOCK_GETTIME, unix.CLOCK_MONOTONIC, uintptr(unsafe.Pointer(&monotonic)), 0) // This clock always exists.
	return monotonic.Nano()
}

// namespaceOffset is what a time namespace adds to this process's clock, and not to that of BPF programs.
// It is measured, as timens_offsets in /proc tells of the namespace of the process's children.
var namespaceOffset = sync.OnceValue(func() (offset int64) {
	const tries, controlBlock = 5, 48 // where struct __sk_buff has cb
	program, err := ebpf.NewProgram(&ebpf.ProgramSpec{Type: ebpf.SchedCLS, Instructions: asm.Instructions{
		asm.Mov.Reg(asm.R6, asm.R1), asm.FnKtimeGetNs.Call(), asm.StoreMem(asm.R6, controlBlock, asm.R0, asm.DWord), asm.Return(),
	}})
	if err != nil {
		return 0 // Then no other program loads either.
	}
	defer program.Close()
	for try, quickest := 0, int64(time.Hour); try < tries; try++ {
		var context [32]int64
		before := ownMonotonic()
		_, err := program.Run(&ebpf.RunOptions{Data: make([]byte, 64), ContextOut: &context})
		kernel, after := context[controlBlock/8], ownMonotonic()
		switch {
		case err != nil || after-before >= quickest:
		case before <= kernel && kernel <= after:
			offset, quickest = 0, after-before
		default:
			offset, quickest = (before+after)/2-kernel, after-before
		}
	}
	return offset
})
