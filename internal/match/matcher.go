// Package match pairs packets into latency records, by the rules of docs/latency.md.
// It serves captures and live interfaces alike.
//
// Live, it sees only the drawn packets and those that follow while their timings run.
// So every rule looks forward from the packet that starts a timing; what came before
// is known only from that packet's context, and from what its service has shown.
//
// The Matcher hands each packet to three trackers: roundTrips, requests and exchanges.
// They share a ledger of timings, and a directory of servers.
package match

import (
	"math"
	"slices"
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
	"xdpquant/internal/sampling"
)

// Host is what a live matcher can ask of the machine that it runs on.
type Host interface {
	Has(flow.Addr) bool
	// Listens is true of other network namespaces too.
	Listens(flow.Addr, uint16) bool
	// IsAttached reports whether the packets that arrive on an interface are seen there.
	IsAttached(ifindex uint32) bool
}

// Config says what to measure.
type Config struct {
	Kinds       []flow.Kind
	ServerPorts []uint16
	// ByBytes draws by bytes instead of packets when timings are merged.
	ByBytes bool
	// Timeout is how long a timing waits for its answer.
	Timeout time.Duration
	// Seed must be the kernel's, if the events are.
	Seed uint64
	Room Room

	// Host is nil for a capture or a mirror port.
	Host Host
	// FoundServer, unless it is nil, is told of each end that proves to be a server.
	FoundServer func(end uint64)
	// Governor, unless it is nil, is told of each draw.
	Governor *sampling.Governor
	// SeenOnce promises that no packet has a copy, which spares the search for them.
	SeenOnce bool
}

// Matcher is not safe for concurrent use.
type Matcher struct {
	ledger
	directory   directory
	copies      copies
	connections connections
	roundTrips  roundTrips
	requests    requests
	exchanges   exchanges

	// These are for a capture alone.
	handshakes *seenHandshakes
	gap        *gap // the latest, if any
}

// New returns a matcher with no timing running.
func New(config Config) *Matcher {
	config.ServerPorts = slices.Clone(config.ServerPorts)
	m := &Matcher{ledger: newLedger(config), copies: newCopies(config)}
	m.directory.ledger = &m.ledger
	m.roundTrips = roundTrips{ledger: &m.ledger, directory: &m.directory}
	m.requests = requests{&m.ledger, &m.directory}
	m.exchanges.ledger, m.exchanges.directory = &m.ledger, &m.directory
	m.connections.ledger, m.connections.directory = &m.ledger, &m.directory
	m.connections.roundTrips, m.connections.requests = &m.roundTrips, &m.requests
	return m
}

func (m *Matcher) packetOf(e *event.Event) packet {
	m.now = e.Time
	return packet{Event: e, ends: endsOf(&e.Key, e.Context, m.config.Seed), gain: 1}
}

// Observe takes an event of the kernel's. It ends timings before it starts any.
func (m *Matcher) Observe(e *event.Event) {
	p, started := m.packetOf(e), m.Counters.Stamps
	if p.Shares != 0 {
		m.Counters.Evictions++
	}
	m.directory.points.note(&p)
	c := m.match(&p)
	if m.config.Governor != nil && (p.isDrawn() || p.Shares != 0) {
		m.charge(&p, c, m.Counters.Stamps-started)
	}
}

// ObserveCapturedAt takes a packet of a capture, and adds what the kernel would.
// hop is a number for the link-layer header, which a router changes.
func (m *Matcher) ObserveCapturedAt(e *event.Event, hop uint32) {
	if !m.seesAll {
		m.seesAll, m.handshakes, m.copies.captured = true, new(seenHandshakes), new(capturedPackets)
	}
	p := m.packetOf(e)
	p.hop, p.Limit, p.Segments = hop, event.Certain, 1
	p.Bits |= event.Arrives | event.Leaves
	if p.Key.Proto == flow.TCP && p.Context&event.Quoted == 0 {
		p.Context |= m.handshakes.contextOf(&p) | event.Studied
		if m.gap != nil {
			m.lookAcrossGap(&p)
		}
	}
	m.match(&p)
}

// match returns the packet's connection, if it has one here.
func (m *Matcher) match(p *packet) *connection {
	switch {
	case p.Context&event.Quoted != 0:
		m.refuseQuoted(p)
	case p.Key.Proto != flow.TCP && p.Flags == event.Reply:
		m.exchanges.answerNumbered(p)
	case p.Key.Proto != flow.TCP && p.Flags == event.Request:
		p.seen = m.copies.lookBack(p, uint64(p.Seq)<<32|uint64(p.Payload), uint32(p.IPID))
		m.exchanges.sendNumbered(p)
	case p.Key.Proto != flow.TCP:
	case p.opens():
		p.seen = m.copies.lookBack(p, uint64(p.End())<<32, p.Timestamp)
		m.exchanges.sendSYN(p)
	default:
		return m.matchSegment(p)
	}
	return nil
}

func (m *Matcher) matchSegment(p *packet) *connection {
	if p.has(event.SYN | event.RST) {
		m.exchanges.answerSYN(p)
	}
	if p.takesNumbers() {
		p.seen = m.copies.lookBack(p, uint64(p.End())<<32|uint64(p.Ack), p.Timestamp)
	}
	c := m.connections.of(p)
	if m.measures[flow.RTTTimestamp] && p.Is(event.HasTimestamps) {
		m.exchanges.matchTimestamps(p, c)
	}
	if c == nil {
		return nil
	}
	if m.IsDue(m.now) { // A look at the timings would mostly miss the cache.
		m.connections.expire(c)
	}
	c.followHoles(p)
	if m.measuresRoundTrips() {
		m.roundTrips.followStalls(p, c)
		m.roundTrips.match(p, c)
	}
	if m.measures[flow.Response] {
		m.requests.match(p, c)
	}
	if p.has(event.RST) {
		m.roundTrips.reset(c, p.sender())
	}
	return c
}

// refuseQuoted ends the timings of the packet that an ICMP error quotes (RFC 792; RFC 4443, section 3).
func (m *Matcher) refuseQuoted(p *packet) {
	m.exchanges.refuse(p)
	if c := m.connections.find(p.ends.hash); c != nil && p.Key.Proto == flow.TCP {
		m.connections.expire(c)
		m.roundTrips.refuse(p, c)
		m.requests.refuse(p, c)
	}
}

// Sweep ends the timings that have run out by now. Every packet until then must have been observed.
func (m *Matcher) Sweep(now int64) {
	if m.IsDue(now) {
		m.sweep(now)
	}
}

// Finish ends every timing. One that has waited long is unanswered; the rest were only cut off.
func (m *Matcher) Finish(now int64) {
	m.ending = true
	m.sweep(now)
	m.ending = false
}

func (m *Matcher) sweep(now int64) {
	m.now, m.oldest = now, math.MaxInt64
	for _, c := range m.connections.all {
		m.connections.expire(c)
		for q := range c.queues() {
			if len(q.timings) > 0 {
				m.oldest = min(m.oldest, q.timings[0].time)
			}
		}
	}
	m.exchanges.sweep()
}

// Size is about how many entries a sweep visits.
func (m *Matcher) Size() int {
	x := &m.exchanges
	return len(m.connections.all) + x.handshakes.waiting + x.numbered.waiting + x.timestamps.waiting
}

// AddTransit takes a record that the kernel has timed, and tells which end is the server.
func (m *Matcher) AddTransit(record flow.Record, flags uint8, context event.Context) {
	if record.Key.Proto != flow.TCP && flags != 0 {
		record.SrcIsServer = flags == event.Reply
	} else if source, sure := m.directory.whoServes(&record.Key, context); sure {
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
