package match

import (
	"cmp"
	"math"
	"time"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

// A public server always has a few clients that pause, vanish or sit behind a full queue.
// So a symptom that lies with a client is isolated, until a tenth of the service's clients show it.

const (
	widespreadOneIn = 10
	clientBits      = 13
	// A census lasts 2^38 ns, which is four and a half minutes.
	censusShift = 38

	// A round trip is queued at twice its connection's best, plus queueMargin. Clients behind one NAT
	// are near and far, so against the best of its address it takes noticeableWait.
	queueFactor, queueMargin = 2, int64(50 * time.Millisecond)

	// counted symptoms begin here. The place before them is for all clients.
	firstCounted = flow.Lost
	countedSorts = 1 + flow.SymptomCount - firstCounted
)

// clients remember who has been counted, by service and address. A collision counts one again.
type clients [1 << clientBits]client

type client struct {
	tag    uint16
	census uint8
	// counted has a bit for each of the census's counts that includes it.
	counted uint8
	// best is its least round trip in microseconds, or zero.
	best uint32
}

// census counts a service's clients, in this period and the one before.
type census struct {
	number       uint8
	now, earlier [countedSorts]uint16
}

// censusAt is never zero.
func censusAt(now int64) uint8 { return uint8(uint64(now)>>censusShift%math.MaxUint8) + 1 }

func (s *census) count(who *client, sort flow.Symptom) {
	if who.counted>>sort&1 == 0 && s.now[sort] < math.MaxUint16 {
		who.counted |= 1 << sort
		s.now[sort]++
	}
}

func (s *census) total(sort flow.Symptom) int { return int(max(s.now[sort], s.earlier[sort])) }

// clientOf counts a connection's client. The server must be known.
func (d *directory) clientOf(c *connection) *client {
	key, s, number := &c.sides[c.server].key, &c.service.census, censusAt(d.now)
	hash := scramble(fold(&key.Dst, 0, !key.Dst.IP().Is4(), d.config.Seed)+scramble(c.service.end)) * hashMultiplier
	who, tag := &d.clients[hash>>(64-clientBits)], uint16(hash>>32)
	if who.tag != tag {
		*who = client{tag: tag}
	}
	if who.census != number {
		who.census, who.counted = number, 0
	}
	if s.number != number {
		*s = census{number: number, earlier: s.now}
	}
	s.count(who, 0)
	return who
}

// sign is for a symptom of a sender's data.
func (d *directory) sign(c *connection, sender uint8, symptom flow.Symptom) flow.Sign {
	server := d.serverOf(c)
	sign := flow.Sign{Symptom: symptom, ToClients: sender == c.server}
	// It is the sender that holds data back, and a black hole is on one client's path.
	liesWithClient := symptom == flow.BlackHole || sign.ToClients != (symptom == flow.Nagle)
	if liesWithClient && symptom >= firstCounted && !d.isLocal(c, c.server^1) {
		sort := 1 + symptom - firstCounted
		server.census.count(d.clientOf(c), sort)
		sign.Isolated = widespreadOneIn*server.census.total(sort) < server.census.total(0)
	}
	return sign
}

func (l *ledger) isLocal(c *connection, side uint8) bool {
	return l.config.Host != nil && l.config.Host.Has(c.sides[side].key.Src)
}

// isQueued holds a round trip to a client against that client's best, and remembers it.
func (d *directory) isQueued(c *connection, roundTrip int64) bool {
	who, micros := d.clientOf(c), uint32(max(roundTrip/int64(time.Microsecond), 1))
	who.best = min(cmp.Or(who.best, micros), micros)
	return roundTrip >= queueFactor*cmp.Or(c.sides[c.server].path, roundTrip)+queueMargin ||
		roundTrip >= queueFactor*int64(who.best)*int64(time.Microsecond)+noticeableWait
}

// isFromThisHost is false of a packet that is forwarded, or only passes by.
func (p *packet) isFromThisHost() bool { return !p.Is(event.Arrives) && p.CameFrom == 0 }
