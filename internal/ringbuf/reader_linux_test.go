package ringbuf_test

import (
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/cilium/ebpf/asm"

	"xdpquant/internal/flow"
)

const smallRing = 1 << 18

// numbered returns records whose latencies count up from first.
func numbered(first, count int) []byte {
	records := make([]wireRecord, count)
	for i := range records {
		records[i] = wireRecord{Latency: uint64(first + i), Packets: onePacket, Segments: 1}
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
		check(t, reader.Drain(func(records []flow.Record) {
			for _, record := range records {
				if record.Latency != time.Duration(received) {
					t.Fatalf("record %d came in place of %d", record.Latency, received)
				}
				received++
			}
		}))
		if received != sent {
			t.Fatalf("got %d of %d records", received, sent)
		}
	}
}

func TestDrainEndsWhileTheRingRefills(t *testing.T) {
	ring := newRing(t, smallRing, wireSize, asm.FnRingbufSubmit)
	ring.fill(t, numbered(0, recordsPerRun))
	batches := 0
	check(t, newReader(t, ring).Drain(func([]flow.Record) {
		if batches++; batches > 1 {
			t.Fatal("Drain went on to records that came after it began")
		}
		ring.fill(t, numbered(0, recordsPerRun))
	}))
}

func TestDiscardedRecordsArePassedOver(t *testing.T) {
	ring := newRing(t, smallRing, 13, asm.FnRingbufDiscard)
	ring.fill(t, numbered(0, recordsPerRun))
	check(t, newReader(t, ring).Drain(func(records []flow.Record) {
		if len(records) > 0 {
			t.Errorf("got %d discarded records", len(records))
		}
	}))
}

func TestARecordOfAnotherSizeIsAnError(t *testing.T) {
	ring := newRing(t, smallRing, 72, asm.FnRingbufSubmit)
	ring.fill(t, numbered(0, recordsPerRun))
	if _, err := newReader(t, ring).Read(time.Now()); err == nil || !strings.Contains(err.Error(), "72 bytes") {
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
			_, err := reader.Read(time.Now().Add(time.Minute))
			done <- err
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
	if _, err := reader.Read(deadline); err != nil || time.Now().Before(deadline) {
		t.Fatalf("Read returned %v, %v before its deadline", err, time.Until(deadline))
	}
	endWait("Wake", func() { check(t, reader.Wake()) }, nil)
	endWait("a record", func() { ring.fill(t, numbered(0, recordsPerRun)) }, nil)
	check(t, reader.Drain(func([]flow.Record) {}))
	endWait("Close", func() { check(t, reader.Close()) }, os.ErrClosed)
	if err := reader.Drain(nil); !errors.Is(err, os.ErrClosed) {
		t.Errorf("Drain after Close: got %v", err)
	}
}
