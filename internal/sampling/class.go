// Package sampling shares a budget of timings evenly among services. It knows
// nothing of the kernel: it is told of draws, and answers with probabilities.
package sampling

import "xdpquant/internal/flow"

// Class names a sort of packet that is drawn: enum sampling_class in bpf/config.h.
type Class uint8

// The sampling classes. Data serves rtt, network and response alike.
const (
	Data Class = iota
	Handshakes
	Timestamps
	Transit
	Classes = iota
)

// Feeds reports whether a kind's records can come from the sampling class.
func (c Class) Feeds(kind flow.Kind) bool {
	switch kind {
	case flow.RTTTimestamp:
		return c == Timestamps
	case flow.Connect:
		return c == Handshakes
	case flow.Transit:
		return c == Transit
	}
	return c == Data || c == Handshakes
}

// claim is a sampling class's weight where several want more than the budget has. A flood
// of SYNs thus takes a quarter at most from connections.
func (c Class) claim() float64 {
	if c == Data {
		return 3
	}
	return 1
}

// Service is a server's end.
type Service struct {
	Addr flow.Addr
	Port uint16
}

// Limit is the probability of one busy service.
type Limit struct {
	Service
	// End is the service as the kernel's hashes know it.
	End         uint64
	Probability float64
}

// Probabilities are one sampling class's probabilities. A packet is drawn with the lowest that applies to it.
type Probabilities struct {
	// Common applies to every packet.
	Common float64
	// Limits are all below Common, the lowest first.
	Limits []Limit
}

// Lowest is the least probability that any packet meets.
func (p Probabilities) Lowest() float64 {
	if len(p.Limits) > 0 {
		return p.Limits[0].Probability
	}
	return p.Common
}

// Plan is the probabilities of every sampling class.
type Plan [Classes]Probabilities

// Fixed returns the plan that treats all packets alike.
func Fixed(probability float64) (plan Plan) {
	for class := range plan {
		plan[class].Common = probability
	}
	return plan
}
