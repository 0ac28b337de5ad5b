package loader

import (
	"errors"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
	"github.com/vishvananda/netlink"
)

// direction is one of an interface's two TC hooks, as TCX and as clsact name it.
type direction struct {
	tcx    ebpf.AttachType
	parent uint32
}

var (
	arriving = direction{ebpf.AttachTCXIngress, netlink.HANDLE_MIN_INGRESS}
	leaving  = direction{ebpf.AttachTCXEgress, netlink.HANDLE_MIN_EGRESS}
)

// attachTC goes to the head of the chain, where no other program's verdict can
// hide a packet from ours; ours hides none from them. It takes the program for
// Ethernet frames and the one for bare IP.
func (as *Attachments) attachTC(device Device, direction direction, program, withoutEthernet *ebpf.Program) (binding, error) {
	if !device.hasEthernetHeader() {
		program = withoutEthernet
	}
	if !as.programs.withoutTCX {
		attached, err := link.AttachTCX(link.TCXOptions{Program: program, Interface: device.index(), Attach: direction.tcx, Anchor: link.Head()})
		if err == nil {
			return linkBinding{attached}, nil
		} else if !errors.Is(err, ebpf.ErrNotSupported) {
			return nil, err
		}
	}
	return attachClsact(as.namespace, device, direction.parent, program)
}

func mechanism(b binding) string {
	if _, isFilter := b.(*clsactFilter); isFilter {
		return "clsact"
	}
	return "tcx"
}
