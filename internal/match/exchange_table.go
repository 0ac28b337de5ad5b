package match

import (
	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

// exchange is a single packet that waits for a single answer: a SYN, a DNS query, a ping or a TCP timestamp.
type exchange struct {
	// id is the same for each kind that times the packet.
	id uint64
	timing
	// server is the end that should answer.
	server      uint64
	key         flow.Key
	kind        flow.Kind
	srcIsServer bool
	ifindex     uint32
	// next is in the same set, or is spare too.
	next *exchange
}

type exchangeTable struct {
	// Each set is a list, the oldest first.
	sets    [1 << setBits]*exchange
	spare   *exchange
	waiting int
	// slots tells whom an eviction in the kernel was with.
	slots *[slots]uint64
}

func exchangeID(asker ends, number uint32) uint64 {
	return scramble(asker.hash+scramble(asker.src)+uint64(number)) * hashMultiplier
}

// visit calls look for each exchange with the id, and removes those for which it returns true.
func (t *exchangeTable) visit(id uint64, look func(*exchange) (done bool)) {
	t.visitSet(setOf(id), func(e *exchange) bool { return e.id == id && look(e) })
}

func (t *exchangeTable) visitSet(set uint64, look func(*exchange) (done bool)) {
	for link := &t.sets[set]; *link != nil; {
		if e := *link; look(e) {
			*link, e.next, t.spare = e.next, t.spare, e
			t.waiting--
		} else {
			link = &e.next
		}
	}
}

// review applies what the kernel says of a request and its slot.
func (x *exchanges) review(p *packet, t *exchangeTable, id uint64) {
	if x.seesAll {
		return
	}
	if t.slots == nil {
		t.slots = new([slots]uint64)
	}
	holder, lost := &t.slots[p.Slot%slots], p.Entry&event.Lost != 0
	if p.Shares != 0 {
		t.visit(*holder, func(e *exchange) bool {
			if e.scale(holdersGain(p.Shares)); !lost {
				e.discard(&x.Counters.TableFull)
			}
			return !lost
		})
	}
	if lost {
		x.countLostDraw()
	} else {
		*holder = id
	}
	if p.Entry&event.Continued == 0 { // The answer to an earlier one was missed.
		t.visit(id, func(e *exchange) bool {
			e.discard(&x.Counters.Expired)
			return true
		})
	}
}

// open starts a timing for a packet. In a full set it is merged with the lightest.
func (x *exchanges) open(p *packet, t *exchangeTable, opened *exchange) {
	opened.key, opened.server, opened.ifindex, opened.later = p.Key, p.ends.dst, p.Ifindex(), x.now
	if !opened.is(uncounted) {
		x.countStart(opened.kind)
	}
	if p.Entry&event.AckedEarly != 0 {
		if !opened.is(uncounted) {
			x.end(opened, x.ambiguous())
		}
		return
	}
	var lightest *exchange
	end, length := &t.sets[setOf(opened.id)], 0
	for ; *end != nil; end, length = &(*end).next, length+1 {
		if lightest == nil || x.weight((*end).timing) < x.weight(lightest.timing) {
			lightest = *end
		}
	}
	// A SYN takes two.
	if lightest == nil || length < 2*x.config.Room.Ways && t.waiting < x.config.Room.Exchanges {
		if t.spare == nil {
			t.spare = new(exchange)
		}
		*end, t.spare = t.spare, t.spare.next
		**end = *opened
		t.waiting++
		return
	}
	if opened.next = lightest.next; x.hasRunOut(&lightest.timing) {
		x.endInSilence(lightest)
		*lightest = *opened
	} else if x.merge(&lightest.timing, &opened.timing, &x.Counters.TableFull) {
		opened.timing = lightest.timing
		*lightest = *opened
	}
}

func (x *exchanges) sweep() {
	for _, table := range []*exchangeTable{&x.handshakes, &x.numbered, &x.timestamps} {
		x.sweepTable(table)
	}
}

func (x *exchanges) sweepTable(t *exchangeTable) {
	for set := uint64(0); set < uint64(len(t.sets)) && t.waiting > 0; set++ {
		t.visitSet(set, func(e *exchange) bool {
			if !x.hasRunOut(&e.timing) {
				x.oldest = min(x.oldest, e.time)
				return false
			}
			x.endInSilence(e)
			return true
		})
	}
}
