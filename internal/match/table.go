package match

import (
	"math"
	"slices"
	"time"

	"xdpquant/internal/sighting"
)

const (
	// slots are those of each of the kernel's tables.
	slots = 4 << setBits
	// rivals are looked at for a place to reuse, once all are taken.
	rivals = 7
	// A conversation that is being answered keeps its place against newcomers.
	establishedAnswers = 4
	establishedFor     = int64(250 * time.Millisecond)
)

// conversations is set-associative, as in the kernel, but its sets grow on demand.
type conversations struct {
	sets [1 << setBits][]way
	all  []*conversation
	// hand is the place in all at which the search for one to reuse goes on.
	hand int
	// slots tells whom a contest in the kernel was with.
	slots [slots]*conversation
}

type way struct {
	hash uint64
	*conversation
}

func (t *conversations) find(hash uint64) *conversation {
	for _, way := range t.sets[setOf(hash)] {
		if way.hash == hash {
			return way.conversation
		}
	}
	return nil
}

// settleContest follows the kernel's lottery between the packet at hand and the holder of a slot.
func (m *Matcher) settleContest(newcomer *conversation) {
	p := m.packet
	holder := m.conversations.slots[p.Slot%slots]
	if holder == nil || holder == newcomer {
		return
	}
	if p.Watch&sighting.Lost == 0 {
		m.abandon(holder, &m.Counters.TableFull)
		return
	}
	m.Counters.Stamps++
	m.Counters.TableFull++
	holder.scale(holdersGain(p.Shares))
}

func holdersGain(shares uint16) float64 { return 1 + 1/float64(shares) }

func (c *conversation) scale(factor float64) {
	for q := range c.queues() {
		for i := range q.stamps {
			q.stamps[i].scale(factor)
		}
	}
}

func (m *Matcher) weightOf(c *conversation) (sum float64) {
	for q := range c.queues() {
		sum += m.weight(q.stamps...)
	}
	return sum
}

func (c *conversation) isHalfOpen() bool {
	return slices.ContainsFunc(c.sides[c.server].segments.stamps, func(s stamp) bool { return s.is(halfOpen) })
}

// claim gives the packet at hand a conversation, unless it loses the draw for the last place.
func (m *Matcher) claim() *conversation {
	set := &m.conversations.sets[setOf(m.ends.hash)]
	var candidates [rivals]way
	var holder *conversation
	switch t := &m.conversations; {
	case len(*set) == m.config.Room.Ways:
		holder = m.cheapestWay(*set).conversation
	case len(t.all) < m.config.Room.Connections:
		t.all = append(t.all, new(conversation))
		return m.occupy(t.all[len(t.all)-1])
	default:
		for i := range candidates {
			t.hand = (t.hand + 1) % len(t.all)
			candidates[i].conversation = t.all[t.hand]
		}
		holder = m.cheapestWay(candidates[:]).conversation
	}
	m.expire(holder)
	held := m.weightOf(holder)
	switch {
	case held == 0 || holder.isHalfOpen():
		m.abandon(holder, &m.Counters.Expired)
	case m.packet.Flags&sighting.SYN != 0:
		return nil
	default:
		m.Counters.Contests++
		// As in the kernel: the winner is scaled by the inverse of its chance.
		shares := uint16(min(max(held/m.weight(m.newStamp(0, m.packet.Segments)), 1), math.MaxUint16))
		if m.random.IntN(int(shares)+1) != 0 {
			m.Counters.Stamps++
			m.Counters.TableFull++
			holder.scale(holdersGain(shares))
			return nil
		}
		m.abandon(holder, &m.Counters.TableFull)
		m.gain = 1 + float64(shares)
	}
	from := &m.conversations.sets[setOf(holder.ends.hash)]
	*from = slices.DeleteFunc(*from, func(w way) bool { return w.conversation == holder })
	return m.occupy(holder)
}

func (m *Matcher) occupy(c *conversation) *conversation {
	set := &m.conversations.sets[setOf(m.ends.hash)]
	*set = append(*set, way{m.ends.hash, c})
	m.begin(c)
	if m.packet.Context&(sighting.SenderAccepted|sighting.ReceiverAccepted) == 0 {
		m.services.notePeers(m.ends)
	}
	return c
}

// cheapestWay prefers one that is idle and long unused, then a half-open one, then
// a light one. It spares the established, so that a flood cannot take their samples.
func (m *Matcher) cheapestWay(set []way) (cheapest *way) {
	var least [2]float64
	for i := range set {
		c := set[i].conversation
		cost := [2]float64{2, m.weightOf(c)}
		if cost[1] == 0 {
			cost = [2]float64{0, float64(c.lastStart - m.now)}
		} else if c.isHalfOpen() {
			cost = [2]float64{1, float64(c.lastStart - m.now)}
		}
		// Live, the kernel has seen to that, and follows the clocks that are here.
		if m.seesAll() && c.answers >= establishedAnswers && m.now-c.lastStart < establishedFor {
			cost[0] += 3
		}
		if cheapest == nil || slices.Compare(cost[:], least[:]) < 0 {
			cheapest, least = &set[i], cost
		}
	}
	return cheapest
}
