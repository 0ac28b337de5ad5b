package match

import (
	"xdpquant/internal/event"
	"xdpquant/internal/protocol"
)

// surelyLeads is how many more of a client's messages must have come at its own pace than at the server's.
const surelyLeads = 3

// readCleartextRequest takes the verdict of the message's signature.
func (c *connection) readCleartextRequest(p *packet) reading {
	switch message := p.message(); message.Client {
	case protocol.Notice:
		return reading{}
	case protocol.Demands:
		c.service.plainHTTP = c.service.plainHTTP || message.Protocol == &protocol.HTTP1
		return reading{isRequest: true, facts: demands}
	}
	return reading{isRequest: true}
}

func (c *connection) readCleartextAnswer(p *packet, request *timing) verdict {
	said := p.message().Server
	switch {
	case p.Framing == event.HTTP2 && p.UnitCount == 0, said == protocol.Notice && c.sawUpgrade:
		return waitOn
	case said == protocol.Interim:
		return request.provide(p, interim, 0)
	}
	c.upgraded = said == protocol.Switches
	c.sawUpgrade = c.sawUpgrade || c.upgraded
	return isAnswer
}

// isHTTPBody knows that every request of HTTP/1 begins with a method (RFC 9112, section 3).
func (c *connection) isHTTPBody(p *packet) bool {
	return c.service.plainHTTP && p.Framing == event.Plain && !c.sawUpgrade
}

// clientLeads notes a message that may only confirm, and reports whether it is a request instead. That is
// so if the client spoke first after the upgrade, or takes longer to speak than the server takes to answer.
func (c *connection) clientLeads(p *packet) bool {
	s, other := &c.sides[p.sender()], &c.sides[p.sender()^1]
	if s.answered && other.spoke && other.dataEnd == p.Ack {
		if p.Time-other.dataAt > s.lastLatency {
			s.leads = min(s.leads+1, 2*surelyLeads)
		} else {
			s.leads = max(s.leads, 1) - 1
		}
	}
	return c.service.clientLeads || s.leads >= surelyLeads
}
