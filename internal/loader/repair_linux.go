package loader

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"xdpquant/internal/stats"

	"golang.org/x/sys/unix"
)

// A check of an interface's hooks takes the RTNL lock, so it is made only where the kernel has had news.
const (
	// retryAfter keeps a device that refuses from being attached and detached on and on.
	retryAfter = 30 * time.Second
	// checksPerRepair spreads the checks out when there is news of many.
	checksPerRepair = 16
	// The kernel has no news of a link that is detached by hand. So once in so many repairs, one interface is checked unasked.
	repairsPerPatrol = 5
)

// Repair attaches to interfaces that were made anew or have come to match a pattern, lets
// go of former matches, and puts back clsact filters that were displaced. Call it about once
// a second, and one at a time. What fails shows in Interfaces, and does not touch the others.
func (as *Attachments) Repair() {
	var dropped, wanting []*attachment
	as.step(func() { dropped, wanting = as.survey() })
	for _, a := range dropped {
		_ = a.release(every)
	}
	for _, a := range wanting {
		as.step(func() { as.mend(a) })
	}
}

// step holds the lock for one piece of a repair: hundreds of hooks take the kernel seconds.
func (as *Attachments) step(work func()) {
	as.mu.Lock()
	defer as.mu.Unlock()
	if !as.closed {
		work()
	}
}

// survey returns the former matches, and the interfaces that can be given missing hooks now.
func (as *Attachments) survey() (dropped, wanting []*attachment) {
	links := as.namespace.links
	_ = links.refresh() // New matches then wait for the next repair.
	if len(links.touched) > 0 {
		for _, a := range as.list {
			if a.suspect = a.suspect || links.touched[a.device.index()]; !a.isMatch() {
				a.followName(links)
			}
		}
		if dropped = as.follow(); len(dropped) > 0 {
			_ = as.watchDepartures() // It only moves interfaces up in its list.
		}
		clear(links.touched)
		as.publishHooked()
	}
	as.checkSuspects()
	for _, a := range as.list {
		if !a.absent && !as.isComplete(a) && time.Since(a.failedAt) >= retryAfter && as.namespace.isCurrent() {
			wanting = append(wanting, a)
		}
	}
	return dropped, wanting
}

func (as *Attachments) checkSuspects() {
	if as.repairs++; as.repairs%repairsPerPatrol == 0 && len(as.list) > 0 {
		as.list[as.repairs/repairsPerPatrol%len(as.list)].suspect = true
	}
	for passed, checked := 0, 0; passed < len(as.list) && checked < checksPerRepair; passed++ {
		as.turn = (as.turn + 1) % len(as.list)
		if a := as.list[as.turn]; a.suspect {
			a.suspect, checked = false, checked+1
			a.releaseBrokenHooks()
		}
	}
}

func (as *Attachments) mend(a *attachment) {
	defer as.publishHooked()
	// XDP programs come and go without news.
	if current, _ := as.namespace.links.kernel.ask(a.device.index()); len(current) == 1 {
		a.device = Device{current[0]}
	}
	if a.failure = as.checkExitRoom(slices.Index(as.list, a) + 1); a.failure == nil {
		a.failure = errors.Join(as.complete(a), as.watchDepartures())
	}
	if a.failure != nil {
		a.failedAt = time.Now()
	}
}

func (as *Attachments) isComplete(a *attachment) bool {
	return a.ingress != nil && a.egress != nil && (a.arrival != nil || !as.programs.measuresTransit())
}

// followName finds the device that has the name now, and lets go of one that no longer serves.
func (a *attachment) followName(links *links) {
	named := links.byName(a.state.Name)
	a.absent = named == nil
	// A renamed device keeps its hooks, unless it has lost its name to another. One that has left the namespace must not.
	if links.byIndex[a.device.index()] == nil || !a.absent && named.Attrs().Index != a.device.index() {
		_ = a.release(every)
		a.failedAt = time.Time{}
	}
	if !a.absent {
		a.device = Device{named}
	}
}

func (a *attachment) releaseBrokenHooks() {
	if a.absent {
		return
	}
	if a.egress != nil && !a.egress.runs() {
		// The device was made again under its old index, or its qdisc was deleted.
		_ = a.release(func(b binding) bool { return !b.runs() })
	}
	_ = a.release(func(b binding) bool {
		filter, isFilter := b.(*clsactFilter)
		return isFilter && filter.isDisplaced()
	})
	a.detached = a.ingress != nil && !a.ingress.runs()
}

// Interfaces tells how each interface is, and which hooks ran at their last check. It asks the
// kernel nothing, and leaves out a pattern's matches that are gone, or still wait for their hooks.
func (as *Attachments) Interfaces() []stats.Interface {
	as.mu.Lock()
	defer as.mu.Unlock()
	interfaces := make([]stats.Interface, 0, len(as.list))
	if as.closed {
		return interfaces
	}
	as.namespace.links.catchUp()
	for _, a := range as.list {
		waits := a.state.Egress == "" && a.failure == nil
		if state := a.describe(as.namespace.links); !a.isMatch() || !waits && state.State != stats.StateMissing {
			interfaces = append(interfaces, state)
		}
	}
	return interfaces
}

func (a *attachment) describe(links *links) stats.Interface {
	state, device := a.state, links.byIndex[a.device.index()]
	if a.ingress == nil || a.detached || device == nil {
		state.Ingress = stats.HookGone
	}
	if a.egress == nil || device == nil {
		state.Egress = stats.HookGone
	}
	hooksRun := state == a.state
	switch {
	case device == nil:
		state.State, state.Note = stats.StateMissing, "the interface is gone, and will be attached again when it returns"
		return state
	case !hooksRun && a.failure != nil && a.isMatch():
		state.Note = fmt.Sprintf("cannot attach: %v", a.failure)
	case !hooksRun && a.failure != nil:
		state.Note = fmt.Sprintf("cannot attach again: %v", a.failure)
	case !hooksRun:
		state.Note = "a hook was removed: if it stays gone, detach and attach again"
	case device.Attrs().Name != state.Name:
		state.State, state.Note = stats.StateRenamed, "renamed to "+device.Attrs().Name+", and still measured"
		return state
	}
	state.State = stats.StateUp
	if device.Attrs().RawFlags&unix.IFF_LOWER_UP == 0 {
		state.State = stats.StateDown
	}
	return state
}
