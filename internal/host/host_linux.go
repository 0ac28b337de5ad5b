package host

import (
	"fmt"
	"net/netip"
	"syscall"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"xdpquant/internal/flow"
	"xdpquant/internal/sockdiag"
)

// freshFor is how long an answer of the kernel is kept.
const freshFor = 2 * time.Second

// Host answers for one network namespace, from any thread. It asks the kernel only
// when it is asked, and knows nothing where the kernel will not say. It is not safe for concurrent use.
type Host struct {
	routes *netlink.Handle
	// changes tell when the addresses must be read again.
	changes *Changes
	// sockets is nil on a kernel without sock_diag.
	sockets *sockdiag.Client

	stale, hasAddresses bool
	read                time.Time
	addresses           map[flow.Addr]bool
	// listeners have a zero address where they take any.
	listeners  map[listener]bool
	neighbours neighbours
}

type listener struct {
	address flow.Addr
	port    uint16
}

// Open is for the namespace of the calling thread. Unless elsewhere is nil, it is asked about other addresses.
func Open(elsewhere FindListeners) (*Host, error) {
	routes, err := netlink.NewHandle(unix.NETLINK_ROUTE)
	if err != nil {
		return nil, fmt.Errorf("open a netlink socket: %w", err)
	}
	changes, err := Subscribe(unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV6_IFADDR)
	if err != nil {
		routes.Close()
		return nil, err
	}
	h := &Host{routes: routes, changes: changes, stale: true, addresses: map[flow.Addr]bool{}, listeners: map[listener]bool{}}
	h.neighbours.find = elsewhere
	h.sockets, _ = sockdiag.Open()
	return h, nil
}

// Close releases the sockets.
func (h *Host) Close() {
	h.routes.Close()
	h.changes.Close()
	if h.sockets != nil {
		h.sockets.Close()
	}
}

// Age lets the next question go to the kernel, if the last answer is old. It spares each question a look at the clock.
func (h *Host) Age() { h.stale = h.stale || time.Since(h.read) > freshFor }

// Has reports whether the address is local.
func (h *Host) Has(address flow.Addr) bool {
	h.refresh()
	return h.addresses[address] || address.IP().IsLoopback()
}

// Listens reports whether a TCP socket of this machine accepts connections there.
func (h *Host) Listens(address flow.Addr, port uint16) bool {
	if h.Has(address) {
		return h.listeners[listener{address, port}] || h.listeners[listener{port: port}]
	}
	return h.neighbours.find != nil && h.neighbours.listens(netip.AddrPortFrom(address.IP(), port))
}

func (h *Host) refresh() {
	if !h.stale {
		return
	}
	h.stale, h.read = false, time.Now()
	if !h.changes.Drain(func(syscall.NetlinkMessage) { h.hasAddresses = false }) || !h.hasAddresses {
		h.hasAddresses = h.readAddresses() == nil
	}
	h.neighbours.age()
	clear(h.listeners)
	if h.sockets != nil {
		h.sockets.Listeners(h.noteListener)
	}
}

func (h *Host) noteListener(socket sockdiag.Socket) {
	found := listener{port: socket.Local.Port()}
	if address := socket.Local.Addr(); !address.IsUnspecified() {
		found.address = flow.AddrFrom(address)
	}
	h.listeners[found] = true
}

func (h *Host) readAddresses() error {
	addresses, err := h.routes.AddrList(nil, netlink.FAMILY_ALL)
	if err != nil {
		return err
	}
	clear(h.addresses)
	for _, address := range addresses {
		if ip, ok := netip.AddrFromSlice(address.IP); ok {
			h.addresses[flow.AddrFrom(ip)] = true
		}
	}
	return nil
}
