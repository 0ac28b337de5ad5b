package ringbuf

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/ringbuf"
	"golang.org/x/sys/unix"

	"xdpquant/internal/flow"
)

const batchSize = 1024

// Reader drains one ring. Only Wake and Close are safe beside a running Read.
type Reader struct {
	ring  *ringbuf.Reader
	raw   ringbuf.Record
	batch [batchSize]flow.Record
}

// NewReader reads from a map of type ring buffer.
func NewReader(ring *ebpf.Map) (*Reader, error) {
	reader, err := ringbuf.NewReader(ring)
	if err != nil {
		return nil, fmt.Errorf("open the ring buffer: %w", err)
	}
	return &Reader{ring: reader}, nil
}

// Read waits for the kernel's wake-up, Wake or the deadline, and returns up to a
// batch of records, perhaps none. They are valid until the next call. The kernel
// wakes readers seldom, so the deadline bounds how stale a record can get.
func (r *Reader) Read(deadline time.Time) ([]flow.Record, error) {
	r.ring.SetDeadline(deadline)
	bootTime := bootTime()
	count := 0
	for count < batchSize {
		if err := r.ring.ReadInto(&r.raw); err != nil {
			if errors.Is(err, os.ErrDeadlineExceeded) || errors.Is(err, ringbuf.ErrFlushed) {
				break
			}
			return r.batch[:count], fmt.Errorf("read the ring buffer: %w", err)
		}
		if size := len(r.raw.RawSample); size != recordSize {
			return r.batch[:count], fmt.Errorf("a record of %d bytes instead of %d: run go generate", size, recordSize)
		}
		decode((*[recordSize]byte)(r.raw.RawSample), bootTime, &r.batch[count])
		count++
		if r.raw.Remaining == 0 {
			break
		}
	}
	return r.batch[:count], nil
}

// Drain hands over all that is in the ring now, without waiting for more. It
// ends even if the kernel refills the ring faster than consume empties it.
func (r *Reader) Drain(consume func([]flow.Record)) error {
	for left := r.ring.AvailableBytes() / (unix.BPF_RINGBUF_HDR_SZ + recordSize); left > 0; {
		records, err := r.Read(time.Now())
		consume(records)
		if err != nil {
			return err
		}
		left -= len(records)
	}
	return nil
}

// Wake makes a waiting Read, or else the next one, return.
func (r *Reader) Wake() error { return r.ring.Flush() }

// Close makes Read fail with os.ErrClosed. It can be repeated.
func (r *Reader) Close() error { return r.ring.Close() }

// bootTime is the wall time at which the kernel's monotonic clock read zero.
func bootTime() int64 {
	var monotonic unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &monotonic) // This clock always exists.
	return time.Now().UnixNano() - monotonic.Nano()
}
