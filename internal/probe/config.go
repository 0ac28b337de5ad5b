// Package probe runs a live measurement: it has the loader attach the kernel
// programs, matches their events into records for a sink, and steers the sampling.
package probe

import (
	"time"

	"xdpquant/internal/filter"
	"xdpquant/internal/flow"
	"xdpquant/internal/host"
	"xdpquant/internal/loader"
	"xdpquant/internal/sampling"
)

const (
	// SampleAuto as Config.Sample lets the probability follow the traffic.
	SampleAuto = 0
	// MinSample is the smallest sampling probability.
	MinSample = sampling.MinProbability
)

// Config says what to measure, and where.
type Config struct {
	// Interfaces are names or patterns, for the network namespace of the calling thread.
	Interfaces []string
	Hook       loader.Hook
	Kinds      []flow.Kind
	// Sample is a probability from MinSample to 1, or SampleAuto.
	Sample float64
	// Budget is the timings a second that SampleAuto shares out; zero is sampling.DefaultBudget.
	Budget int
	// Accuracy, unless it is zero, has a busy service take only what its tails need for it.
	Accuracy sampling.Accuracy
	// Thinning, unless it is nil, is told of each plan of SampleAuto before it comes into force.
	Thinning func(sampling.Plan)
	// Lost, unless it is nil, is told how many events the ring has had no room for, whenever that has grown.
	Lost func(uint64)
	// Memory is the part of their full size that the matcher's tables and the ring get. Zero is 1.
	Memory float64
	// Filter applies in the kernel, before the draw.
	Filter filter.Rules
	// ServerPorts name the server's end where no handshake was seen.
	ServerPorts []uint16
	// Neighbours, unless it is nil, finds the listeners of other namespaces, which name it too.
	Neighbours host.FindListeners
	// Mirror lets every packet both start and stop a timing, for a tap or a SPAN port.
	Mirror bool
	// ByBytes makes full tables stay fair to bytes instead of packets.
	ByBytes bool
	// Timeout is how long a timing waits for its answer.
	Timeout time.Duration
	// Warn, unless it is nil, is told what a hook will do to a device, before it does.
	Warn func(line string)
}

// Sink takes a batch of records. It is called from one goroutine, and must not
// keep the slice.
type Sink func([]flow.Record)
