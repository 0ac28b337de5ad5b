package owner

import (
	"net/netip"
	"time"
)

const (
	censusLife = 5 * time.Second
	// maxMembers bounds the processes that are remembered for a namespace.
	maxMembers = 16
)

// place is a namespace that has some address, and the device that carries it.
type place struct {
	namespace *namespace
	device    uint32
}

// census knows the network namespaces and their addresses. The last count serves while the next is taken.
type census struct {
	hostID   uint64
	current  *count
	next     *count
	finished time.Time
}

type count struct {
	unseenPIDs []int
	unread     []*namespace
	namespaces map[uint64]*namespace
	// places has the host first.
	places map[netip.Addr][]place
	// earlier are the namespaces of the count before.
	earlier map[uint64]*namespace
}

// places is empty for an address that is not on this machine.
func (c *census) places(address netip.Addr) []place {
	if found := c.current.places[address]; found != nil || !address.IsLoopback() {
		return found
	}
	return []place{{namespace: c.current.namespaces[c.hostID]}}
}

func (c *census) advance(proc procFS, allowed allowance) {
	if c.next == nil {
		if time.Since(c.finished) < censusLife {
			return
		}
		host := &namespace{id: c.hostID, isHost: true}
		c.next = &count{unseenPIDs: proc.pids(), namespaces: map[uint64]*namespace{c.hostID: host}, places: map[netip.Addr][]place{}}
		if c.current == nil {
			c.current = c.next
		} else {
			c.next.earlier = c.current.namespaces
		}
		c.next.readAddresses(proc, host)
	}
	for c.next.step(proc) {
		if allowed.spent() {
			return
		}
	}
	c.current, c.next, c.finished = c.next, nil, time.Now()
}

// step reports false when nothing is left to do.
func (c *count) step(proc procFS) bool {
	switch {
	case len(c.unseenPIDs) > 0:
		c.enrol(proc, c.unseenPIDs[0])
		c.unseenPIDs = c.unseenPIDs[1:]
	case len(c.unread) > 0:
		c.readAddresses(proc, c.unread[0])
		c.unread = c.unread[1:]
	default:
		return false
	}
	return true
}

func (c *count) enrol(proc procFS, pid int) {
	id := proc.namespaceID(pid)
	if id == 0 {
		return
	}
	ns := c.namespaces[id]
	if ns == nil {
		ns = &namespace{id: id}
		c.namespaces[id], c.unread = ns, append(c.unread, ns)
	}
	if !ns.isHost && len(ns.members) < maxMembers {
		ns.members = append(ns.members, pid)
	}
}

func (c *count) readAddresses(proc procFS, ns *namespace) {
	if earlier := c.earlier[ns.id]; earlier != nil {
		ns.devices = earlier.devices
	}
	ns.devices = ns.addresses(proc, ns.devices)
	for address, device := range ns.devices {
		// Another namespace's loopback traffic never reaches the host.
		if ns.isHost || !address.IsLoopback() {
			c.places[address] = append(c.places[address], place{ns, device})
		}
	}
}
