package capture

import (
	"encoding/binary"
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

const (
	// A request is moved before an answer that is so far ahead of it at most.
	earlyBy      = int64(10 * time.Millisecond)
	earlyPackets = 256
	dialogueBits = 13
	// A tick is 16 µs, so that 32 bits hold 19 hours.
	tickBits = 14
)

// earlyAnswers mends what sorting cannot. Two queues or taps date packets by their own
// clocks, so an answer can be dated before its request, which would then wait for the next.
type earlyAnswers struct {
	pass func(*parsed)

	// held are the latest packets, from number first up to next.
	held        [earlyPackets]parsed
	first, next uint64
	dialogues   [1 << dialogueBits]dialogue
}

// dialogue is how far the two ends of a connection, or of one DNS query or ping, have come.
// Two fit a cache line.
type dialogue struct {
	tag uint32
	// answeredAt is when answered last changed, in ticks.
	ends                 [2]struct{ sent, answered, answeredAt uint32 }
	hasSent, hasAnswered [2]bool
}

// add copies the packet.
func (e *earlyAnswers) add(p *parsed) {
	if e.next-e.first == earlyPackets {
		e.pass(e.at(e.first))
		e.first++
	}
	place, time := e.next, p.Time
	if p.isTimed() && e.isAnswered(p) {
		place, time = e.placeOfAnswer(&p.Event)
		for i := e.next; i > place; i-- {
			*e.at(i) = *e.at(i - 1)
		}
	}
	*e.at(place) = *p
	e.at(place).Time = time
	e.next++
}

func (e *earlyAnswers) at(number uint64) *parsed { return &e.held[number%earlyPackets] }

// flush passes on all that is held.
func (e *earlyAnswers) flush() {
	for ; e.first < e.next; e.first++ {
		e.pass(e.at(e.first))
	}
}

// flushBefore passes on what no packet from now on can overtake.
func (e *earlyAnswers) flushBefore(now int64) {
	for ; e.first < e.next && now-e.at(e.first).Time > earlyBy; e.first++ {
		e.pass(e.at(e.first))
	}
}

// isAnswered notes the packet, and reports whether it is new and yet has its answer already.
func (e *earlyAnswers) isAnswered(packet *parsed) bool {
	p := &packet.Event
	d, own := e.dialogueOf(p)
	mine, theirs, now := &d.ends[own], &d.ends[own^1], uint32(p.Time>>tickBits)
	if number, answers := answerOf(p); answers && (!d.hasAnswered[own] || number != mine.answered) {
		mine.answered, mine.answeredAt, d.hasAnswered[own] = number, now, true
	}
	number, asks := requestOf(p)
	opens := p.Key.Proto == flow.TCP && p.Flags&event.SYN != 0 && number != mine.sent
	if !asks || d.hasSent[own] && !opens && !event.Before(mine.sent, number) {
		return false
	}
	follows := d.hasSent[own] && p.Seq == mine.sent
	mine.sent, d.hasSent[own] = number, true
	if !d.hasAnswered[own^1] || !covers(p, theirs.answered) {
		return false
	}
	// After a hole, this may be the resend of a segment that the capture missed.
	ahead := int64(int32(now-theirs.answeredAt)) << tickBits
	packet.misdated = ahead > noticeableStep && (ahead <= earlyBy || follows && ahead < windowSpan)
	return ahead >= 0 && ahead <= earlyBy
}

func (e *earlyAnswers) dialogueOf(p *event.Event) (d *dialogue, own int) {
	src, dst := hashOfEnd(&p.Key.Src, p.Key.SrcPort), hashOfEnd(&p.Key.Dst, p.Key.DstPort)
	hash := src + dst
	if p.Key.Proto != flow.TCP {
		hash += uint64(p.Seq) + 1
	}
	hash = (hash ^ hash>>32) * hashMultiplier
	if d = &e.dialogues[hash>>(64-dialogueBits)]; d.tag != uint32(hash>>16) {
		*d = dialogue{tag: uint32(hash >> 16)}
	}
	if src > dst {
		own = 1
	}
	return d, own
}

const hashMultiplier = 0x9e3779b97f4a7c15

func hashOfEnd(address *flow.Addr, port uint16) uint64 {
	hash := (binary.LittleEndian.Uint64(address[:])+uint64(port))*hashMultiplier ^ binary.BigEndian.Uint64(address[8:])
	hash *= hashMultiplier
	return hash ^ hash>>29
}

// placeOfAnswer finds the first held packet that answers p. Without one, p stays where it is.
func (e *earlyAnswers) placeOfAnswer(p *event.Event) (place uint64, time int64) {
	reverse := p.Key.Reverse()
	place, time = e.next, p.Time
	for i := e.next; i > e.first && uint64(p.Time-e.at(i-1).Time) <= uint64(earlyBy); i-- {
		held := e.at(i - 1)
		if number, answers := answerOf(&held.Event); answers && held.Key == reverse && held.isTimed() && covers(p, number) {
			place, time = i-1, held.Time
		}
	}
	return place, time
}

// requestOf gives the number that an answer to the packet must show.
func requestOf(p *event.Event) (number uint32, asks bool) {
	if p.Key.Proto != flow.TCP {
		return p.Seq, p.Flags == event.Request
	}
	return p.End(), p.End() != p.Seq && p.Flags&event.RST == 0
}

func answerOf(p *event.Event) (number uint32, answers bool) {
	if p.Key.Proto != flow.TCP {
		return p.Seq, p.Flags == event.Reply
	}
	return p.Ack, p.Flags&event.ACK != 0
}

// covers is strict with a SYN, since its ports may have had another connection.
func covers(request *event.Event, answer uint32) bool {
	const inFlight = 1 << 24
	number, _ := requestOf(request)
	return answer == number || request.Key.Proto == flow.TCP && request.Flags&event.SYN == 0 && answer-number < inFlight
}
