package ringbuf_test

import (
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"xdpquant/internal/event"

	"github.com/cilium/ebpf/asm"
)

const smallRing = 1 << 18

// numbered returns records whose times count up from first.
func numbered(first, count int) []byte {
	records := make([]wireRecord, count)
	for i := range records {
		records[i] = toWire(event.Event{Time: int64(first + i)})
	}
	return encode(records)
}

func TestRecordsArriveInOrderAcrossTheRingsEnd(t *testing.T) {
	ring := newRing(t, smallRing, wireSize, asm.FnRingbufSubmit)
	reader := newReader(t, ring)
	const perFill = 70 * recordsPerRun // several batches
	received := 0
	for sent := perFill; sent*wireSize < 4*smallRing; sent += perFill {
		ring.fill(t, numbered(sent-perFill, perFill))
		check(t, reader.Drain(observer(func(s *event.Event) {
			if s.Time != int64(received) {
				t.Fatalf("record %d came in place of %d", s.Time, received)
			}
			received++
		}), func() {}))
		if received != sent {
			t.Fatalf("got %d of %d records", received, sent)
		}
	}
}

func TestDrainEndsWhileTheRingRefills(t *testing.T) {
	ring := newRing(t, smallRing, wireSize, asm.FnRingbufSubmit)
	ring.fill(t, numbered(0, recordsPerRun))
	batches := 0
	check(t, newReader(t, ring).Drain(ignore, func() {
		if batches++; batches > 1 {
			t.Fatal("Drain went on to records that came after it began")
		}
		ring.fill(t, numbered(0, recordsPerRun))
	}))
}

func TestDiscardedRecordsArePassedOver(t *testing.T) {
	ring := newRing(t, smallRing, 13, asm.FnRingbufDiscard)
	ring.fill(t, numbered(0, recordsPerRun))
	check(t, newReader(t, ring).Drain(observer(func(*event.Event) { t.Error("got a discarded record") }), func() {}))
}

func TestARecordOfAnotherSizeIsAnError(t *testing.T) {
	ring := newRing(t, smallRing, 80, asm.FnRingbufSubmit)
	ring.fill(t, numbered(0, recordsPerRun))
	if err := newReader(t, ring).Read(time.Now(), ignore); err == nil || !strings.Contains(err.Error(), "80 bytes") {
		t.Errorf("got %v", err)
	}
}

func TestWhatEndsAWait(t *testing.T) {
	ring := newRing(t, smallRing, wireSize, asm.FnRingbufSubmit)
	reader := newReader(t, ring)
	const pause = 20 * time.Millisecond
	endWait := func(name string, end func(), wantErr error) {
		done := make(chan error)
		go func() {
			done <- reader.Read(time.Now().Add(time.Minute), ignore)
		}()
		select {
		case err := <-done:
			t.Fatalf("Read returned %v before %s", err, name)
		case <-time.After(pause):
		}
		end()
		select {
		case err := <-done:
			if !errors.Is(err, wantErr) {
				t.Fatalf("after %s: got %v, want %v", name, err, wantErr)
			}
		case <-time.After(10 * time.Second):
			t.Fatalf("%s did not end the wait", name)
		}
	}
	deadline := time.Now().Add(pause)
	if err := reader.Read(deadline, ignore); err != nil || time.Now().Before(deadline) {
		t.Fatalf("Read returned %v, %v before its deadline", err, time.Until(deadline))
	}
	endWait("Wake", func() { check(t, reader.Wake()) }, nil)
	ring.fill(t, numbered(0, recordsPerRun))
	endWait("a quarter of the ring", func() { ring.fill(t, numbered(0, 18*recordsPerRun)) }, nil)
	check(t, reader.Drain(ignore, func() {}))
	endWait("Close", func() { check(t, reader.Close()) }, os.ErrClosed)
	if err := reader.Drain(nil, nil); !errors.Is(err, os.ErrClosed) {
		t.Errorf("Drain after Close: got %v", err)
	}
}
