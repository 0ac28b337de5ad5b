// Package loader loads the kernel programs, attaches them to interfaces, and
// reads their counters. From Linux 6.6 every attachment is an unpinned link, so
// the kernel removes it when the process ends, however it ends.
package loader

import (
	"fmt"
	"slices"
)

// Hook chooses where arriving packets are seen.
type Hook string

// The values of --hook.
const (
	HookAuto       Hook = "auto"
	HookXDP        Hook = "xdp"
	HookXDPGeneric Hook = "xdp-generic"
	HookTC         Hook = "tc"
)

// ParseHook checks a value of --hook.
func ParseHook(name string) (Hook, error) {
	if !slices.Contains([]Hook{HookAuto, HookXDP, HookXDPGeneric, HookTC}, Hook(name)) {
		return "", fmt.Errorf("unknown hook %q: choose from auto, xdp, xdp-generic, tc", name)
	}
	return Hook(name), nil
}

// HookGone stands in an Interface for a hook that no longer runs.
const HookGone = "none"

// The states of an interface. Hooks stay on one that is down or renamed.
const (
	StateUp      = "up"
	StateDown    = "down"
	StateRenamed = "renamed"
	StateMissing = "missing"
)

// Interface names the hooks in use on one interface.
type Interface struct {
	Name  string `json:"name"`
	State string `json:"state"`
	// Ingress is "xdp", "xdp-generic", "tc" or HookGone.
	Ingress string `json:"ingress"`
	// Egress is "tcx", "clsact" or HookGone.
	Egress string `json:"egress"`
	// Note says in one line why native XDP is not used, or what became of
	// the interface or a hook.
	Note string `json:"note,omitempty"`
}
