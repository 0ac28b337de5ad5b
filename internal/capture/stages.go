package capture

import (
	"time"

	"xdpquant/internal/flow"
)

// A capture passes three stages, each with a goroutine: reading, matching, and the caller's sink.
// Each takes its work in order, so the records do not depend on how the three are scheduled.
const (
	chunkPackets = 512
	batchSize    = 512
	// Where two stages share a processor, long turns let each keep its tables in the cache.
	underWay = 64
)

// chunk is some packets in order, and the gaps that those with afterGap end.
type chunk struct {
	packets []parsed
	gaps    []*gap
}

// belt carries buffers to the next stage, and used ones back.
type belt[T any] struct {
	full, empty chan T
	stop        <-chan struct{}
}

func newBelt[T any](stop <-chan struct{}) belt[T] {
	return belt[T]{make(chan T, underWay), make(chan T, underWay+2), stop}
}

// swap sends a buffer, and returns a used one or the zero value. It fails once the last stage has stopped.
func (b belt[T]) swap(full T) (used T, ok bool) {
	select {
	case b.full <- full:
	case <-b.stop:
		return used, false
	}
	select {
	case used = <-b.empty:
	default:
	}
	return used, true
}

// readStage parses the files, and puts their packets in order.
type readStage struct {
	files  merger
	window *window
	early  earlyAnswers
	filled chunk
	out    belt[chunk]
	wanted bool
}

func newReadStage(config Config, out belt[chunk]) *readStage {
	s := &readStage{files: merger{parser: newParser(config), gaps: gapFinder{timeout: int64(config.Timeout)}}, out: out, wanted: true}
	s.window, s.early.pass = newWindow(s.early.add), s.fill
	return s
}

func (s *readStage) run() {
	defer close(s.out.full)
	s.files.run(func(p *parsed) bool {
		s.window.add(p)
		return s.wanted
	})
	s.flush()
}

func (s *readStage) fill(p *parsed) {
	if ended := s.files.gaps.endedBy(p.Time); ended != nil {
		s.filled.gaps, p.afterGap = append(s.filled.gaps, ended), true
	}
	if s.filled.packets == nil {
		s.filled.packets = make([]parsed, 0, chunkPackets)
	}
	if s.filled.packets = append(s.filled.packets, *p); len(s.filled.packets) == chunkPackets {
		s.send()
	}
}

func (s *readStage) send() {
	if len(s.filled.packets) > 0 && s.wanted {
		s.filled, s.wanted = s.out.swap(s.filled)
	}
	s.filled.packets, s.filled.gaps = s.filled.packets[:0], s.filled.gaps[:0]
}

func (s *readStage) flush() {
	s.window.flush()
	s.early.flush()
	s.send()
}

// whileWaiting sends what is in order, and the rest once a pipe has been silent for the window's span.
func (s *readStage) whileWaiting(arrived <-chan struct{}) {
	s.early.flushBefore(s.window.newest - windowSpan)
	s.send()
	select {
	case <-arrived:
	case <-time.After(time.Duration(windowSpan)):
		s.flush()
	}
}

// matchStage turns packets into batches of records.
type matchStage struct {
	config   Config
	matcher  *Matcher
	out      belt[[]flow.Record]
	misdated uint64
}

func (s *matchStage) run(in belt[chunk]) {
	defer close(s.out.full)
	for taken := range in.full {
		gaps := taken.gaps
		for i := range taken.packets {
			if taken.packets[i].afterGap {
				s.cross(gaps[0])
				gaps = gaps[1:]
			}
			s.match(&taken.packets[i])
		}
		if s.config.Prompt {
			s.send()
		}
		in.empty <- taken
	}
	if s.config.Waits != nil {
		s.matcher.Sweep(s.matcher.latest)
		*s.config.Waits = s.matcher.Pending(s.matcher.latest).Waits
	}
	s.matcher.Finish()
	s.send()
}

func (s *matchStage) match(p *parsed) {
	stamps := s.matcher.Counters.Stamps
	// A copy may well come after the answer, but starts no timing.
	if s.matcher.take(p); p.misdated && s.matcher.Counters.Stamps > stamps {
		s.misdated++
	}
	if len(s.matcher.Records) >= batchSize {
		s.send()
	}
}

func (s *matchStage) cross(g *gap) {
	if g.isLong {
		s.matcher.Sweep(s.matcher.latest)
		g.timings = s.matcher.Waiting()
	}
	if g.endsTimings(int64(s.config.Timeout)) {
		s.matcher.Finish()
	}
	if g.isTotal {
		s.matcher.NoteGap(s.matcher.latest, g.isLong, func() { g.skips = true })
	}
}

func (s *matchStage) send() {
	if len(s.matcher.Records) > 0 {
		used, _ := s.out.swap(s.matcher.Records) // The reading stops too, and so ends run.
		s.matcher.Records = used[:0]
	}
}
