package owner

import (
	"context"
	"errors"
	"io/fs"
	"net/netip"
	"time"

	"xdpquant/internal/sockdiag"
)

// maxPlaces bounds the namespaces that are asked about an address that they share.
const maxPlaces = 16

// call holds what lasts for one Lookup.
type call struct {
	*Resolver
	ctx    context.Context
	start  time.Time
	length time.Duration
	names  namer
	diags  map[*namespace]openedDiag
}

type openedDiag struct {
	diag *sockdiag.Client
	err  error
}

// match is what the kernel says about an end. A zero namespace means that nothing can be said.
type match struct {
	namespace *namespace
	// socket is the end itself and listener the service at its port. Either may be zero.
	socket, listener sockdiag.Socket
	denied           bool
}

func newCall(ctx context.Context, r *Resolver) *call {
	length := r.budget
	if r.census.current == nil {
		length *= firstCallFactor
	}
	return &call{Resolver: r, ctx: ctx, start: time.Now(), length: length, names: newNamer(r.proc), diags: map[*namespace]openedDiag{}}
}

func (c *call) close() {
	for _, opened := range c.diags {
		if opened.err == nil {
			opened.diag.Close()
		}
	}
}

// share ends when that part of the call's budget is gone, which leaves the rest to later steps.
func (c *call) share(part float64) allowance {
	return allowance{c.ctx, c.start.Add(time.Duration(part * float64(c.length)))}
}

func (c *call) resolve(due []Socket) {
	type unheld struct {
		end Socket
		match
	}
	var waiting []unheld
	wanted := map[uint32]*namespace{}
	for _, end := range due {
		found := c.match(end)
		pid, search := c.holders.holder(c.proc, found.socket.Inode)
		if search {
			wanted[found.socket.Inode] = found.namespace
			waiting = append(waiting, unheld{end, found})
		} else {
			c.answers[end] = c.describe(found, pid, false)
		}
		if c.share(0.6).spent() {
			break
		}
	}
	c.holders.search(c.proc, wanted, c.share(0.9))
	for _, w := range waiting {
		pid, search := c.holders.holder(c.proc, w.socket.Inode)
		if pid == 0 && search {
			// Until the search ends, the service speaks for the connections that it accepted.
			pid, _ = c.holders.holder(c.proc, w.listener.Inode)
		}
		c.answers[w.end] = c.describe(w.match, pid, search)
		if c.share(1.1).spent() {
			break
		}
	}
}

// match picks among the namespaces that have the address: the one with that very connection,
// else the host, else the only one with a service there.
func (c *call) match(end Socket) match {
	places := c.census.places(end.Local.Addr())
	var all, serving []match
	denied := false
	for _, at := range places[:min(len(places), maxPlaces)] {
		found := c.ask(at, end)
		if found.socket.Connected {
			return found
		}
		all, denied = append(all, found), denied || found.denied
		if found.socket.Inode != 0 {
			serving = append(serving, found)
		}
	}
	switch {
	case len(places) == 1 || places[0].namespace.isHost:
		return all[0]
	case len(serving) == 1 && len(places) <= maxPlaces:
		return serving[0]
	}
	return match{denied: denied}
}

func (c *call) open(ns *namespace) openedDiag {
	opened, tried := c.diags[ns]
	if !tried {
		opened.err = ns.visit(c.proc, func() (err error) {
			opened.diag, err = sockdiag.Open()
			return err
		})
		c.diags[ns] = opened
	}
	return opened
}

func (c *call) ask(at place, end Socket) match {
	found, opened := match{namespace: at.namespace}, c.open(at.namespace)
	if opened.err != nil {
		found.denied = errors.Is(opened.err, fs.ErrPermission)
		return found
	}
	found.listener = opened.diag.Find(end.Proto, end.Local, netip.AddrPort{}, at.device)
	if end.Remote.IsValid() {
		found.socket = opened.diag.Find(end.Proto, end.Local, end.Remote, at.device)
	}
	// A connection has no inode before it is accepted and after it is closed.
	if found.socket.Inode == 0 {
		found.socket = found.listener
	}
	return found
}

// describe says the most that is known: the process, else its cgroup, else its container, else its user.
func (c *call) describe(found match, pid int, interim bool) answer {
	result := answer{checked: c.start, interim: interim, hidden: found.denied}
	if found.namespace == nil {
		return result
	}
	if pid != 0 {
		if result.text = c.names.process(pid, found.namespace.members); result.text != "" {
			return result
		}
	}
	var group workload
	exists := found.socket.Inode != 0
	if exists {
		result.hidden = c.holders.denied || c.names.othersHidden()
		c.cgroups.advance(c.share(1))
		group = c.cgroups.workloads[found.socket.Cgroup]
	}
	result.text = c.names.workload(group, found.namespace.members)
	if !group.contained() && !found.namespace.isHost {
		if container := c.names.container(found.namespace); container != "" {
			result.text = container
		}
	}
	if result.text == "" && exists {
		result.text = c.names.user(found.socket.UID)
	}
	return result
}

// containersHidden reports whether there are containers whose addresses cannot be learnt.
func (c *call) containersHidden() bool {
	if !c.names.othersHidden() {
		return false
	}
	c.cgroups.advance(c.share(1))
	return c.cgroups.hasContainers
}
