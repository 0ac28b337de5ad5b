package ringbuf

import (
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"

	"xdpquant/internal/flow"
)

// memory is the ring as the kernel maps it: a page with the consumer's position,
// one with the producer's, and then the data twice, so that no record wraps.
// Decoding batches in place spares each record a lock, a copy and an atomic store.
type memory struct {
	writable, readOnly []byte
	consumer, producer *atomic.Uintptr
	data               []byte
}

func mapMemory(fd, size int) (*memory, error) {
	page := os.Getpagesize()
	writable, err := unix.Mmap(fd, 0, page, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return nil, err
	}
	readOnly, err := unix.Mmap(fd, int64(page), page+2*size, unix.PROT_READ, unix.MAP_SHARED)
	if err != nil {
		return nil, errors.Join(err, unix.Munmap(writable))
	}
	return &memory{
		writable: writable, readOnly: readOnly, data: readOnly[page:],
		consumer: (*atomic.Uintptr)(unsafe.Pointer(&writable[0])),
		producer: (*atomic.Uintptr)(unsafe.Pointer(&readOnly[0])),
	}, nil
}

func (m *memory) unmap() error { return errors.Join(unix.Munmap(m.writable), unix.Munmap(m.readOnly)) }

// unread is in bytes, and includes records that the kernel is still writing.
func (m *memory) unread() int { return int(m.producer.Load() - m.consumer.Load()) }

// take fills the start of batch, and frees the records' room. It stops at a
// record that the kernel is still writing.
func (m *memory) take(batch []flow.Record) (count int, err error) {
	bootTime, mask := bootTime(), uintptr(len(m.data)/2-1)
	at, end := m.consumer.Load(), m.producer.Load()
	for at != end && count < len(batch) && err == nil {
		raw := m.data[at&mask:]
		header := (*atomic.Uint32)(unsafe.Pointer(&raw[0])).Load()
		if header&unix.BPF_RINGBUF_BUSY_BIT != 0 {
			break
		}
		if header == recordSize {
			decode((*[recordSize]byte)(raw[unix.BPF_RINGBUF_HDR_SZ:]), bootTime, &batch[count])
			count++
			at += unix.BPF_RINGBUF_HDR_SZ + recordSize // a constant, so the next load need not wait for this one
			continue
		}
		size := header &^ unix.BPF_RINGBUF_DISCARD_BIT
		if size == header {
			err = fmt.Errorf("a record of %d bytes instead of %d: run go generate", size, recordSize)
		}
		at += unix.BPF_RINGBUF_HDR_SZ + uintptr(size+7)&^7
	}
	m.consumer.Store(at)
	return count, err
}
