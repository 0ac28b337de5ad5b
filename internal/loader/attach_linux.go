package loader

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"xdpquant/internal/stats"

	"github.com/cilium/ebpf/link"
)

// binding is one program on one hook.
type binding interface {
	// runs asks the kernel whether the program is still there.
	runs() bool
	Close() error
}

// linkBinding is an XDP or TCX link. It must stay reachable: the garbage
// collector would close it, and so detach the program.
type linkBinding struct{ link.Link }

// runs relies on the kernel clearing the interface index of a dead link.
func (b linkBinding) runs() bool {
	info, err := b.Info()
	if err != nil {
		return false
	}
	if xdp := info.XDP(); xdp != nil {
		return xdp.Ifindex != 0
	}
	return info.TCX().Ifindex != 0
}

// attachment is the hooks of one interface. A nil binding is yet to be made.
type attachment struct {
	device Device
	state  stats.Interface
	// arrival starts the timing of transit, if that is measured.
	ingress, egress, arrival binding

	// absent is set while no interface has the name.
	absent bool
	// suspect is set until the hooks are checked, and detached if the ingress link then no longer ran.
	suspect, detached bool
	// failure is why the last repair, at failedAt, did not work.
	failure  error
	failedAt time.Time
}

// Attachments are the hooks of all interfaces. They are safe for concurrent use.
type Attachments struct {
	programs  *Programs
	hook      Hook
	warn      func(line string)
	namespace *namespace
	patterns  []Pattern
	// hooked holds the indexes whose arrivals are seen.
	hooked atomic.Pointer[map[uint32]bool]

	mu     sync.Mutex
	closed bool
	// list has the named interfaces, and then the patterns' matches.
	list []*attachment
	// turn is the place in list at which the next check of the hooks begins.
	turn, repairs int
	// warned holds what has been said of a pattern's matches.
	warned map[string]bool
}

// Attach hooks the programs to all the devices and to the patterns' present matches, or to
// none of them. It must run in the network namespace where they were found. Before native
// XDP is forced on a driver, warn, unless it is nil, is told what that will do.
func (p *Programs) Attach(devices []Device, hook Hook, warn func(line string), patterns ...Pattern) (*Attachments, error) {
	namespace, err := currentNamespace()
	if err != nil {
		return nil, err
	}
	as := &Attachments{programs: p, hook: hook, warn: warn, namespace: namespace, patterns: patterns, warned: map[string]bool{}}
	for _, device := range devices {
		as.list = append(as.list, &attachment{device: device, state: stats.Interface{Name: device.name()}})
	}
	if err := as.attachAll(); err != nil {
		return nil, errors.Join(err, as.Close())
	}
	return as, nil
}

func (as *Attachments) attachAll() error {
	links := as.namespace.links
	for _, a := range as.list {
		links.byIndex[a.device.index()] = a.device.link // in case the dump skips it
	}
	if err := links.refresh(); err != nil {
		return err
	}
	as.follow()
	clear(links.touched)
	if err := errors.Join(as.checkExitRoom(len(as.list)), as.watchDepartures()); err != nil {
		return err
	}
	for _, a := range as.list {
		if err := as.complete(a); err != nil && (!a.isMatch() || !as.hasVanished(a)) {
			return fmt.Errorf("attach to %s: %w", a.device.name(), err)
		}
	}
	as.publishHooked()
	return nil
}

// complete makes the bindings that are missing. Egress comes first: if that
// fails, no driver has been reset for XDP.
func (as *Attachments) complete(a *attachment) (err error) {
	objects := &as.programs.objects
	if a.egress == nil {
		if a.egress, err = as.attachTC(a.device, leaving, objects.XqEgress, objects.XqEgressIp); err != nil {
			return err
		}
		a.state.Egress = mechanism(a.egress)
	}
	if a.arrival == nil && as.programs.measuresTransit() {
		if a.arrival, err = as.attachTC(a.device, arriving, objects.XqArrival, objects.XqArrivalIp); err != nil {
			return err
		}
	}
	if a.ingress != nil {
		return nil
	}
	if a.detached = false; as.hook != HookTC {
		a.ingress, err = as.attachXDP(a)
		switch {
		case err == nil:
			a.state.Ingress, a.state.Note = string(as.hook), ""
			if as.hook == HookAuto {
				a.state.Ingress = string(HookXDP)
			}
			return nil
		case as.hook != HookAuto:
			return fmt.Errorf("%w: use --hook tc, or --hook xdp-generic", err)
		}
		a.state.Note = "using TC ingress: " + err.Error()
	}
	a.state.Ingress = string(HookTC)
	a.ingress, err = as.attachTC(a.device, arriving, objects.XqIngress, objects.XqIngressIp)
	return err
}

// release closes and forgets the bindings that are chosen.
func (a *attachment) release(chosen func(binding) bool) error {
	var errs []error
	for _, b := range []*binding{&a.egress, &a.arrival, &a.ingress} {
		if *b != nil && chosen(*b) {
			errs = append(errs, (*b).Close())
			*b = nil
		}
	}
	return errors.Join(errs...)
}

func every(binding) bool { return true }

// Close detaches from every interface. It can be repeated.
func (as *Attachments) Close() error {
	as.mu.Lock()
	defer as.mu.Unlock()
	if as.closed {
		return nil
	}
	var errs []error
	for _, a := range as.list {
		errs = append(errs, a.release(every))
	}
	as.list, as.closed = nil, true
	return errors.Join(append(errs, as.namespace.close())...)
}

// SeesArrivals reports whether an interface has its ingress hook. It never waits for a repair.
func (as *Attachments) SeesArrivals(ifindex uint32) bool { return (*as.hooked.Load())[ifindex] }

func (as *Attachments) publishHooked() {
	hooked := make(map[uint32]bool, len(as.list))
	for _, a := range as.list {
		if a.ingress != nil {
			hooked[uint32(a.device.index())] = true
		}
	}
	as.hooked.Store(&hooked)
}
