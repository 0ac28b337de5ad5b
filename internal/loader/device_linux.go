package loader

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/vishvananda/netlink"
)

// Device is a network interface, as it was when it was looked up.
type Device struct{ link netlink.Link }

// FindDevices looks names up in the calling thread's network namespace. A
// device that is named twice is returned once.
func FindDevices(names []string) ([]Device, error) {
	kernel, err := openLinkSocket()
	if err != nil {
		return nil, err
	}
	defer kernel.Close()
	links, err := kernel.ask(everyLink)
	if err != nil && !errors.Is(err, netlink.ErrDumpInterrupted) {
		return nil, err
	}
	var devices []Device
	for _, name := range names {
		i := slices.IndexFunc(links, func(link netlink.Link) bool {
			return link.Attrs().Name == name || slices.Contains(link.Attrs().AltNames, name)
		})
		if i < 0 {
			return nil, fmt.Errorf("no such interface %q: choose from %s", name, linkNames(links))
		}
		if device := (Device{links[i]}); !slices.Contains(devices, device) {
			devices = append(devices, device)
		}
	}
	return devices, nil
}

func linkNames(links []netlink.Link) string {
	names := make([]string, len(links))
	for i, link := range links {
		names[i] = link.Attrs().Name
	}
	return strings.Join(names, ", ")
}

func (d Device) name() string { return d.link.Attrs().Name }

func (d Device) index() int { return d.link.Attrs().Index }

func (d Device) hasEthernetHeader() bool {
	encapsulation := d.link.Attrs().EncapType
	return encapsulation == "ether" || encapsulation == "loopback"
}

func (d Device) hasXDPProgram() bool {
	xdp := d.link.Attrs().Xdp
	return xdp != nil && xdp.Attached
}

// SeesPacketsTwice reports whether one packet can pass two of the devices' hooks.
func SeesPacketsTwice(devices []Device) bool {
	return len(devices) != 1 || devices[0].link.Attrs().EncapType == "loopback"
}
