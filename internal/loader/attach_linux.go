package loader

import (
	"errors"
	"fmt"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
)

// Attachment is the pair of hooks on one interface. Keep it reachable: the
// garbage collector would close its links, and so detach the programs.
type Attachment struct {
	state           Interface
	ingress, egress link.Link
	// arrival starts the clock of transit, if that is measured.
	arrival link.Link
}

// Attachments are closed together.
type Attachments []*Attachment

// Attach hooks the programs to all the devices, or to none of them. It must run
// in the network namespace where they were found.
func (p *Programs) Attach(devices []Device, hook Hook) (Attachments, error) {
	if p.measuresTransit() {
		if err := p.watchDepartures(devices); err != nil {
			return nil, err
		}
	}
	var attachments Attachments
	for _, device := range devices {
		attachment := &Attachment{state: Interface{Name: device.name()}}
		attachments = append(attachments, attachment)
		if err := p.attach(attachment, device, hook); err != nil {
			return nil, errors.Join(fmt.Errorf("attach to %s: %w", device.name(), err), attachments.Close())
		}
	}
	return attachments, nil
}

// attach takes egress first: if that fails, no driver has been reset for XDP.
func (p *Programs) attach(a *Attachment, device Device, hook Hook) (err error) {
	if a.egress, err = attachTC(device, ebpf.AttachTCXEgress, p.objects.XqEgress, p.objects.XqEgressIp); err != nil {
		return err
	}
	a.state.Egress = "tcx"
	if p.measuresTransit() {
		if a.arrival, err = attachTC(device, ebpf.AttachTCXIngress, p.objects.XqArrival, p.objects.XqArrivalIp); err != nil {
			return err
		}
	}

	if hook != HookTC {
		a.ingress, err = p.attachXDP(device, hook)
		switch {
		case err == nil && hook == HookAuto:
			a.state.Ingress = string(HookXDP)
			return nil
		case err == nil:
			a.state.Ingress = string(hook)
			return nil
		case hook != HookAuto:
			return fmt.Errorf("%w: use --hook tc", err)
		}
		a.state.Note = "using TC ingress: " + err.Error()
	}
	a.state.Ingress = string(HookTC)
	a.ingress, err = attachTC(device, ebpf.AttachTCXIngress, p.objects.XqIngress, p.objects.XqIngressIp)
	return err
}

// Interfaces asks the kernel which hooks still run.
func (as Attachments) Interfaces() []Interface {
	interfaces := make([]Interface, len(as))
	for i, a := range as {
		state := a.state
		if !isAttached(a.ingress) {
			state.Ingress = HookGone
		}
		if !isAttached(a.egress) {
			state.Egress = HookGone
		}
		if state != a.state {
			state.Note = "the interface was deleted, or another program removed a hook: attach again"
		}
		interfaces[i] = state
	}
	return interfaces
}

// isAttached relies on the kernel clearing the interface index of a dead link.
func isAttached(attached link.Link) bool {
	info, err := attached.Info()
	if err != nil {
		return false
	}
	if xdp := info.XDP(); xdp != nil {
		return xdp.Ifindex != 0
	}
	return info.TCX().Ifindex != 0
}

// Close detaches from every interface.
func (as Attachments) Close() error {
	var errs []error
	for _, a := range as {
		errs = append(errs, closeLinks(a.egress, a.arrival, a.ingress))
	}
	return errors.Join(errs...)
}

func closeLinks(links ...link.Link) error {
	var errs []error
	for _, attached := range links {
		if attached != nil {
			errs = append(errs, attached.Close())
		}
	}
	return errors.Join(errs...)
}
