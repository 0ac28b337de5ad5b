package loader

import (
	"errors"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
)

// tcProgram picks the program for a direction and the device's framing.
func (p *Programs) tcProgram(device Device, direction ebpf.AttachType) *ebpf.Program {
	ingress, egress := p.objects.XqIngress, p.objects.XqEgress
	if !device.hasEthernetHeader() {
		ingress, egress = p.objects.XqIngressIp, p.objects.XqEgressIp
	}
	if direction == ebpf.AttachTCXIngress {
		return ingress
	}
	return egress
}

// attachTC goes to the head of the chain, where no other program's verdict can
// hide a packet from ours; ours hides none from them.
func (p *Programs) attachTC(device Device, direction ebpf.AttachType) (link.Link, error) {
	attached, err := link.AttachTCX(link.TCXOptions{
		Program:   p.tcProgram(device, direction),
		Interface: device.index(),
		Attach:    direction,
		Anchor:    link.Head(),
	})
	if errors.Is(err, ebpf.ErrNotSupported) {
		return nil, kernelTooOld("TCX")
	}
	return attached, err
}
