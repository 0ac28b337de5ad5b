package match

import (
	"xdpquant/internal/event"
	"xdpquant/internal/protocol"
)

// namedFor is how many short messages without a signature make a service forget its
// protocol, which ciphertext may have named by chance.
const namedFor = 64

// protocolHabits are what a service's signatures have shown.
type protocolHabits struct {
	// protocol is valid while namedFor is not zero.
	protocol *protocol.Protocol
	namedFor uint8
	// plainHTTP: any request of it begins with a method.
	plainHTTP bool
	// clientLeads: after an upgrade, its clients speak first.
	clientLeads bool
}

// verdictOn notes the protocol of a client's message. One without a signature is taken for the last that had one.
func (h *protocolHabits) verdictOn(p *packet) protocol.Verdict {
	message := p.message()
	if message.Weak || message.Status != 0 {
		return message.Client
	}
	if message.Protocol != nil {
		h.protocol, h.namedFor = message.Protocol, namedFor
		h.plainHTTP = h.plainHTTP || message.Protocol == &protocol.HTTP1 && message.Client == protocol.Demands
		if message.Client != protocol.Continues {
			return message.Client
		}
	}
	if h.namedFor == 0 {
		return protocol.Ordinary
	}
	if !p.isFullSized() {
		h.namedFor--
	}
	return h.protocol.Otherwise
}

// readingOf turns a protocol's verdict into the facts of a timing.
func readingOf(verdict protocol.Verdict) reading {
	switch verdict {
	case protocol.Notice:
		return reading{}
	case protocol.Demands:
		return reading{isRequest: true, facts: demands}
	case protocol.Optional:
		return reading{isRequest: true, facts: optional}
	case protocol.Waits:
		return reading{isRequest: true, facts: onPurpose | uncounted}
	}
	return reading{isRequest: true}
}

func (c *connection) readCleartextAnswer(p *packet, request *timing) verdict {
	said := p.message().Server
	switch {
	case p.Framing == event.HTTP2 && p.UnitCount == 0, said == protocol.Notice:
		return waitOn
	case said == protocol.Interim && p.Is(event.Whole):
		return request.provide(p, interim, 0)
	case said == protocol.Interim: // Its end was out of sight, and the answer may have come behind it.
		return request.provide(p, interim, int(p.Payload))
	}
	c.upgraded = said == protocol.Switches
	c.sawUpgrade = c.sawUpgrade || c.upgraded
	return isAnswer
}

// beginsCleartextAnswer reports whether a server's data is the start of a message that answers. One with a
// status is left out, as it may cut an upload short (RFC 9112, section 9.5).
func beginsCleartextAnswer(p *packet) bool {
	return p.Framing == event.Message && p.message().Server == protocol.Ordinary && p.message().Status == 0
}

// isHTTPBody knows that every request of HTTP/1 begins with a method (RFC 9112, section 3).
func (c *connection) isHTTPBody(p *packet) bool {
	return c.service.plainHTTP && p.Framing == event.Plain && !c.sawUpgrade
}
