package match

import (
	"math"
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

// timing is a started timing.
type timing struct {
	time int64
	// The weights: wire segments and IP bytes, times 1/p.
	packets, bytes float64
	// later is when a SACK block or a provisional answer came.
	later int64
	// token is what the answer must show: the end of a segment, or a request's number.
	token  uint32
	length uint32
	// Of a segment: its TCP timestamp, that of its first resend, and how much of it went out again.
	timestamp, resentTimestamp, resentBytes uint32
	// Of a request: the first byte that can answer it, and its HTTP/2 stream. A numbered
	// one keeps its socket's count of requests in awaitedSeq.
	awaitedSeq, stream uint32
	// segments are those of this packet alone.
	segments uint16
	facts    facts
	// The plaintext size of a doubtful request, and of a provisional answer.
	size, answerSize uint16
	provisional      provisional
	resends          uint8
	traits           flow.Traits
}

type facts uint16

const (
	// Of any timing. One that is uncounted enters the counters only if it gives a record.
	uncounted facts = 1 << iota
	// arrived: its packet was seen on its way in. mirrored: it only passed by, as on a tap.
	arrived
	mirrored
	// Of a segment. behindHole: data before it was sent again, so a cumulative ACK may be late.
	behindHole
	sacked
	pushed
	halfOpen
	closing
	// Of a request. demands: its framing shows that an answer is due.
	demands
	// hello counts only if it fails, and doubtful only if it is answered.
	hello
	doubtful
	// farewell: the client closed straight after it.
	farewell
	// unfinished: its sender has more of it to send.
	unfinished
	// beyondSettings: its provisional answer is not HTTP/2's settings.
	beyondSettings
)

func (s *timing) is(anyOf facts) bool { return s.facts&anyOf != 0 }

// oneMore counts up, and stays at the top.
func oneMore(count uint8) uint8 { return min(count, math.MaxUint8-1) + 1 }

// newTiming is for the packet at hand, which must have been drawn.
func (m *Matcher) newTiming(token uint32, segments uint16) timing {
	p := m.packet
	weight := event.Certain / float64(p.Limit) * float64(1+uint32(p.Shares)) * m.gain * float64(segments)
	started := timing{
		time: m.now, packets: weight, bytes: weight * float64(p.Bytes) / float64(p.Segments),
		token: token, length: p.Payload, timestamp: p.Timestamp, segments: segments,
	}
	if !p.Is(event.Leaves) {
		started.facts = arrived
	} else if p.Is(event.Arrives) {
		started.facts = mirrored
	}
	m.oldest = min(m.oldest, m.now)
	return started
}

func (m *Matcher) countStart(kind flow.Kind) {
	m.Counters.Stamps++
	m.Stamps[kind]++
}

// discard ends a timing without a record.
func (*Matcher) discard(s *timing, counter *uint64) {
	if !s.is(uncounted) {
		*counter++
	}
}

func (m *Matcher) hasRunOut(s *timing) bool { return m.ending || m.now-s.time > m.timeout }

// waited is how long the timing has run, which is never past the timeout.
func (m *Matcher) waited(s *timing) int64 { return min(max(m.now-s.time, 0), m.timeout) }

// longWait is what a timing must have run at the end of a measurement to be
// called unanswered, unless its service is known to be much quicker.
const longWait = int64(time.Second)

// mayHaveFailed rules out the timings that ended for a reason of ours.
func (m *Matcher) mayHaveFailed(s *timing, server *service) bool {
	return s.time > m.lastLoss && (!m.ending || m.waited(s) >= min(server.patience(), m.timeout))
}

func (s *timing) scale(factor float64) {
	s.packets *= factor
	s.bytes *= factor
}

func (m *Matcher) weight(timings ...timing) (sum float64) {
	for i := range timings {
		if m.config.ByBytes {
			sum += timings[i].bytes
		} else {
			sum += timings[i].packets
		}
	}
	return sum
}

// merge keeps either timing, drawn by weight, with both weights. Each one's
// expected weight is as before, so a lack of room adds noise but no bias.
func (m *Matcher) merge(kept, other *timing, counter *uint64) (tookOther bool) {
	packets, bytes := kept.packets+other.packets, kept.bytes+other.bytes
	if tookOther = m.random.Float64()*m.weight(*kept, *other) < m.weight(*other); tookOther {
		*kept, *other = *other, *kept
	}
	m.discard(other, counter)
	kept.packets, kept.bytes = packets, bytes
	return tookOther
}
