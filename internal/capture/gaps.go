package capture

import (
	"fmt"
	"time"
)

const (
	// So many packets show how long a capture's pauses are.
	tellingPackets = 100
	// A gap is long at this multiple of the longest pause. Within a file, where none is expected, it takes more.
	longBetween, longWithin = 2, 100
	// A missing piece has held at least so many packets.
	leastMissing = 4
)

// pace is the rhythm of a piece, and of those before it while it is short.
type pace struct {
	packets            uint64
	latest             int64
	pauses, longestOne int64
	// earlierLongest is that of the pieces before these.
	earlierLongest int64
}

func (p *pace) longestPause() int64 {
	if p.packets < tellingPackets {
		return max(p.longestOne, p.earlierLongest)
	}
	return p.longestOne
}

// gap is a time in which packets may have passed that no file has.
type gap struct {
	before, after *piece
	from, length  int64
	// isLong is set if it is far longer than the pauses before it.
	isLong bool
	// isTotal is set unless another file covers the time.
	isTotal bool

	// The matcher tells how many timings ran into the gap, and whether TCP's numbers skip after it.
	timings int
	skips   bool
}

// gapFinder looks between a piece and the one that it continues, and for leaps of the clock.
type gapFinder struct {
	timeout int64
	// Packets in order have passed so many of the gaps that were found.
	found  []*gap
	passed int
	// ended are the pieces that none continues yet, and started is the latest to begin.
	ended   []*piece
	started *piece
}

func (f *gapFinder) atStart(p *piece, isAlone bool) {
	f.started, p.pace.latest = p, p.start
	last := len(f.ended) - 1
	if last < 0 {
		return
	}
	before := f.ended[last]
	f.ended, p.continues = f.ended[:last], true
	length, pace := p.start-before.pace.latest, before.pace
	if p.pace.earlierLongest = pace.longestOne; pace.packets < tellingPackets {
		p.pace = pace
		p.pace.latest = p.start
	}
	isLong := length/longBetween > pace.longestPause()
	if isLong || isAlone && length/leastMissing > pace.pauses/int64(pace.packets) {
		f.found = append(f.found, &gap{before: before, after: p, from: pace.latest, length: length, isLong: isLong, isTotal: isAlone})
	}
}

func (f *gapFinder) atPacket(p *piece, now int64) {
	pace := &p.pace
	if pause := now - pace.latest; pause > 0 {
		if pause > f.timeout && pause/longWithin > pace.longestOne && pace.packets >= tellingPackets {
			f.found = append(f.found, &gap{before: p, after: p, from: pace.latest, length: pause, isLong: true})
		}
		pace.latest, pace.pauses, pace.longestOne = now, pace.pauses+pause, max(pace.longestOne, pause)
	}
	pace.packets++
}

func (f *gapFinder) atEnd(p *piece) {
	// A rotation amid packets that are out of order gives pieces that overlap a little.
	if next := f.started; next != p && !next.continues && p.pace.latest-next.start < windowSpan {
		next.continues = true
	} else {
		f.ended = append(f.ended, p)
	}
}

// endedBy takes the times of packets in order. A piece's first packet need not be its earliest.
func (f *gapFinder) endedBy(now int64) *gap {
	if f.passed == len(f.found) || now <= f.found[f.passed].from {
		return nil
	}
	f.passed++
	return f.found[f.passed-1]
}

// endsTimings reports whether what follows is as good as another capture.
func (g *gap) endsTimings(timeout int64) bool { return g.isTotal && g.isLong && g.length > timeout }

// warnings are of the gaps that may have changed a result.
func (f *gapFinder) warnings() (all []string) {
	for _, g := range f.found {
		length, between := roughly(time.Duration(g.length)), fmt.Sprintf("between %s and %s", g.before.name, g.after.name)
		switch {
		case g.skips:
			all = append(all, fmt.Sprintf("Warning: packets are missing in the %v %s, so what waited for an answer then is left out. "+
				"If there is a file between them, name it too.", length, between))
		case !g.isLong || g.timings == 0:
		case g.before == g.after:
			all = append(all, fmt.Sprintf("Warning: time leaps by %v in %s; packets that waited for an answer then: %d. "+
				"If the clock jumped or the capture paused, they may falsely count as unanswered: split the file there with editcap -A and -B.", length, g.after.name, g.timings))
		case g.endsTimings(f.timeout):
			all = append(all, fmt.Sprintf("Warning: %v pass %s, so the wait for answers ends as at the end of a capture; packets that waited: %d. "+
				"If there is a file between them, name it too.", length, between, g.timings))
		case g.length/longBetween > g.after.pace.longestPause():
			all = append(all, fmt.Sprintf("Warning: %v pass %s; packets that waited for an answer then: %d. "+
				"If a file between them is missing, they may falsely count as slow or unanswered: name it too.", length, between, g.timings))
		}
	}
	return all
}

// roughly keeps three digits or so.
func roughly(length time.Duration) time.Duration {
	unit := time.Nanosecond
	for unit < time.Second && length/unit >= 1000 {
		unit *= 10
	}
	return length.Round(unit)
}
