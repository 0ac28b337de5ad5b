package match

import (
	"time"

	"xdpquant/internal/flow"
)

const (
	overdue = int64(flow.Overdue)
	// A resolver asks again, or gives up, within this time. Nothing else shows that it has.
	askerPatience = int64(5 * time.Second)
	// longestHang is when Linux gives a connection up, with its default of 15 resends.
	longestHang = int64(15 * time.Minute)

	// A beat lasts 2^30 ns, about a second. Traffic is steady with so many samples in the last two.
	beatShift, steadySamples = 30, 8
	// excusedFor is how many answers outweigh one message that was due none.
	excusedFor = 100
)

// pulse is how a service has answered lately.
type pulse struct {
	last int64
	// answers and samples are of the beat of the last answer, and of the one before.
	answers [2]float32
	samples [2]uint8
	excused uint8
}

func (h *pulse) beat(now int64, weight float64, wasDue bool) {
	switch beats := now>>beatShift - h.last>>beatShift; {
	case beats == 1:
		h.answers, h.samples = [2]float32{0, h.answers[0]}, [2]uint8{0, h.samples[0]}
	case beats > 1:
		h.answers, h.samples = [2]float32{}, [2]uint8{}
	}
	h.last, h.answers[0], h.samples[0] = max(h.last, now), h.answers[0]+float32(weight), oneMore(h.samples[0])
	if h.excused = max(h.excused, 1) - 1; !wasDue {
		h.excuse()
	}
}

func (h *pulse) excuse() { h.excused = excusedFor }

func (h *pulse) answeredLately(now int64) (count float64) {
	for age, answers := range h.answers {
		if now>>beatShift-h.last>>beatShift+int64(age) < int64(len(h.answers)) {
			count += float64(answers)
		}
	}
	return count
}

func (h *pulse) hasHalted(now int64) bool {
	return int(h.samples[0])+int(h.samples[1]) >= steadySamples && now-h.last >= overdue
}

func (h *pulse) wasSampled() bool {
	return h.answers[0]+h.answers[1] > float32(h.samples[0])+float32(h.samples[1])
}

// timedOut requests go on waiting while their connection is open, and their service answers nobody.
type timedOut struct {
	since   coarseTime
	packets float32
}

func (t *timedOut) add(request *timing) {
	if t.packets += float32(request.packets); t.since == 0 {
		t.since = coarse(request.time)
	}
}

// Pending returns what is overdue now. Every packet until then must have been observed. No timing is changed.
func (m *Matcher) Pending(now int64) flow.Pending {
	// With ending set, each timing is judged as if it had run out.
	m.now, m.ending = now, true
	defer func() { m.ending = false }()
	look := look{Matcher: m, halted: map[*service]bool{}}
	for _, c := range m.connections.all {
		if c.service != nil && c.service.end == c.serverEnd() {
			look.atRequests(c)
			look.atSegments(c)
			look.atService(c)
		}
	}
	for _, table := range []*exchangeTable{&m.exchanges.handshakes, &m.exchanges.numbered} {
		for set := uint64(0); set < uint64(len(table.sets)) && table.waiting > 0; set++ {
			table.visitSet(set, look.atExchange)
		}
	}
	return look.found
}

// look gathers a flow.Pending.
type look struct {
	*Matcher
	found  flow.Pending
	halted map[*service]bool
}

func (l *look) isOverdue(t *timing) bool { return l.now-t.time > overdue && t.time > l.lastLoss }

func (l *look) add(of subject, kind flow.Kind, t *timing, server *service, sign flow.Sign) {
	if l.measures[kind] && len(l.found.Waits) < l.config.Room.Connections {
		wait := flow.Wait{Answered: server.pulse.answeredLately(l.now), Halted: server.pulse.hasHalted(l.now)}
		l.describe(&wait.Record, of, kind, t, ending{outcome: flow.Unanswered, precision: flow.AtLeast, at: l.now, sign: sign})
		l.found.Waits = append(l.found.Waits, wait)
	}
}

// atRequests finds those that would be unanswered if they ran out now, and whose client is still there.
func (l *look) atRequests(c *connection) {
	r, client, server := &l.requests, c.server^1, c.service
	for i := range c.sides[client].requests.timings {
		t := &c.sides[client].requests.timings[i]
		if l.isOverdue(t) && t.provisional == unheard && !t.is(abandoned) &&
			r.wasRequest(c, client, t, new(server.failsNewcomers)) && !r.lostSightOf(c, client, t) && r.hasFailed(c, client, t) {
			l.add(c.subject(client), flow.Response, t, server, r.signOfSilence(c, t))
		}
	}
	if waited := c.timedOut.since.until(l.now); c.timedOut.since != 0 && waited < longestHang && server.pulse.last < l.now-waited+l.timeout {
		t := timing{time: l.now - waited, packets: float64(c.timedOut.packets), segments: 1}
		l.add(c.subject(client), flow.Response, &t, server, l.directory.signOfHole(c))
	}
}

// atSegments finds the directions that are stuck for a known reason.
func (l *look) atSegments(c *connection) {
	for sender := range uint8(len(c.sides)) {
		s := &c.sides[sender]
		if probe := s.stall.timing(l.now); s.stall.since != 0 && l.isOverdue(&probe) && !s.stall.hasLapsed(l.now) {
			l.add(c.subject(sender), flow.RTT, &probe, c.service, l.directory.sign(c, sender, flow.Stalled))
		} else if len(s.segments.timings) > 0 && l.isOverdue(&s.segments.timings[0]) && c.isBlackHoled(sender, l.now) {
			l.add(c.subject(sender), flow.RTT, &s.segments.timings[0], c.service, l.directory.sign(c, sender, flow.BlackHole))
		}
	}
}

func (l *look) atService(c *connection) {
	server, key := c.service, &c.sides[c.server].key
	if h := &server.pulse; h.hasHalted(l.now) && h.wasSampled() && l.now-h.last < longestHang && !l.halted[server] {
		l.halted[server] = true
		l.found.Standstills = append(l.found.Standstills, flow.Standstill{
			Addr: key.Src, Port: key.SrcPort, LastAnswer: h.last, Ago: time.Duration(l.now - h.last), AnswersAll: h.excused == 0,
		})
	}
}

// atExchange asks for a SYN that was sent again, as those of a scan or a flood are not. Each comes twice as late as the last.
func (l *look) atExchange(e *exchange) (done bool) {
	isAsked := l.now-e.later <= max(askerPatience, e.later-e.time+longWait) && (e.resends > 0 || e.kind == flow.Response)
	if e.kind.IsRoundTrip() || !isAsked || !l.isOverdue(&e.timing) {
		return false
	}
	if server := l.exchanges.serviceOf(e); !l.directory.hidesAnswer(e, server) {
		var sign flow.Sign
		if e.kind == flow.Connect {
			sign = l.exchanges.signOfOpening(e, l.unanswered(&e.timing))
		}
		l.add(subject{key: &e.key}, e.kind, &e.timing, server, sign)
	}
	return false
}
