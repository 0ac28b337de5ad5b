package match

import "xdpquant/internal/event"

// pointBits leave room for the interfaces of a large host. Two that share a place take turns.
const pointBits = 10

// points know the interfaces on which answers pass by the hook. A program that calls
// bpf_redirect_peer, as Cilium does, hands them straight to the other end of a veth.
type points [1 << pointBits]point

type point struct {
	ifindex uint32
	// twoWay: something was seen to leave. skips: a client acknowledged data that was never seen to.
	twoWay, skips bool
}

func (all *points) at(ifindex uint32) *point {
	found := &all[ifindex%uint32(len(all))]
	if found.ifindex != ifindex {
		*found = point{ifindex: ifindex}
	}
	return found
}

func (all *points) note(p *packet) {
	if !p.Is(event.Arrives) {
		all.at(p.Ifindex()).twoWay = true
	}
}

// hidesAnswer reports whether an exchange was more likely answered out of sight than not at all.
// An asker that gets no answer asks again, and a server that was ever heard can be.
func (d *directory) hidesAnswer(e *exchange, server *service) bool {
	switch {
	case e.resends > 0 || server.heard:
		return false
	case e.is(mirrored):
		return d.Counters.Records == 0
	case e.is(arrived) && d.config.Host != nil && !d.config.Host.Has(e.key.Dst):
		at := d.points.at(e.ifindex)
		return at.skips || !at.twoWay
	}
	return false
}

// provesSkip reports whether a client acknowledges an answer that the kernel was waiting for, and never saw.
func (c *connection) provesSkip(p *packet, request *timing) bool {
	isUnheard := !c.service.heard && !c.sides[p.sender()^1].heard && !c.localServer
	return request.is(arrived) && isUnheard && p.has(event.ACK) && event.Before(request.awaitedSeq+1, p.Ack)
}
