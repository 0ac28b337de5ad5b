package capture

import (
	"math"

	"xdpquant/internal/capture/packet"
	"xdpquant/internal/capture/pcapfile"
	"xdpquant/internal/match"
)

// Matcher turns frames into records.
type Matcher struct {
	*match.Matcher
	parser parser
	packet parsed
	// latest is the time that the capture has reached, and sweptAt the count of packets at the last sweep.
	latest  int64
	sweptAt uint64
}

// NewMatcher ignores the kinds that a capture cannot give. The same seed and frames give the same records.
func NewMatcher(config Config, seed uint64) *Matcher {
	return &Matcher{parser: newParser(config), latest: math.MinInt64, Matcher: match.New(match.Config{
		Kinds: config.Kinds, ServerPorts: config.ServerPorts, ByBytes: config.ByBytes, Timeout: config.Timeout, Seed: seed, Room: match.FileRoom(),
	})}
}

// Observe lets a frame stop timings, and then start one. Unlike ReadFiles, it takes the frames' order as it is.
func (m *Matcher) Observe(frame *pcapfile.Frame) packet.Outcome {
	m.parser.parse(frame, &m.packet)
	m.take(&m.packet)
	return m.packet.outcome
}

func (m *Matcher) take(p *parsed) {
	m.Counters.Packets++
	m.latest = max(m.latest, p.Time)
	// A sweep visits every flow, so a capture's clock alone must not decide how often.
	if m.Counters.Packets-m.sweptAt > uint64(m.Size())+1<<12 {
		m.sweptAt = m.Counters.Packets
		m.Sweep(p.Time)
	}
	if p.outcome == packet.Parsed {
		m.ObserveCapturedAt(&p.Event, p.hop)
	} else if p.outcome != packet.NothingToTime {
		m.Counters.Unparsed++
	}
}

// Finish ends the timings that run when the capture ends.
func (m *Matcher) Finish() { m.Matcher.Finish(m.latest) }
