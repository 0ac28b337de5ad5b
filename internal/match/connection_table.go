package match

import (
	"math"
	"slices"
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

const (
	// slots are those of each of the kernel's tables.
	slots = 4 << setBits
	// rivals are looked at for a place to reuse, once all are taken.
	rivals = 7
	// A connection that is being answered keeps its place against newcomers.
	establishedAnswers = 4
	establishedFor     = int64(250 * time.Millisecond)
)

// connections is set-associative, as in the kernel, but its sets grow on demand.
type connections struct {
	*ledger
	directory  *directory
	roundTrips *roundTrips
	requests   *requests

	sets [1 << setBits][]way
	all  []*connection
	// hand is the place in all at which the search for one to reuse goes on.
	hand int
	// slots tells whom an eviction in the kernel was with.
	slots [slots]*connection
}

type way struct {
	hash uint64
	*connection
}

func (t *connections) find(hash uint64) *connection {
	for _, way := range t.sets[setOf(hash)] {
		if way.hash == hash {
			return way.connection
		}
	}
	return nil
}

// of returns nil if a packet has no connection and needs none.
func (t *connections) of(p *packet) *connection {
	c, takesNumbers := t.find(p.ends.hash), p.takesNumbers()
	if p.Shares != 0 && takesNumbers {
		t.settleEviction(p, c)
	}
	if c == nil && (p.isDrawn() && (takesNumbers || t.measures[flow.RTTTimestamp]) || p.ClosedFor() > 0) {
		c = t.claim(p)
	}
	if c == nil {
		return nil
	}
	own := &c.sides[p.sender()]
	if p.has(event.SYN) && (!own.sent || own.initialSeq != p.Seq) {
		// The ports may be reused, with sequence numbers of their own.
		t.abandon(c, &t.Counters.Expired)
		c.begin(p)
	} else if p.Entry&(event.Followed|event.Continued) == event.Followed {
		// The kernel may have let answers pass.
		t.expire(c)
		t.abandon(c, &t.Counters.Expired)
	}
	if p.isDrawn() && takesNumbers {
		c.lastStart, t.slots[p.Slot%slots] = t.now, c
	}
	own.heard, own.latestAck = true, p.Ack
	if p.Context&accepted != 0 && !c.sawHandshake {
		t.directory.learnFromHandshake(p, c)
	}
	return c
}

// expire ends a connection's timings that have run out.
func (t *connections) expire(c *connection) {
	if c.held != nil {
		t.requests.expireHeld(c)
	}
	for sender := range uint8(len(c.sides)) {
		t.roundTrips.expire(c, sender)
		t.requests.expire(c, sender)
		t.roundTrips.expireStall(c, sender)
	}
}

func (t *connections) abandon(c *connection, counter *uint64) {
	t.requests.releaseHeld(c, false)
	for q := range c.queues() {
		t.dropAll(q, counter)
	}
}

// settleEviction follows the kernel's draw between a packet and the holder of a slot.
func (t *connections) settleEviction(p *packet, newcomer *connection) {
	holder := t.slots[p.Slot%slots]
	if holder == nil || holder == newcomer {
		return
	}
	if p.Entry&event.Lost == 0 {
		t.abandon(holder, &t.Counters.TableFull)
		return
	}
	t.countLostDraw()
	holder.scale(holdersGain(p.Shares))
}

func holdersGain(shares uint16) float64 { return 1 + 1/float64(shares) }

func (t *connections) weightOf(c *connection) (sum float64) {
	for q := range c.queues() {
		sum += t.weight(q.timings...)
	}
	return sum
}

// claim gives a packet a connection, unless it loses the draw for the last place.
func (t *connections) claim(p *packet) *connection {
	set := &t.sets[setOf(p.ends.hash)]
	var candidates [rivals]way
	var holder *connection
	switch {
	case len(*set) == t.config.Room.Ways:
		holder = t.cheapestWay(*set).connection
	case len(t.all) < t.config.Room.Connections:
		t.all = append(t.all, new(connection))
		return t.occupy(p, t.all[len(t.all)-1])
	default:
		for i := range candidates {
			t.hand = (t.hand + 1) % len(t.all)
			candidates[i].connection = t.all[t.hand]
		}
		holder = t.cheapestWay(candidates[:]).connection
	}
	t.expire(holder)
	held := t.weightOf(holder)
	switch {
	case held == 0 || holder.isHalfOpen():
		t.abandon(holder, &t.Counters.Expired)
	case p.has(event.SYN) || !p.isDrawn():
		return nil
	default:
		t.Counters.Evictions++
		// As in the kernel: the winner is scaled by the inverse of its chance.
		shares := uint16(min(max(held/t.weight(t.newTiming(p, 0, p.Segments)), 1), math.MaxUint16))
		if t.random.IntN(int(shares)+1) != 0 {
			t.countLostDraw()
			holder.scale(holdersGain(shares))
			return nil
		}
		t.abandon(holder, &t.Counters.TableFull)
		p.gain = 1 + float64(shares)
	}
	from := &t.sets[setOf(holder.ends.hash)]
	*from = slices.DeleteFunc(*from, func(w way) bool { return w.connection == holder })
	return t.occupy(p, holder)
}

func (t *connections) occupy(p *packet, c *connection) *connection {
	set := &t.sets[setOf(p.ends.hash)]
	*set = append(*set, way{p.ends.hash, c})
	c.begin(p)
	if p.Context&accepted == 0 {
		t.directory.services.notePeers(p.ends)
	}
	return c
}

// cheapestWay prefers one that is idle and long unused, then a half-open one, then
// a light one. It spares the established, so that a flood cannot take their samples.
func (t *connections) cheapestWay(set []way) (cheapest *way) {
	var least [2]float64
	for i := range set {
		c := set[i].connection
		cost := [2]float64{2, t.weightOf(c)}
		if cost[1] == 0 {
			cost = [2]float64{0, float64(c.lastStart - t.now)}
		} else if c.isHalfOpen() {
			cost = [2]float64{1, float64(c.lastStart - t.now)}
		}
		// Live, the kernel has seen to that, and follows the timings that are here.
		if t.seesAll && c.answers >= establishedAnswers && t.now-c.lastStart < establishedFor {
			cost[0] += 3
		}
		if cheapest == nil || slices.Compare(cost[:], least[:]) < 0 {
			cheapest, least = &set[i], cost
		}
	}
	return cheapest
}
