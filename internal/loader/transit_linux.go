package loader

import (
	"fmt"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/btf"
	"github.com/cilium/ebpf/link"
	"golang.org/x/sys/unix"
)

// transitSlots is TRANSIT_SLOTS in bpf/transit_table.h.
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
	spec.Maps[bpfMapPassages].MaxEntries = transitSlots
	if _, err := btf.LoadKernelSpec(); err != nil {
		return fmt.Errorf("transit needs a kernel built with CONFIG_DEBUG_INFO_BTF; leave it out of --kind (%w)", err)
	}
	return nil
}

func (p *Programs) measuresTransit() bool { return p.objects.XqDeparture != nil }

// watchDepartures has the tracepoint time what leaves by these devices, in the
// calling thread's network namespace.
func (p *Programs) watchDepartures(devices []Device) error {
	var namespace unix.Stat_t
	if err := unix.Stat("/proc/thread-self/ns/net", &namespace); err != nil {
		return fmt.Errorf("transit needs /proc to tell this network namespace from others: %w", err)
	}
	exits := bpfExits{Namespace: uint32(namespace.Ino)}
	if len(devices) > len(exits.List) {
		return fmt.Errorf("transit takes at most %d interfaces, not %d", len(exits.List), len(devices))
	}
	for i, device := range devices {
		exits.List[i].Ifindex = uint32(device.index())
		if device.hasEthernetHeader() {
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
