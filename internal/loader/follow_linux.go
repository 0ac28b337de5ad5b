package loader

import (
	"errors"
	"slices"

	"golang.org/x/sys/unix"

	"xdpquant/internal/stats"
)

// isMatch tells an interface that a pattern found from one that was named.
func (a *attachment) isMatch() bool { return a.state.Pattern != "" }

// follow brings the patterns' matches in the list up to date, and returns those that
// have left it, still to be released. A match is known by its index, so it keeps its
// hooks under a new name that matches too.
func (as *Attachments) follow() (dropped []*attachment) {
	links, taken := as.namespace.links, map[int]bool{}
	// The named interfaces come first, so they win over a pattern.
	as.list = slices.DeleteFunc(as.list, func(a *attachment) bool {
		if a.isMatch() && (taken[a.device.index()] || !a.stillMatches(links, as.patterns)) {
			dropped = append(dropped, a)
			return true
		}
		if !a.absent || a.egress != nil {
			taken[a.device.index()] = true
		}
		return false
	})
	for _, link := range links.all() {
		device := Device{link}
		if pattern := firstMatch(as.patterns, device.name()); pattern != "" && !taken[device.index()] {
			taken[device.index()] = true
			as.list = append(as.list, &attachment{device: device, state: stats.Interface{Name: device.name(), Pattern: string(pattern)}})
		}
	}
	return dropped
}

// stillMatches also takes note of the interface's present name.
func (a *attachment) stillMatches(links *links, patterns []Pattern) bool {
	link := links.byIndex[a.device.index()]
	if link == nil {
		return false
	}
	pattern := firstMatch(patterns, link.Attrs().Name)
	if pattern != "" {
		a.device, a.state.Name, a.state.Pattern = Device{link}, link.Attrs().Name, string(pattern)
	}
	return pattern != ""
}

func (as *Attachments) hasVanished(a *attachment) bool {
	_, err := as.namespace.links.kernel.ask(a.device.index())
	return errors.Is(err, unix.ENODEV)
}

// firstMatch is empty if there is none.
func firstMatch(patterns []Pattern, name string) Pattern {
	if i := slices.IndexFunc(patterns, func(p Pattern) bool { return p.Matches(name) }); i >= 0 {
		return patterns[i]
	}
	return ""
}
