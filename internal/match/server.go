package match

import (
	"slices"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

const (
	// Clients bind from here up, or, for NFS and the like, among the reserved ports.
	firstEphemeralPort                  = 32768
	firstReservedPort, lastReservedPort = 512, 1023
)

func (m *Matcher) learnFromHandshake(c *connection, accepted event.Context) {
	server := m.ends.direction()
	if accepted == event.ReceiverAccepted {
		server ^= 1
	}
	c.sawHandshake = true
	m.setServer(c, server, true)
	c.service.heard = true
}

// serverOf brings a guess up to date, and returns the service.
func (m *Matcher) serverOf(c *connection) *service {
	if !c.sure {
		server, sure := uint8(1), false
		var first bool
		if first, sure = m.sourceServes(&c.sides[0].key, c.ends); first {
			server = 0
		}
		if sure || c.service == nil || server != c.server {
			m.setServer(c, server, sure)
		}
	}
	if c.service.end != c.serverEnd() { // It was forgotten.
		m.setServer(c, c.server, c.sure)
	}
	c.service.lastUsed = m.now
	return c.service
}

func (c *connection) serverEnd() uint64 {
	if c.server == 0 {
		return c.ends.src
	}
	return c.ends.dst
}

func (m *Matcher) setServer(c *connection, server uint8, sure bool) {
	c.server, c.sure = server, sure
	c.service = m.services.use(c.serverEnd(), m.now)
	if host, key := m.config.Host, &c.sides[server].key; host != nil {
		c.localServer = host.Has(key.Src) && !host.Has(key.Dst)
	}
	if sure {
		m.confirm(c.service)
	}
}

func (m *Matcher) confirm(s *service) {
	if !s.confirmed && m.config.FoundServer != nil {
		m.config.FoundServer(s.end)
	}
	s.confirmed = true
}

// whoServes is for a packet that has no connection here.
func (m *Matcher) whoServes(key *flow.Key, context event.Context) (source, sure bool) {
	if context&(event.SenderAccepted|event.ReceiverAccepted) != 0 {
		return context&event.SenderAccepted != 0, true
	}
	return m.sourceServes(key, endsOf(key, context, m.config.Seed))
}

// sourceServes tells which end is the server where the handshake was not seen.
func (m *Matcher) sourceServes(key *flow.Key, e ends) (source, sure bool) {
	if src, dst := m.isConfirmed(e.src), m.isConfirmed(e.dst); src != dst {
		return src, true
	}
	if src, dst := slices.Contains(m.config.ServerPorts, key.SrcPort), slices.Contains(m.config.ServerPorts, key.DstPort); src != dst {
		return src, true
	}
	if host := m.config.Host; host != nil && key.Proto == flow.TCP {
		if src, dst := host.Listens(key.Src, key.SrcPort), host.Listens(key.Dst, key.DstPort); src != dst {
			return src, true
		}
		// Other ports that nothing listens on may be translated to a container's.
		if src, dst := m.isLocalClient(key.Src, key.SrcPort), m.isLocalClient(key.Dst, key.DstPort); src != dst {
			return dst, true
		}
	}
	src, dst := m.services.countPeers(e.src), m.services.countPeers(e.dst)
	if isShared(src, dst, key.SrcPort, key.DstPort) || isShared(dst, src, key.DstPort, key.SrcPort) {
		return src > dst, true
	}
	if key.SrcPort != key.DstPort {
		return key.SrcPort < key.DstPort, false
	}
	// Both directions agree on the order of the ends.
	return e.src < e.dst, false
}

// isShared reports whether an end has peers enough to be the server. A busy client's
// port has a few too, so one that looks like a client's needs more.
func isShared(peers, othersPeers int, port, othersPort uint16) bool {
	const few, many, lastUsualServerPort = 3, 8, 10000
	if port >= firstEphemeralPort && othersPort <= lastUsualServerPort {
		return peers >= many*othersPeers
	}
	return peers >= few*othersPeers
}

func (m *Matcher) isConfirmed(end uint64) bool {
	s := m.services.find(end)
	return s != nil && s.confirmed
}

func (m *Matcher) isLocalClient(address flow.Addr, port uint16) bool {
	host := m.config.Host
	return (port >= firstEphemeralPort || port >= firstReservedPort && port <= lastReservedPort) && host.Has(address) && !host.Listens(address, port)
}
