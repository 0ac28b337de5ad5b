package loader

import (
	"errors"
	"fmt"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/btf"
	"github.com/cilium/ebpf/link"
)

// transitSlots is TRANSIT_SLOTS in bpf/transit/in_flight.h.
const transitSlots = 32768

// configureTransit leaves transit's programs out unless they are wanted, as they
// alone need the kernel's BTF and tracepoints.
func configureTransit(spec *ebpf.CollectionSpec, wanted bool) error {
	if !wanted {
		for _, name := range []string{bpfProgXqArrival, bpfProgXqArrivalIp, bpfProgXqDeparture, bpfProgXqSweepTransit} {
			delete(spec.Programs, name)
		}
		return nil
	}
	spec.Maps[bpfMapTransitIds].MaxEntries = transitSlots
	spec.Maps[bpfMapInFlight].MaxEntries = transitSlots
	if _, err := btf.LoadKernelSpec(); err != nil {
		return fmt.Errorf("transit needs a kernel built with CONFIG_DEBUG_INFO_BTF; leave it out of --kind (%w)", err)
	}
	return nil
}

func (p *Programs) measuresTransit() bool { return p.objects.XqDeparture != nil }

// checkExitRoom fails if the tracepoint cannot know so many interfaces.
func (as *Attachments) checkExitRoom(interfaces int) error {
	if room := len(bpfExits{}.List); interfaces > room && as.programs.measuresTransit() {
		return fmt.Errorf("transit takes at most %d interfaces: attach to fewer, or leave it out of --kind", room)
	}
	return nil
}

// watchDepartures has the tracepoint time what leaves by the attached devices,
// if transit is measured.
func (as *Attachments) watchDepartures() error {
	p, devices := as.programs, as.list
	if !p.measuresTransit() {
		return nil
	}
	if as.namespace.inode == 0 {
		return errors.New("transit needs /proc to tell this network namespace from others: mount it")
	}
	exits := bpfExits{Namespace: as.namespace.inode}
	for i, a := range devices[:min(len(devices), len(exits.List))] {
		exits.List[i].Ifindex = uint32(a.device.index())
		if a.device.hasEthernetHeader() {
			exits.List[i].Ethernet = 1
		}
	}
	err := p.objects.AttachedExits.Set(&exits)
	if err == nil && p.departures == nil {
		p.departures, err = link.AttachRawTracepoint(link.RawTracepointOptions{Name: "net_dev_start_xmit", Program: p.objects.XqDeparture})
	}
	if err != nil {
		return fmt.Errorf("attach to the tracepoint net_dev_start_xmit, which transit needs: %w", err)
	}
	return nil
}
