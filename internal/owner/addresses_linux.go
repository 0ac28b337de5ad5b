package owner

import (
	"encoding/binary"
	"encoding/hex"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"syscall"
)

// maxTableBytes bounds the read of a routing table, which is huge on a router.
const maxTableBytes = 256 << 10

// addresses maps each address of the namespace to its device's index, or to 0 if that is unknown.
// Only netlink tells the devices, and before Linux 6.9 it takes the RTNL lock for that. So
// the earlier answer stands for as long as the files in proc agree with it.
func (ns *namespace) addresses(proc procFS, earlier map[netip.Addr]uint32) map[netip.Addr]uint32 {
	var public map[netip.Addr]uint32
	if ns.isHost {
		public = publicAddresses(proc, thisThread)
	} else if at := slices.IndexFunc(ns.members, func(pid int) bool { return proc.namespaceID(pid) == ns.id }); at >= 0 {
		public = publicAddresses(proc, ns.members[at])
	}
	if earlier != nil && maps.EqualFunc(public, earlier, func(_, _ uint32) bool { return true }) {
		return earlier
	}
	var ipv4, ipv6 []byte
	// A dump of all families takes the lock on every kernel.
	if ns.visit(proc, func() (err error) {
		if ipv4, err = syscall.NetlinkRIB(syscall.RTM_GETADDR, syscall.AF_INET); err == nil {
			ipv6, err = syscall.NetlinkRIB(syscall.RTM_GETADDR, syscall.AF_INET6)
		}
		return err
	}) != nil {
		return public
	}
	return parseAddressDump(append(ipv4, ipv6...))
}

func parseAddressDump(dump []byte) map[netip.Addr]uint32 {
	found := map[netip.Addr]uint32{}
	messages, _ := syscall.ParseNetlinkMessage(dump)
	for _, message := range messages {
		if message.Header.Type != syscall.RTM_NEWADDR {
			continue
		}
		attributes, _ := syscall.ParseNetlinkRouteAttr(&message)
		var address netip.Addr
		for _, attribute := range attributes {
			// On a point-to-point link IFA_ADDRESS is the peer.
			if kind := attribute.Attr.Type; kind == syscall.IFA_LOCAL || kind == syscall.IFA_ADDRESS && !address.IsValid() {
				address, _ = netip.AddrFromSlice(attribute.Value)
			}
		}
		if address.IsValid() {
			found[address] = binary.NativeEndian.Uint32(message.Data[4:])
		}
	}
	return found
}

// publicAddresses reads the files that anyone may read about a process's namespace.
func publicAddresses(proc procFS, pid int) map[netip.Addr]uint32 {
	found := map[netip.Addr]uint32{}
	var leaf netip.Addr
	for line := range strings.Lines(proc.read(pid, "net/fib_trie", maxTableBytes)) {
		line = strings.TrimSpace(line)
		if text, ok := strings.CutPrefix(line, "|-- "); ok {
			leaf, _ = netip.ParseAddr(text)
		} else if line == "/32 host LOCAL" && leaf.IsValid() {
			found[leaf] = 0
		}
	}
	for line := range strings.Lines(proc.read(pid, "net/if_inet6", maxTableBytes)) {
		text, _, _ := strings.Cut(line, " ")
		if raw, _ := hex.DecodeString(text); len(raw) == 16 {
			found[netip.AddrFrom16([16]byte(raw))] = 0
		}
	}
	return found
}
