package match

import (
	"math"
	"time"

	"xdpquant/internal/flow"
)

// longWait is the wait that few clients take for normal, and TCP's first timeout (RFC 6298, section 2.1).
const longWait = int64(time.Second)

// timing is a packet that waits for its answer.
type timing struct {
	time int64
	// The weights: wire segments and IP bytes, times 1/p.
	packets, bytes float64
	// later is when a SACK block or a provisional answer came, or an exchange's latest copy.
	later int64
	// token is what the answer must show: the end of a segment, or a request's number.
	token  uint32
	length uint32
	// Of a segment: its TCP timestamp, that of its first resend, and how much of it went out again.
	timestamp, resentTimestamp, resentBytes uint32
	// Of a request: the first byte that can answer it, and its HTTP/2 stream. A numbered
	// one keeps its socket's count of requests in awaitedSeq.
	awaitedSeq, stream uint32
	// idleMillis is how long before a request the last answer came.
	idleMillis uint32
	facts      facts
	// segments are those of this packet alone.
	segments uint16
	// The plaintext size of a doubtful request, and of a provisional answer.
	size, answerSize uint16
	provisional      provisional
	resends          uint8
	// sizeClass is the plaintext of a request's longest part, up to shortMessage.
	sizeClass uint8
	traits    flow.Traits
}

type facts uint32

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
	// firstFlight: it is a SYN-ACK, or the client's before the server has sent any data.
	firstFlight
	halfOpen
	closing
	// endsFull: it is a merged packet whose last segment is as long as the others.
	endsFull
	// resized: it was sent again for the path's MTU.
	resized
	// Of a request. demands: its framing shows that an answer is due.
	demands
	// optional: its protocol allows for a late answer, or none. onPurpose: it asks for a late one, and counts only if it fails.
	optional
	onPurpose
	// young: its connection is. opening: and has surely had no answer.
	young
	opening
	// behindAnother: an earlier request still waited when it was sent.
	behindAnother
	// crossed: the server sent data while it was on its way.
	crossed
	// abandoned: its client has closed, at the time later.
	abandoned
	// hello counts only if it fails, and doubtful only if it is answered.
	hello
	doubtful
	// farewell: the client closed straight after it.
	farewell
	// unfinished: its sender has more of it to send.
	unfinished
	// unpushed: it is short, and yet the end of no write, as padding that is taken for data.
	unpushed
	// beyondSettings: its provisional answer is not HTTP/2's settings.
	beyondSettings
	// holed: the client has said that it lacks the first byte of the answer.
	holed
	// studied: the packets around it are seen. thinned: that is true of few like it. typed: it is as short as a keystroke.
	studied
	thinned
	typed
)

func (t *timing) is(anyOf facts) bool { return t.facts&anyOf != 0 }

// oneMore counts up, and stays at the top.
func oneMore(count uint8) uint8 { return min(count, math.MaxUint8-1) + 1 }

func (t *timing) scale(factor float64) {
	t.packets *= factor
	t.bytes *= factor
}

// holds reports whether a sequence number lies in the timed segment.
func (t *timing) holds(seq uint32) bool { return t.token-1-seq < t.length }

func (t *timing) noteResend(p *packet) {
	if t.resends == 0 {
		t.resentTimestamp = p.Timestamp
	}
	t.resends = oneMore(t.resends)
}

// discard counts a timing that ends without a record.
func (t *timing) discard(counter *uint64) {
	if !t.is(uncounted) {
		*counter++
	}
}
