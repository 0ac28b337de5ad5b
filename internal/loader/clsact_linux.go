package loader

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/cilium/ebpf"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

const (
	filterPrefix = "xdpquant/"
	// Taking priority 1 on an empty chain would make the kernel refuse another
	// agent's filter there. This one is next to what tc would choose.
	spareFilterPriority = 49151
)

// clsactFilter stands in for a TCX link before Linux 6.6. Unlike a link it
// outlives its process, and shares its chain with other agents' filters.
type clsactFilter struct {
	netlink *netlink.Handle
	device  Device
	filter  netlink.BpfFilter
}

func attachClsact(namespace *namespace, device Device, parent uint32, program *ebpf.Program) (binding, error) {
	owner, err := namespace.ownerName()
	if err != nil {
		return nil, err
	}
	f := &clsactFilter{namespace.netlink, device, netlink.BpfFilter{
		FilterAttrs: netlink.FilterAttrs{LinkIndex: device.index(), Parent: parent, Protocol: unix.ETH_P_ALL, Handle: rand.Uint32() | 1<<16},
		Fd:          program.FD(), Name: owner, DirectAction: true,
	}}
	if err := f.ensureQdisc(); err != nil {
		return nil, err
	}
	chain, err := f.chain()
	if err != nil {
		return nil, fmt.Errorf("list the clsact filters: %w", err)
	}
	for _, other := range chain {
		if stale := ours(other); stale != nil && isAbandoned(stale.Name) {
			_ = f.delete(stale) // Another instance may be at it too.
		}
	}
	f.filter.Priority = firstPriority(chain)
	if err := f.netlink.FilterAdd(&f.filter); err != nil {
		return nil, fmt.Errorf("add a clsact filter, which needs the module cls_bpf: %w", err)
	}
	return f, nil
}

// ensureQdisc adds a qdisc that is never removed, as others may come to use it.
func (f *clsactFilter) ensureQdisc() error {
	err := f.netlink.QdiscAdd(&netlink.Clsact{QdiscAttrs: netlink.QdiscAttrs{
		LinkIndex: f.device.index(), Parent: netlink.HANDLE_CLSACT, Handle: netlink.MakeHandle(0xffff, 0),
	}})
	if err == nil {
		return nil
	}
	qdiscs, _ := f.netlink.QdiscList(f.device.link)
	for _, qdisc := range qdiscs {
		switch qdisc.Type() {
		case "clsact":
			return nil
		case "ingress":
			return errors.New("its ingress qdisc has no egress hook, and this kernel lacks TCX: move its filters to a clsact qdisc")
		}
	}
	return fmt.Errorf("add a clsact qdisc, which needs the module sch_ingress: %w", err)
}

// chain lists the filters that a packet meets.
func (f *clsactFilter) chain() ([]netlink.Filter, error) {
	filters, err := f.netlink.FilterList(f.device.link, f.filter.Parent)
	return slices.DeleteFunc(filters, func(other netlink.Filter) bool {
		return other.Attrs().Chain != nil && *other.Attrs().Chain != 0
	}), err
}

// ours returns the filter if some xdpquant added it, and else nil.
func ours(filter netlink.Filter) *netlink.BpfFilter {
	if bpf, ok := filter.(*netlink.BpfFilter); ok && strings.HasPrefix(bpf.Name, filterPrefix) {
		return bpf
	}
	return nil
}

// firstPriority is the one just ahead of the other agents' filters. A priority
// holds filters of one sort, the newest first, so 1 can be shared only with BPF.
func firstPriority(chain []netlink.Filter) uint16 {
	lowest, taken := uint16(spareFilterPriority+1), map[uint16]bool{}
	for _, filter := range chain {
		if attrs := filter.Attrs(); ours(filter) == nil {
			lowest = min(lowest, attrs.Priority)
			taken[attrs.Priority] = filter.Type() != "bpf" || attrs.Protocol != unix.ETH_P_ALL
		}
	}
	priority := max(lowest, 2) - 1
	for taken[priority] {
		priority++
	}
	return priority
}

// find returns the filter as the kernel has it, or nil.
func (f *clsactFilter) find(chain []netlink.Filter) *netlink.BpfFilter {
	for _, other := range chain {
		if found := ours(other); found != nil && found.Name == f.filter.Name && found.Handle == f.filter.Handle {
			return found
		}
	}
	return nil
}

func (f *clsactFilter) runs() bool {
	chain, _ := f.chain() // A device that is gone has none.
	return f.find(chain) != nil
}

// isDisplaced reports whether the filter was deleted, or another has gone ahead of it.
func (f *clsactFilter) isDisplaced() bool {
	chain, err := f.chain()
	return err == nil && (f.find(chain) == nil || firstPriority(chain) < f.filter.Priority)
}

// Close deletes the filter only if what is in its place is still this one.
func (f *clsactFilter) Close() error {
	chain, _ := f.chain()
	if found := f.find(chain); found != nil {
		return f.delete(found)
	}
	return nil
}

func (f *clsactFilter) delete(filter *netlink.BpfFilter) error {
	// With its handle named, the rest of the priority stays.
	if err := f.netlink.FilterDel(&netlink.BpfFilter{FilterAttrs: filter.FilterAttrs, Fd: -1}); err != nil {
		return fmt.Errorf("delete the clsact filter %s: %w", filter.Name, err)
	}
	return nil
}
