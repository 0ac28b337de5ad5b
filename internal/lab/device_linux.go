package lab

import (
	"errors"
	"fmt"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Veth joins two namespaces, or one to itself, by a veth pair that is up.
func Veth(a, b *Namespace, nameA, nameB string) error {
	pair := netlink.NewVeth(netlink.NewLinkAttrs())
	pair.Name, pair.PeerName, pair.PeerNamespace = nameA, nameB, netlink.NsFd(b.handle)
	if err := a.netlink.LinkAdd(pair); err != nil {
		return fmt.Errorf("make the veth pair %s and %s: %w", nameA, nameB, err)
	}
	return errors.Join(a.bringUp(nameA), b.bringUp(nameB))
}

// AddAddress gives a device addresses such as "192.0.2.1/24". They work at
// once, as IPv6 duplicate address detection is left out.
func (ns *Namespace) AddAddress(device string, prefixes ...string) error {
	link, err := ns.link(device)
	if err != nil {
		return err
	}
	for _, text := range prefixes {
		prefix, err := netip.ParsePrefix(text)
		if err != nil {
			return err
		}
		address := &netlink.Addr{IPNet: ipNet(prefix), Flags: unix.IFA_F_NODAD}
		if err := ns.netlink.AddrAdd(link, address); err != nil {
			return fmt.Errorf("add %s to %s: %w", prefix, device, err)
		}
	}
	return nil
}

func (ns *Namespace) link(device string) (netlink.Link, error) {
	link, err := ns.netlink.LinkByName(device)
	if err != nil {
		return nil, fmt.Errorf("find %s: %w", device, err)
	}
	return link, nil
}

func (ns *Namespace) bringUp(device string) error {
	link, err := ns.link(device)
	if err != nil {
		return err
	}
	if err := ns.netlink.LinkSetUp(link); err != nil {
		return fmt.Errorf("bring %s up: %w", device, err)
	}
	return nil
}

func ipNet(prefix netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: prefix.Addr().AsSlice(), Mask: net.CIDRMask(prefix.Bits(), prefix.Addr().BitLen())}
}
