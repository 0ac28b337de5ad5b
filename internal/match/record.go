package match

import (
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
	"xdpquant/internal/sampling"
)

// ending is how a timing stopped.
type ending struct {
	outcome   flow.Outcome
	precision flow.Precision
	at        int64
}

func (m *Matcher) answered() ending { return ending{flow.Answered, flow.Exact, m.now} }

func (m *Matcher) refused() ending { return ending{flow.Refused, flow.Untimed, m.now} }

func (m *Matcher) unanswered(s *timing) ending {
	return ending{flow.Unanswered, flow.AtLeast, s.time + m.waited(s)}
}

// countEnd puts each timing under one counter.
func (m *Matcher) countEnd(s *timing, kind flow.Kind, end ending) {
	if s.is(uncounted) {
		m.countStart(kind)
	}
	switch {
	case end.outcome == flow.Unanswered:
		m.Counters.Expired++
	case end.outcome == flow.Ambiguous, end.outcome == flow.Resent && kind != flow.Response:
		m.Counters.Ambiguous++
	default:
		m.Counters.Records++
	}
}

// subject is the flow that a record is of.
type subject struct {
	key         *flow.Key
	srcIsServer bool
	traits      flow.Traits
}

func (m *Matcher) emit(of subject, kind flow.Kind, s *timing, end ending) {
	if !m.measures[kind] {
		return
	}
	m.Records = append(m.Records, flow.Record{})
	record := &m.Records[len(m.Records)-1]
	record.Key, record.Kind, record.SrcIsServer = *of.key, kind, of.srcIsServer
	record.Outcome, record.Precision, record.Traits = end.outcome, end.precision, s.traits|of.traits
	// Two CPUs can read the clock in one order and reach the ring in the other.
	record.Time, record.Latency = m.Epoch+end.at, time.Duration(max(end.at-s.time, 0))
	record.Packets, record.Bytes, record.Inclusion = s.packets, s.bytes, min(1, float64(s.segments)/s.packets)
	record.SrcIsFar = s.is(arrived) && m.config.Host != nil && m.config.Host.Has(of.key.Dst)
	m.reportTiming(record, s.class(kind))
}

// AddTransit takes a record that the kernel has timed, and tells which end is the server.
func (m *Matcher) AddTransit(record flow.Record, flags uint8, context event.Context) {
	if record.Key.Proto != flow.TCP && flags != 0 {
		record.SrcIsServer = flags == event.Reply
	} else if source, sure := m.whoServes(&record.Key, context); sure {
		record.SrcIsServer = source
	} else {
		record.SrcIsServer, record.Traits = source, record.Traits|flow.Guessed
	}
	if m.config.Governor != nil {
		draw := sampling.Draw{Class: sampling.Transit, Key: &record.Key, SrcIsServer: record.SrcIsServer, Time: time.Duration(record.Time) - record.Latency}
		m.noteDraw(draw, endsOf(&record.Key, context, m.config.Seed))
		m.reportTiming(&record, sampling.Transit)
	}
	record.Time += m.Epoch
	m.Records = append(m.Records, record)
}
