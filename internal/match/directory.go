package match

import (
	"slices"

	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

const (
	// Clients bind from here up (Linux's ip_local_port_range), or for NFS and the like as bindresvport(3) does.
	firstEphemeralPort                  = 32768
	firstReservedPort, lastReservedPort = 512, 1023

	// accepted is either sign that the handshake was seen.
	accepted = event.SenderAccepted | event.ReceiverAccepted
)

// directory tells which end of a connection is the server, and keeps what each service has shown.
type directory struct {
	*ledger
	services services
	points   points
	clients  clients
}

// learnFromHandshake takes the end that sent the SYN-ACK for the server (RFC 9293, section 3.5).
func (d *directory) learnFromHandshake(p *packet, c *connection) {
	server := p.sender()
	if p.Context&accepted == event.ReceiverAccepted {
		server ^= 1
	}
	c.sawHandshake = true
	d.setServer(c, server, true)
	c.service.heard = true
}

// serverOf brings a guess up to date, and returns the service.
func (d *directory) serverOf(c *connection) *service {
	if !c.sure {
		server, sure := uint8(1), false
		var first bool
		if first, sure = d.sourceServes(&c.sides[0].key, c.ends); first {
			server = 0
		}
		if sure || c.service == nil || server != c.server {
			d.setServer(c, server, sure)
		}
	}
	if c.service.end != c.serverEnd() { // It was forgotten.
		d.setServer(c, c.server, c.sure)
	}
	if c.service.lastUsed = d.now; c.countedIn != censusAt(d.now) {
		c.countedIn = censusAt(d.now)
		d.clientOf(c)
	}
	return c.service
}

func (c *connection) serverEnd() uint64 {
	if c.server == 0 {
		return c.ends.src
	}
	return c.ends.dst
}

func (d *directory) setServer(c *connection, server uint8, sure bool) {
	c.server, c.sure, c.countedIn = server, sure, 0
	c.service = d.services.use(c.serverEnd(), d.now)
	key := &c.sides[server].key
	if host := d.config.Host; host != nil {
		c.localServer = host.Has(key.Src) && !host.Has(key.Dst)
	}
	if sure {
		d.confirm(c.service)
	}
}

func (d *directory) confirm(s *service) {
	if !s.confirmed && d.config.FoundServer != nil {
		d.config.FoundServer(s.end)
	}
	s.confirmed = true
}

// senderServes takes a nil connection too.
func (d *directory) senderServes(p *packet, c *connection) bool {
	if c == nil {
		source, _ := d.whoServes(&p.Key, p.Context)
		return source
	}
	d.serverOf(c)
	return c.server == p.sender()
}

// whoServes is for a packet that has no connection here.
func (d *directory) whoServes(key *flow.Key, context event.Context) (source, sure bool) {
	if context&accepted != 0 {
		return context&event.SenderAccepted != 0, true
	}
	return d.sourceServes(key, endsOf(key, context, d.config.Seed))
}

// sourceServes tells which end is the server where the handshake was not seen.
func (d *directory) sourceServes(key *flow.Key, e ends) (source, sure bool) {
	if src, dst := d.isConfirmed(e.src), d.isConfirmed(e.dst); src != dst {
		return src, true
	}
	if src, dst := slices.Contains(d.config.ServerPorts, key.SrcPort), slices.Contains(d.config.ServerPorts, key.DstPort); src != dst {
		return src, true
	}
	if host := d.config.Host; host != nil && key.Proto == flow.TCP {
		if src, dst := host.Listens(key.Src, key.SrcPort), host.Listens(key.Dst, key.DstPort); src != dst {
			return src, true
		}
		// Other ports that nothing listens on may be translated to a container's.
		if src, dst := d.isLocalClient(key.Src, key.SrcPort), d.isLocalClient(key.Dst, key.DstPort); src != dst {
			return dst, true
		}
	}
	src, dst := d.services.countPeers(e.src), d.services.countPeers(e.dst)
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

func (d *directory) isConfirmed(end uint64) bool {
	s := d.services.find(end)
	return s != nil && s.confirmed
}

func (d *directory) isLocalClient(address flow.Addr, port uint16) bool {
	host := d.config.Host
	return (port >= firstEphemeralPort || port >= firstReservedPort && port <= lastReservedPort) && host.Has(address) && !host.Listens(address, port)
}
