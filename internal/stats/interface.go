package stats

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
	// Pattern is the one that found the interface, unless it was named.
	Pattern string `json:"pattern,omitempty"`
	// Ingress is "xdp", "xdp-generic", "tc" or HookGone.
	Ingress string `json:"ingress"`
	// Egress is "tcx", "clsact" or HookGone.
	Egress string `json:"egress"`
	// Note says in one line why native XDP is not used, or what became of
	// the interface or a hook.
	Note string `json:"note,omitempty"`
}
