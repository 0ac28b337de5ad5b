package loader

import (
	"errors"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
)

// attachTC goes to the head of the chain, where no other program's verdict can
// hide a packet from ours; ours hides none from them.
// It takes the program for Ethernet frames and the one for bare IP.
func attachTC(device Device, direction ebpf.AttachType, program, withoutEthernet *ebpf.Program) (link.Link, error) {
	if !device.hasEthernetHeader() {
		program = withoutEthernet
	}
	attached, err := link.AttachTCX(link.TCXOptions{
		Program:   program,
		Interface: device.index(),
		Attach:    direction,
		Anchor:    link.Head(),
	})
	if errors.Is(err, ebpf.ErrNotSupported) {
		return nil, kernelTooOld("TCX")
	}
	return attached, err
}
