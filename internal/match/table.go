package match

import (
	"math"
	"slices"
	"time"

	"xdpquant/internal/event"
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

// settleEviction follows the kernel's draw between the packet at hand and the holder of a slot.
func (m *Matcher) settleEviction(newcomer *connection) {
	p := m.packet
	holder := m.connections.slots[p.Slot%slots]
	if holder == nil || holder == newcomer {
		return
	}
	if p.Entry&event.Lost == 0 {
		m.abandon(holder, &m.Counters.TableFull)
		return
	}
	m.Counters.Stamps++
	m.Counters.TableFull++
	holder.scale(holdersGain(p.Shares))
}

func holdersGain(shares uint16) float64 { return 1 + 1/float64(shares) }

func (c *connection) scale(factor float64) {
	for q := range c.queues() {
		for i := range q.timings {
			q.timings[i].scale(factor)
		}
	}
}

func (m *Matcher) weightOf(c *connection) (sum float64) {
	for q := range c.queues() {
		sum += m.weight(q.timings...)
	}
	return sum
}

func (c *connection) isHalfOpen() bool {
	return slices.ContainsFunc(c.sides[c.server].segments.timings, func(s timing) bool { return s.is(halfOpen) })
}

// claim gives the packet at hand a connection, unless it loses the draw for the last place.
func (m *Matcher) claim() *connection {
	set := &m.connections.sets[setOf(m.ends.hash)]
	var candidates [rivals]way
	var holder *connection
	switch t := &m.connections; {
	case len(*set) == m.config.Room.Ways:
		holder = m.cheapestWay(*set).connection
	case len(t.all) < m.config.Room.Connections:
		t.all = append(t.all, new(connection))
		return m.occupy(t.all[len(t.all)-1])
	default:
		for i := range candidates {
			t.hand = (t.hand + 1) % len(t.all)
			candidates[i].connection = t.all[t.hand]
		}
		holder = m.cheapestWay(candidates[:]).connection
	}
	m.expire(holder)
	held := m.weightOf(holder)
	switch {
	case held == 0 || holder.isHalfOpen():
		m.abandon(holder, &m.Counters.Expired)
	case m.packet.Flags&event.SYN != 0:
		return nil
	default:
		m.Counters.Evictions++
		// As in the kernel: the winner is scaled by the inverse of its chance.
		shares := uint16(min(max(held/m.weight(m.newTiming(0, m.packet.Segments)), 1), math.MaxUint16))
		if m.random.IntN(int(shares)+1) != 0 {
			m.Counters.Stamps++
			m.Counters.TableFull++
			holder.scale(holdersGain(shares))
			return nil
		}
		m.abandon(holder, &m.Counters.TableFull)
		m.gain = 1 + float64(shares)
	}
	from := &m.connections.sets[setOf(holder.ends.hash)]
	*from = slices.DeleteFunc(*from, func(w way) bool { return w.connection == holder })
	return m.occupy(holder)
}

func (m *Matcher) occupy(c *connection) *connection {
	set := &m.connections.sets[setOf(m.ends.hash)]
	*set = append(*set, way{m.ends.hash, c})
	m.begin(c)
	if m.packet.Context&(event.SenderAccepted|event.ReceiverAccepted) == 0 {
		m.services.notePeers(m.ends)
	}
	return c
}

// cheapestWay prefers one that is idle and long unused, then a half-open one, then
// a light one. It spares the established, so that a flood cannot take their samples.
func (m *Matcher) cheapestWay(set []way) (cheapest *way) {
	var least [2]float64
	for i := range set {
		c := set[i].connection
		cost := [2]float64{2, m.weightOf(c)}
		if cost[1] == 0 {
			cost = [2]float64{0, float64(c.lastStart - m.now)}
		} else if c.isHalfOpen() {
			cost = [2]float64{1, float64(c.lastStart - m.now)}
		}
		// Live, the kernel has seen to that, and follows the timings that are here.
		if m.seesAll() && c.answers >= establishedAnswers && m.now-c.lastStart < establishedFor {
			cost[0] += 3
		}
		if cheapest == nil || slices.Compare(cost[:], least[:]) < 0 {
			cheapest, least = &set[i], cost
		}
	}
	return cheapest
}
