package loader

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"slices"
	"syscall"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"

	"xdpquant/internal/host"
)

// linkSocket asks about interfaces, in the namespace where it was opened. The library's
// own requests want the data of every virtual function too, which a NIC's firmware can
// take long over, with the RTNL lock held.
type linkSocket struct{ *nl.SocketHandle }

func openLinkSocket() (linkSocket, error) {
	socket, err := nl.GetNetlinkSocketAt(netns.None(), netns.None(), unix.NETLINK_ROUTE)
	if err != nil {
		return linkSocket{}, fmt.Errorf("open a netlink socket: %w", err)
	}
	return linkSocket{&nl.SocketHandle{Socket: socket}}, nil
}

// everyLink is the index that asks for all.
const everyLink = 0

// ask may return some links beside netlink.ErrDumpInterrupted.
func (s linkSocket) ask(index int) (links []netlink.Link, err error) {
	request, question := nl.NewNetlinkRequest(unix.RTM_GETLINK, unix.NLM_F_ACK), nl.NewIfInfomsg(unix.AF_UNSPEC)
	if question.Index = int32(index); index == everyLink {
		request.Flags = unix.NLM_F_REQUEST | unix.NLM_F_DUMP
	}
	request.Sockets = map[int]*nl.SocketHandle{unix.NETLINK_ROUTE: s.SocketHandle}
	request.AddData(question)
	// Without any mask, a dump's buffers are too small for a link with many names.
	const skipStatistics = 1 << 3
	request.AddData(nl.NewRtAttr(unix.IFLA_EXT_MASK, nl.Uint32Attr(skipStatistics)))
	err = request.ExecuteIter(unix.NETLINK_ROUTE, unix.RTM_NEWLINK, func(message []byte) bool {
		if link, err := netlink.LinkDeserialize(nil, bytes.Clone(message)); err == nil {
			links = append(links, link)
		}
		return true
	})
	if err != nil {
		err = fmt.Errorf("list the network interfaces: %w", err)
	}
	return links, err
}

// links is a copy of a namespace's interfaces, which the kernel's notifications keep current.
type links struct {
	kernel  linkSocket
	changes *host.Changes
	byIndex map[int]netlink.Link
	// touched are the indexes that the kernel has had news of. Their reader clears them.
	touched map[int]bool
	// stale is set while news is missing.
	stale bool
}

func openLinks() (*links, error) {
	changes, err := host.Subscribe(unix.RTMGRP_LINK | unix.RTMGRP_TC)
	if err != nil {
		return nil, err
	}
	kernel, err := openLinkSocket()
	if err != nil {
		changes.Close()
		return nil, err
	}
	return &links{kernel: kernel, changes: changes, byIndex: map[int]netlink.Link{}, touched: map[int]bool{}, stale: true}, nil
}

func (l *links) close() {
	l.changes.Close()
	l.kernel.Close()
}

// catchUp asks the kernel nothing.
func (l *links) catchUp() {
	if !l.changes.Drain(l.note) {
		l.stale = true
	}
}

// note relies on struct ifinfomsg and struct tcmsg having the family and the index in the same places.
func (l *links) note(message syscall.NetlinkMessage) {
	// A bridge tells of its ports under its own family.
	if len(message.Data) < unix.SizeofIfInfomsg || message.Data[0] != unix.AF_UNSPEC {
		return
	}
	index := int(binary.NativeEndian.Uint32(message.Data[4:]))
	switch message.Header.Type {
	case unix.RTM_DELLINK:
		delete(l.byIndex, index)
	case unix.RTM_NEWLINK:
		// A wireless event describes no more than the name.
		if link, err := netlink.LinkDeserialize(nil, bytes.Clone(message.Data)); err == nil && link.Attrs().MTU > 0 {
			l.byIndex[index] = link
		}
	}
	l.touched[index] = true
}

// refresh also makes up for missing news.
func (l *links) refresh() error {
	if l.catchUp(); !l.stale {
		return nil
	}
	all, err := l.kernel.ask(everyLink)
	if err != nil && !errors.Is(err, netlink.ErrDumpInterrupted) {
		return err
	}
	for index := range l.byIndex {
		l.touched[index] = true
	}
	// A dump can skip an interface while others come and go.
	if l.stale = err != nil; !l.stale {
		clear(l.byIndex)
	}
	for _, link := range all {
		l.byIndex[link.Attrs().Index], l.touched[link.Attrs().Index] = link, true
	}
	return nil
}

// all are in the order of their indexes.
func (l *links) all() []netlink.Link {
	return slices.SortedFunc(maps.Values(l.byIndex), func(a, b netlink.Link) int { return a.Attrs().Index - b.Attrs().Index })
}

// byName returns nil if there is none.
func (l *links) byName(name string) netlink.Link {
	for _, link := range l.byIndex {
		if link.Attrs().Name == name {
			return link
		}
	}
	return nil
}
