//go:build !linux

package owner

import (
	"context"
	"net/netip"

	"xdpquant/internal/sockdiag"
)

// Resolver knows no owners, as they come from Linux's sock_diag and /proc.
type Resolver struct{}

// New returns a Resolver.
func New() *Resolver { return &Resolver{} }

// Lookup returns "" for each socket.
func (*Resolver) Lookup(_ context.Context, sockets []Socket) (owners []string, hint string) {
	return make([]string, len(sockets)), ""
}

// Listeners knows of none.
func (*Resolver) Listeners(_ context.Context, ends []netip.AddrPort) (listens []bool, complete bool) {
	return make([]bool, len(ends)), true
}

// Listener finds none.
func (*Resolver) Listener(context.Context, netip.AddrPort) sockdiag.Socket { return sockdiag.Socket{} }

// Connections finds none.
func (*Resolver) Connections(context.Context, netip.AddrPort, func(sockdiag.Socket)) {}
