package ringbuf

import (
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"unsafe"

	"xdpquant/internal/event"

	"golang.org/x/sys/unix"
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

// take hands over up to a batch of the entries before end, and frees their room. It stops at one
// that the kernel is still writing. As the data is mapped twice, even a short event
// at the very end has a whole one's memory behind it.
func (m *memory) take(sink Sink, end uintptr) (err error) {
	mask := uintptr(len(m.data)/2 - 1)
	at := m.consumer.Load()
	for count := 0; at != end && count < batchSize && err == nil; count++ {
		raw := m.data[at&mask:]
		header := (*atomic.Uint32)(unsafe.Pointer(&raw[0])).Load()
		if header&unix.BPF_RINGBUF_BUSY_BIT != 0 {
			break
		}
		size := header &^ unix.BPF_RINGBUF_DISCARD_BIT
		switch entry := unsafe.Pointer(&raw[unix.BPF_RINGBUF_HDR_SZ]); header {
		case shortEventSize, longEventSize:
			sink.Observe((*event.Event)(entry))
		case transitSize:
			sink.AddTransit((*transit)(entry).record(), (*transit)(entry).flags, (*transit)(entry).context)
		case size:
			err = fmt.Errorf("an entry of %d bytes is of no known sort: run go generate", size)
		}
		at += unix.BPF_RINGBUF_HDR_SZ + uintptr(size+7)&^7
	}
	m.consumer.Store(at)
	return err
}
