// Package match pairs packets into latency records, by the rules of docs/latency.md.
// It serves captures and live interfaces alike.
//
// Live, it sees only the drawn packets and those that follow while their timings run.
// So every rule looks forward from the packet that starts a timing; what came before
// is known only from that packet's context, and from what its service has shown.
package match

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
	"xdpquant/internal/sampling"
	"xdpquant/internal/stats"
)

// Host is what a live matcher can ask of the machine that it runs on.
type Host interface {
	Has(flow.Addr) bool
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
	// Records are appended to; the caller empties the slice.
	Records  []flow.Record
	Counters stats.Counters
	// Stamps splits the counter of that name by kind.
	Stamps [flow.KindCount]uint64
	// Epoch is added to the time of each record.
	Epoch int64

	config     Config
	measures   [flow.KindCount]bool
	roundTrips bool
	timeout    int64
	random     *rand.Rand

	connections                      connections
	handshakes, numbered, timestamps exchanges
	services                         services
	requestsBySocket                 [1 << 10]uint32 // by hash
	sharedSlots                      int
	recent                           *recentPackets
	seenHandshakes                   *seenHandshakes  // only for a capture
	captured                         *capturedPackets // likewise
	gap                              *gap             // the latest of a capture, if any

	// oldest is no later than the start of any running timing.
	oldest int64
	// lastLoss is when the kernel last failed to report a packet.
	lastLoss int64
	// ending is set once no more packets will come.
	ending bool

	// The packet at hand.
	packet     *event.Event
	ends       ends
	connection *connection // nil if it has none
	seen       seenBefore
	now        int64
	hop        uint32
	// gain scales its timings, if it won a place here by lot.
	gain float64
}

// New returns a matcher with no timing running.
func New(config Config) *Matcher {
	m := &Matcher{
		config: config, sharedSlots: config.Room.SharedSlots, timeout: int64(config.Timeout),
		random: rand.New(rand.NewPCG(config.Seed, 0)), oldest: math.MaxInt64, lastLoss: math.MinInt64,
	}
	for _, kind := range config.Kinds {
		m.measures[kind] = true
	}
	m.roundTrips = m.measures[flow.RTT] || m.measures[flow.Network]
	m.config.ServerPorts = slices.Clone(config.ServerPorts)
	if !config.SeenOnce {
		m.recent = new(recentPackets)
	}
	return m
}

// Observe takes an event of the kernel's. It stops timings before it starts any.
func (m *Matcher) Observe(packet *event.Event) {
	m.packet, m.now, m.ends = packet, packet.Time, endsOf(&packet.Key, packet.Context, m.config.Seed)
	timings := m.Counters.Stamps
	m.connection = nil
	if packet.Shares != 0 {
		m.Counters.Evictions++
	}
	m.match()
	if m.config.Governor != nil && (packet.Limit != 0 || packet.Shares != 0) {
		m.charge(m.Counters.Stamps - timings)
	}
}

// ObserveCapturedAt takes a packet of a capture, and adds what the kernel would.
// hop is a number for the link-layer header, which a router changes.
func (m *Matcher) ObserveCapturedAt(packet *event.Event, hop uint32) {
	m.hop = hop
	if m.seenHandshakes == nil {
		m.seenHandshakes, m.captured = new(seenHandshakes), new(capturedPackets)
	}
	m.packet, m.now, m.ends = packet, packet.Time, endsOf(&packet.Key, packet.Context, m.config.Seed)
	packet.Limit, packet.Segments = event.Certain, 1
	packet.Bits |= event.Arrives | event.Leaves
	if packet.Key.Proto == flow.TCP && packet.Context&event.Quoted == 0 {
		packet.Context |= m.seenHandshakes.contextOf(packet, m.ends)
		if m.gap != nil {
			m.lookAcrossGap()
		}
	}
	m.match()
}

// seesAll reports whether undrawn packets are seen too.
func (m *Matcher) seesAll() bool { return m.seenHandshakes != nil }

func (m *Matcher) match() {
	m.gain = 1
	switch p := m.packet; {
	case p.Context&event.Quoted != 0:
		m.refuseQuoted()
	case p.Key.Proto != flow.TCP:
		m.matchNumbered()
	case p.Flags&(event.SYN|event.ACK|event.RST) == event.SYN:
		m.sendSYN()
	default:
		m.matchTCP()
	}
}

func (m *Matcher) matchTCP() {
	p := m.packet
	if p.Flags&(event.SYN|event.RST) != 0 {
		m.answerSYN()
	}
	m.seen = seenBefore{}
	takesNumbers := p.End() != p.Seq && p.Flags&event.RST == 0
	if takesNumbers {
		m.seen = m.lookBack(uint64(p.End())<<32|uint64(p.Ack), p.Timestamp)
	}
	c := m.connectionOfPacket(takesNumbers)
	m.connection = c
	if m.measures[flow.RTTTimestamp] && p.Is(event.HasTimestamps) {
		m.matchTimestamps(c)
	}
	if c == nil {
		return
	}
	own := m.ends.direction()
	if m.IsDue(m.now) { // A look at the timings would mostly miss the cache.
		m.expire(c)
	}
	if m.roundTrips {
		if p.Is(event.Arrives) && p.Flags&event.ACK != 0 {
			m.receiveACK(c, own^1)
		}
		if p.Is(event.Leaves) && takesNumbers && !m.seen.leaving {
			m.sendSegment(c, own)
		}
	}
	if m.measures[flow.Response] {
		m.matchResponse(c, own)
	}
	if p.Flags&event.RST != 0 {
		m.resetSegments(c)
	}
}

// NoteLoss says that the kernel could not report some packet before now. A timing
// that ran then may have been answered, and is never called unanswered.
func (m *Matcher) NoteLoss(now int64) { m.lastLoss = now }

// HasTimings reports whether a timing may be running.
func (m *Matcher) HasTimings() bool { return m.oldest != math.MaxInt64 }

// IsDue reports whether Sweep may find a timing that has run out.
func (m *Matcher) IsDue(now int64) bool { return now-m.timeout > m.oldest }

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
		m.expire(c)
		for q := range c.queues() {
			if len(q.timings) > 0 {
				m.oldest = min(m.oldest, q.timings[0].time)
			}
		}
	}
	for _, table := range []*exchanges{&m.handshakes, &m.numbered, &m.timestamps} {
		m.sweepExchanges(table)
	}
}

// Size is about how many entries a sweep visits.
func (m *Matcher) Size() int {
	return len(m.connections.all) + m.handshakes.waiting + m.numbered.waiting + m.timestamps.waiting
}
