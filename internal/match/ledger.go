package match

import (
	"math"
	"math/rand/v2"
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
	"xdpquant/internal/stats"
)

// ledger starts and ends timings for the trackers, and counts each under one end.
type ledger struct {
	// Records are appended to; the caller empties the slice.
	Records  []flow.Record
	Counters stats.Counters
	// Stamps splits the counter of that name by kind.
	Stamps [flow.KindCount]uint64
	// Missed counts the round trips whose ACK a capture lacks.
	Missed uint64
	// Epoch is added to the time of each record.
	Epoch int64

	config      Config
	measures    [flow.KindCount]bool
	timeout     int64
	random      *rand.Rand
	sharedSlots int
	// seesAll is set for a capture, in which no packet is sampled away.
	seesAll bool

	// now is the time of the latest packet or sweep.
	now int64
	// oldest is no later than the start of any running timing.
	oldest int64
	// lastLoss is when the kernel last failed to report a packet.
	lastLoss int64
	// ending is set once no more packets will come.
	ending bool
}

func newLedger(config Config) ledger {
	l := ledger{
		config: config, sharedSlots: config.Room.SharedSlots, timeout: int64(config.Timeout),
		random: rand.New(rand.NewPCG(config.Seed, 0)), oldest: math.MaxInt64, lastLoss: math.MinInt64,
	}
	for _, kind := range config.Kinds {
		l.measures[kind] = true
	}
	return l
}

func (l *ledger) measuresRoundTrips() bool { return l.measures[flow.RTT] || l.measures[flow.Network] }

// NoteLoss says that the kernel could not report some packet before now. A timing
// that ran then may have been answered, and is never called unanswered.
func (l *ledger) NoteLoss(now int64) { l.lastLoss = now }

// HasTimings reports whether a timing may be running.
func (l *ledger) HasTimings() bool { return l.oldest != math.MaxInt64 }

// IsDue reports whether Sweep may find a timing that has run out.
func (l *ledger) IsDue(now int64) bool { return now-l.timeout > l.oldest }

// newTiming is for a packet that was drawn.
func (l *ledger) newTiming(p *packet, token uint32, segments uint16) timing {
	weight := event.Certain / float64(p.Limit) * float64(1+uint32(p.Shares)) * p.gain * float64(segments)
	started := timing{
		time: l.now, packets: weight, bytes: weight * float64(p.Bytes) / float64(p.Segments),
		token: token, length: p.Payload, timestamp: p.Timestamp, segments: segments,
	}
	if !p.Is(event.Leaves) {
		started.facts = arrived
	} else if p.Is(event.Arrives) {
		started.facts = mirrored
	}
	l.oldest = min(l.oldest, l.now)
	return started
}

func (l *ledger) hasRunOut(t *timing) bool { return l.ending || l.now-t.time > l.timeout }

// waited is how long the timing has run, which is never past the timeout.
func (l *ledger) waited(t *timing) int64 { return min(max(l.now-t.time, 0), l.timeout) }

// mayHaveFailed rules out the timings that ended for a reason of ours.
func (l *ledger) mayHaveFailed(t *timing, server *service) bool {
	return t.time > l.lastLoss && (!l.ending || l.waited(t) >= min(server.patience(), l.timeout))
}

// ending is how a timing ended.
type ending struct {
	outcome   flow.Outcome
	precision flow.Precision
	at        int64
	sign      flow.Sign
}

func answeredAt(at int64) ending { return ending{at: at} }

func (l *ledger) answered() ending { return answeredAt(l.now) }

func (l *ledger) refused() ending { return l.untimed(flow.Refused) }

func (l *ledger) ambiguous() ending { return l.untimed(flow.Ambiguous) }

func (l *ledger) untimed(outcome flow.Outcome) ending {
	return ending{outcome: outcome, precision: flow.Untimed, at: l.now}
}

func (l *ledger) unanswered(t *timing) ending {
	return ending{outcome: flow.Unanswered, precision: flow.AtLeast, at: t.time + l.waited(t)}
}

func (l *ledger) countStart(kind flow.Kind) {
	l.Counters.Stamps++
	l.Stamps[kind]++
}

// countLostDraw counts a timing that never started, as its packet failed to evict another.
func (l *ledger) countLostDraw() {
	l.Counters.Stamps++
	l.Counters.TableFull++
}

func (l *ledger) countEnd(t *timing, kind flow.Kind, end ending) {
	if t.is(uncounted) {
		l.countStart(kind)
	}
	switch {
	case end.outcome == flow.Unanswered:
		l.Counters.Expired++
	case end.outcome == flow.Ambiguous, end.outcome == flow.Resent && kind.IsRoundTrip():
		l.Counters.Ambiguous++
	default:
		l.Counters.Records++
	}
}

// subject is the flow that a record is of.
type subject struct {
	key         *flow.Key
	srcIsServer bool
	traits      flow.Traits
}

func (l *ledger) emit(of subject, kind flow.Kind, t *timing, end ending) {
	if !l.measures[kind] {
		return
	}
	l.Records = append(l.Records, flow.Record{})
	record := &l.Records[len(l.Records)-1]
	if l.describe(record, of, kind, t, end); end.outcome != flow.Noted {
		l.reportTiming(record, t.class(kind))
	}
}

func (l *ledger) describe(record *flow.Record, of subject, kind flow.Kind, t *timing, end ending) {
	record.Key, record.Kind, record.SrcIsServer = *of.key, kind, of.srcIsServer
	record.Outcome, record.Precision, record.Traits, record.Sign = end.outcome, end.precision, t.traits|of.traits, end.sign
	// Two CPUs can read the clock in one order and reach the ring in the other.
	record.Time, record.Latency = l.Epoch+end.at, time.Duration(max(end.at-t.time, 0))
	record.Packets, record.Bytes, record.Inclusion = t.packets, t.bytes, min(1, float64(t.segments)/t.packets)
	record.SrcIsFar = t.is(arrived) && l.config.Host != nil && l.config.Host.Has(of.key.Dst)
}

func (l *ledger) weight(timings ...timing) (sum float64) {
	for i := range timings {
		if l.config.ByBytes {
			sum += timings[i].bytes
		} else {
			sum += timings[i].packets
		}
	}
	return sum
}

// merge keeps either timing, drawn by weight, with both weights. Each one's
// expected weight is as before, so a lack of room adds noise but no bias.
func (l *ledger) merge(kept, other *timing, counter *uint64) (tookOther bool) {
	packets, bytes := kept.packets+other.packets, kept.bytes+other.bytes
	if tookOther = l.random.Float64()*l.weight(*kept, *other) < l.weight(*other); tookOther {
		*kept, *other = *other, *kept
	}
	other.discard(counter)
	kept.packets, kept.bytes = packets, bytes
	return tookOther
}
