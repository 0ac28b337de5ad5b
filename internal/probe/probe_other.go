//go:build !linux

package probe

import (
	"errors"

	"xdpquant/internal/flow"
	"xdpquant/internal/stats"
)

var errNeedsLinux = errors.New("measuring an interface needs Linux; on this system, analyze a file instead")

// Probe cannot be started on this system.
type Probe struct{}

// Start always fails.
func Start(Config, Sink) (*Probe, error) { return nil, errNeedsLinux }

// Status always fails.
func (*Probe) Status() (stats.Probe, error) { return stats.Probe{}, errNeedsLinux }

// Flush has nothing to wait for.
func (*Probe) Flush() {}

// Pending finds nothing.
func (*Probe) Pending() flow.Pending { return flow.Pending{} }

// Failed never delivers.
func (*Probe) Failed() <-chan error { return nil }

// Close has nothing to release.
func (*Probe) Close() error { return nil }

// CheckPrivileges always fails.
func CheckPrivileges() error { return errNeedsLinux }
