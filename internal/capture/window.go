package capture

import (
	"cmp"
	"container/heap"
	"math"
	"slices"
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

const (
	// dumpcap writes each interface in bursts, about a quarter of a second apart.
	windowSpan = int64(time.Second)
	// The window is narrow, which keeps it in the processor's cache, until there is reason to widen it.
	narrowWindow, wideWindow = 1 << 13, 1 << 18
	// Smaller steps back are the usual disorder between a NIC's queues.
	noticeableStep = int64(time.Millisecond)
	// A network seldom swaps two packets that are so far apart.
	leastClockStep = int64(10 * time.Millisecond)
	witnesses      = 64
)

// window puts packets in the order of their times, and keeps that of equal ones.
type window struct {
	pass func(*parsed)
	// stepsBack counts the places where time could not be mended.
	stepsBack uint64

	room int
	// Most packets are no older than any before them, and only queue. The others are late.
	queue fifo
	late  latePackets
	// newest is the time at the queue's end, and passed that of the last packet to leave.
	newest, passed int64
	// lateCount numbers the late packets, of which lateBefore came before the queue's last.
	lateCount, lateBefore uint64
}

func newWindow(pass func(*parsed)) *window {
	return &window{pass: pass, room: narrowWindow, newest: math.MinInt64, passed: math.MinInt64}
}

// add copies the packet.
func (w *window) add(p *parsed) {
	if p.amongInterfaces || p.Time+noticeableStep < w.newest {
		w.room = wideWindow
	}
	switch {
	case p.Time >= w.newest:
		w.queue.push(p)
		w.newest, w.lateBefore = p.Time, w.lateCount
	case p.Time+noticeableStep < w.passed || uint64(w.newest-p.Time) >= uint64(windowSpan):
		w.restart(nil, p)
	case w.showsClockStep(p):
		w.restart(w.takeSinceNewest(), p)
	default:
		w.late.add(p, w.lateCount)
		w.lateCount++
	}
	for held := w.queue.length + w.late.Len(); held > 0; held-- {
		oldest, isLate := w.oldest()
		if held <= w.room && uint64(w.newest-oldest.Time) < uint64(windowSpan) {
			break
		}
		w.release(oldest, isLate)
	}
}

// Of equal times, the queue's came first: the other was late because a newer one had come.
func (w *window) oldest() (_ *parsed, isLate bool) {
	if w.late.Len() > 0 && (w.queue.length == 0 || w.late.first().Time < w.queue.at(0).Time) {
		return w.late.first(), true
	}
	return w.queue.at(0), false
}

func (w *window) release(oldest *parsed, isLate bool) {
	w.passed = oldest.Time
	if w.pass(oldest); isLate {
		w.late.removeFirst()
	} else {
		w.queue.removeFirst()
	}
}

// flush passes on all that is held.
func (w *window) flush() {
	for w.queue.length+w.late.Len() > 0 {
		w.release(w.oldest())
	}
}

// restart goes on from an earlier time, with p and the packets just before it.
func (w *window) restart(before []parsed, p *parsed) {
	w.flush()
	w.stepsBack++
	w.newest, w.passed = math.MinInt64, math.MinInt64
	for i := range before {
		w.add(&before[i])
	}
	w.add(p)
}

// showsClockStep tells a clock that was set back, which sorting would make far worse, from a
// packet that was written late: this one followed a packet that is dated after it.
func (w *window) showsClockStep(p *parsed) bool {
	if w.queue.length == 0 || w.queue.at(w.queue.length-1).Point != p.Point { // Another interface's burst.
		return false
	}
	for i := w.queue.length - 1; i >= max(w.queue.length-witnesses, 0); i-- {
		written := w.queue.at(i)
		if written.Time-p.Time < leastClockStep {
			break
		}
		if written.Point == p.Point && written.isTimed() && p.isTimed() && follows(&p.Event, &written.Event) {
			return true
		}
	}
	return false
}

// follows goes by TCP's acknowledgements, as a segment may be a resend.
func follows(p, other *event.Event) bool {
	const sameConnection = 1 << 24
	if p.Key.Proto != flow.TCP {
		return p.Flags == event.Reply && other.Flags == event.Request && p.Seq == other.Seq && p.Key == other.Key.Reverse()
	}
	return p.Ack-other.Ack-1 < sameConnection && p.Flags&other.Flags&event.ACK != 0 && p.Key == other.Key
}

// takeSinceNewest removes the packets that came after the queue's last, in the order that they came.
func (w *window) takeSinceNewest() (taken []parsed) {
	slices.SortFunc(w.late.order, func(a, b lateEntry) int { return cmp.Compare(a.number, b.number) })
	kept := w.late.order[:0]
	for _, entry := range w.late.order {
		if entry.number < w.lateBefore {
			kept = append(kept, entry)
		} else {
			taken, w.late.free = append(taken, *entry.packet), append(w.late.free, entry.packet)
		}
	}
	w.late.order = kept
	heap.Init(&w.late)
	return taken
}
