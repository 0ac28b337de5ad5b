package ringbuf

import (
	"errors"
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/cilium/ebpf"
	"golang.org/x/sys/unix"
)

const batchSize = 1024

// WakeBytes is how much must wait in a ring of some size for the kernel to wake its reader. It is
// about 4,700 events: enough to pay for the wake-up, and few enough to check a burst early.
func WakeBytes(ringBytes int) int { return min(512<<10, ringBytes/4) }

// Reader drains one ring. Only Wake and Close are safe beside a running Read.
type Reader struct {
	// ring is a descriptor of our own, in the runtime's poller. That waits for the kernel's
	// wake-ups alone, where poll(2) would return for any entry, and it blocks no thread.
	ring          *os.File
	poller        syscall.RawConn
	woken, closed atomic.Bool
	inUse         sync.Mutex // keeps Close from unmapping what is being read
	memory        *memory
	// goal is where the entries ended at the time aimedAt. readUntil is that time, of the last goal that was reached.
	goal               uintptr
	aimedAt, readUntil int64
}

// NewReader reads from a map of type ring buffer.
func NewReader(ring *ebpf.Map) (*Reader, error) {
	reader, err := open(ring)
	if err != nil {
		return nil, fmt.Errorf("open the ring buffer: %w", err)
	}
	return reader, nil
}

func open(ring *ebpf.Map) (r *Reader, err error) {
	own, err := unix.FcntlInt(uintptr(ring.FD()), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	if err := unix.SetNonblock(own, true); err != nil {
		return nil, errors.Join(err, unix.Close(own))
	}
	r = &Reader{ring: os.NewFile(uintptr(own), "ring")}
	if r.poller, err = r.ring.SyscallConn(); err == nil {
		r.memory, err = mapMemory(own, int(ring.MaxEntries()))
	}
	if err != nil {
		return nil, errors.Join(err, r.ring.Close())
	}
	return r, nil
}

// Read hands sink up to a batch of entries, perhaps none. Once it has caught up, it first waits
// for WakeBytes of them, Wake or the deadline. So the deadline bounds how stale an entry can get.
func (r *Reader) Read(deadline time.Time, sink Sink) error {
	return r.whileOpen(func() error {
		if !r.isBehind() {
			if err := r.wait(deadline); err != nil {
				return err
			}
			r.aim()
		}
		return r.memory.take(sink, r.goal)
	})
}

func (r *Reader) aim() {
	r.readUntil = r.ReadUntil()
	r.aimedAt, r.goal = Now(), r.memory.producer.Load()
}

// ReadUntil is a time before which all entries have been handed over.
func (r *Reader) ReadUntil() int64 {
	if r.isBehind() {
		return r.readUntil
	}
	return r.aimedAt
}

func (r *Reader) isBehind() bool { return int(r.goal-r.memory.consumer.Load()) > 0 }

// Drain hands over all that is in the ring now, without waiting for more, and calls
// afterBatch now and then. It ends even if the kernel refills the ring faster than it is emptied.
func (r *Reader) Drain(sink Sink, afterBatch func()) error {
	return r.whileOpen(func() error {
		for r.aim(); r.isBehind(); {
			err := r.memory.take(sink, r.goal)
			if afterBatch(); err != nil {
				return err
			}
		}
		return nil
	})
}

func (r *Reader) whileOpen(read func() error) error {
	r.inUse.Lock()
	defer r.inUse.Unlock()
	err := os.ErrClosed
	if !r.closed.Load() {
		err = read()
	}
	if err != nil {
		return fmt.Errorf("read the ring buffer: %w", err)
	}
	return nil
}

func (r *Reader) wait(deadline time.Time) error {
	// The deadline comes first, or it could undo that of a Wake.
	err := r.ring.SetReadDeadline(deadline)
	if err == nil && !r.woken.Load() {
		err = r.poller.Read(func(uintptr) bool { return r.memory.unread() >= WakeBytes(len(r.memory.data)/2) })
	}
	switch r.woken.Store(false); {
	case r.closed.Load():
		return os.ErrClosed
	case errors.Is(err, os.ErrDeadlineExceeded):
		return nil
	}
	return err
}

// Wake makes a waiting Read, or else the next that would wait, return.
func (r *Reader) Wake() error {
	r.woken.Store(true)
	return r.ring.SetReadDeadline(time.Unix(1, 0))
}

// Close makes Read fail with os.ErrClosed. It can be repeated.
func (r *Reader) Close() error {
	if r.closed.Swap(true) {
		return nil
	}
	wakeErr := r.Wake()
	r.inUse.Lock()
	defer r.inUse.Unlock()
	return errors.Join(wakeErr, r.memory.unmap(), r.ring.Close())
}
