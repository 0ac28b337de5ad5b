package loader

import (
	"cmp"
	"fmt"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

const (
	resetsQueues = "resets the device or its queues, on attach and again on detach"
	reopens      = "closes and reopens the device, on attach and again on detach"
)

// xdpHarms says what native XDP does to a device, by the source of its driver.
var xdpHarms = map[string]string{
	"virtio_net": "turns off any receive TSO and checksum offload, which can cut throughput fivefold",
	"veth":       "turns off the peer's segmentation offload, which can cut throughput fivefold",
	"tun":        "copies each merged packet",
	"igb":        reopens + ", and drops the carrier",
	"igc":        reopens,
	"ixgbe":      resetsQueues,
	"i40e":       resetsQueues,
	"ice":        resetsQueues,
	"mlx4_en":    resetsQueues,
	"mlx5_core":  resetsQueues,
	"ena":        reopens + ", and lowers the largest MTU",
	"bnxt_en":    reopens + ", turns off LRO and hardware GRO, and lowers the largest MTU",
}

// nic is what decides whether native XDP harms a device's traffic.
type nic struct {
	name, driver string
	// withoutOffloads is set only where it is known that XDP has none to take away.
	withoutOffloads bool
	members         []nic
}

// xdpHarm is empty only if native XDP is known to cost the traffic nothing.
func (n nic) xdpHarm() string {
	harm, known := xdpHarms[n.driver]
	switch {
	case len(n.members) > 0:
		for _, member := range n.members {
			if harm := member.xdpHarm(); harm != "" {
				return fmt.Sprintf("the bond has the member %s, and %s", member.name, harm)
			}
		}
		return ""
	case n.withoutOffloads:
		return ""
	case known:
		return fmt.Sprintf("native XDP on %s %s", n.driver, harm)
	}
	return fmt.Sprintf("native XDP on %s is not known to be harmless, and many drivers reset the link for it", cmp.Or(n.driver, "this device"))
}

// examine must run in the namespace. What cannot be learned stays unknown, and so counts as harm.
func (n *namespace) examine(link netlink.Link) nic {
	found := nic{name: link.Attrs().Name}
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return found
	}
	defer unix.Close(socket)
	if info, err := unix.IoctlGetEthtoolDrvinfo(socket, found.name); err == nil {
		found.driver = unix.ByteSliceToString(info.Driver[:])
	}
	switch link := link.(type) {
	case *netlink.Tuntap:
		found.withoutOffloads = link.Flags&netlink.TUNTAP_VNET_HDR == 0
	case *netlink.Bond:
		for _, member := range n.links.all() {
			if member.Attrs().MasterIndex == link.Index {
				found.members = append(found.members, n.examine(member))
			}
		}
	}
	return found
}
