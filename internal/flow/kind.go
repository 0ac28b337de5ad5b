package flow

import (
	"fmt"
	"slices"
	"strings"
)

// Kind is a definition of latency; docs/latency.md gives each one.
type Kind uint8

// The kinds of latency.
const (
	RTT Kind = iota
	Response
	RTTTimestamp
	Transit
	// Network is the part of RTT where the peer had no reason to wait.
	Network
	// Connect runs from a connection's first SYN to its SYN-ACK.
	Connect
	// KindCount is the number of kinds.
	KindCount = iota
)

var kindNames = []string{RTT: "rtt", Response: "response", RTTTimestamp: "rtt-ts", Transit: "transit", Network: "network", Connect: "connect"}

// DefaultKinds returns the kinds that are measured unless others are named.
func DefaultKinds() []Kind { return []Kind{RTT, Response, Network, Connect} }

func (k Kind) String() string { return kindNames[k] }

// ParseKind is the inverse of Kind.String.
func ParseKind(name string) (Kind, error) {
	i := slices.Index(kindNames, name)
	if i < 0 {
		return 0, fmt.Errorf("unknown kind %q: choose from %s", name, strings.Join(kindNames, ", "))
	}
	return Kind(i), nil
}

// KindNames returns the names that ParseKind accepts.
func KindNames() []string { return slices.Clone(kindNames) }

// Names returns the names of some kinds or groupings.
func Names[T fmt.Stringer](values []T) []string {
	list := make([]string, len(values))
	for i, value := range values {
		list[i] = value.String()
	}
	return list
}
