package owner

import (
	"context"
	"net/netip"

	"xdpquant/internal/flow"
	"xdpquant/internal/sockdiag"
)

// Listener returns the socket that accepts a TCP service's connections, or the zero Socket.
func (r *Resolver) Listener(ctx context.Context, service netip.AddrPort) (found sockdiag.Socket) {
	r.inTurn(ctx, func(c *call) {
		if len(r.census.places(service.Addr())) > 0 {
			found = c.match(Socket{Proto: flow.TCP, Local: service}).listener
		}
	})
	return found
}

// Connections hands over the host's sockets that are connected to or from a TCP service. If it has none, they
// are those of the service's own namespace. The kernel walks all its connections for this, so ask seldom.
func (r *Resolver) Connections(ctx context.Context, service netip.AddrPort, take func(sockdiag.Socket)) {
	r.inTurn(ctx, func(c *call) {
		found := false
		ask := func(ns *namespace) {
			if opened := c.open(ns); opened.err == nil {
				opened.diag.Connections(service, func(socket sockdiag.Socket) {
					found = true
					take(socket)
				})
			}
		}
		if ask(r.census.current.namespaces[r.census.hostID]); found || len(r.census.places(service.Addr())) == 0 {
			return
		}
		if own := c.match(Socket{Proto: flow.TCP, Local: service}).namespace; own != nil && !own.isHost {
			ask(own)
		}
	})
}
