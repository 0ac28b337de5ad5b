// Package instance is the life of one measurement: its probe, summaries, socket
// and metrics, started and stopped in the right order.
package instance

import (
	"context"
	"errors"
	"io/fs"
	"time"

	"xdpquant/internal/api"
	"xdpquant/internal/flow"
	"xdpquant/internal/live"
	"xdpquant/internal/metrics"
	"xdpquant/internal/names"
	"xdpquant/internal/overview"
	"xdpquant/internal/owner"
	"xdpquant/internal/probe"
	"xdpquant/internal/summary"
)

// Config says what to measure, and where to answer.
type Config struct {
	Probe   probe.Config
	Monitor summary.Config
	// Names may be nil.
	Names  *names.Book
	Limits overview.Limits
	// MetricsAddress is empty when metrics are off.
	MetricsAddress string
	Metrics        metrics.Config
	Socket         api.Socket
	SocketGroup    int
	// Memory is the limit that Within has divided; zero is none. Loaded is what the process holds already, such as names.
	Memory, Loaded float64
}

// Probe is what an instance needs of a probe.Probe.
type Probe interface {
	live.Source
	Failed() <-chan error
	Close() error
}

// StartProbe is probe.Start, or a test's stand-in.
type StartProbe func(probe.Config, probe.Sink) (Probe, error)

// Instance is a running measurement. It still answers after Stop.
type Instance struct {
	*live.Live
	probe    Probe
	server   *api.Server
	exporter *metrics.Exporter // nil when metrics are off
}

// Start attaches and begins to answer, or leaves nothing behind.
func Start(config Config, startProbe StartProbe, now func() time.Time) (*Instance, error) {
	summaries, err := summary.New(config.Monitor)
	if err != nil {
		return nil, err
	}
	// The socket comes first, so that a second instance never touches a hook.
	listener, err := api.Listen(config.Socket, config.SocketGroup)
	if errors.Is(err, fs.ErrPermission) {
		// For an ordinary user the socket is the lesser of two obstacles.
		return nil, errors.Join(probe.CheckPrivileges(), err)
	} else if err != nil {
		return nil, err
	}
	i, feed := new(Instance), new(live.Feed)
	if config.MetricsAddress != "" {
		if i.exporter, err = metrics.Listen(config.MetricsAddress, config.Metrics); err != nil {
			return nil, errors.Join(err, listener.Close())
		}
	}
	owners := owner.New()
	config.Probe.Thinning, config.Probe.Lost, config.Probe.Neighbours = summaries.NotePlan, summaries.NoteLost, owners.Listeners
	i.probe, err = startProbe(config.Probe, func(batch []flow.Record) {
		summaries.Add(batch)
		feed.Publish(batch)
		i.exporter.Add(batch)
	})
	if err != nil {
		i.exporter.Close()
		return nil, errors.Join(err, listener.Close())
	}
	i.Live = &live.Live{Memory: config.Memory, Monitor: summaries, Feed: feed, Source: i.probe, Names: config.Names, Limits: config.Limits, Owners: owners, Sockets: owners, Started: now(), Now: now}
	i.server = api.Serve(listener, i.Live)
	if i.exporter != nil {
		i.exporter.Serve(i.Live)
	}
	return i, nil
}

// MetricsURL is empty when metrics are off.
func (i *Instance) MetricsURL() string {
	if i.exporter == nil {
		return ""
	}
	return i.exporter.URL()
}

// Wait returns when the measurement should end, with the cause if it is a failure.
func (i *Instance) Wait(ctx context.Context, timeUp <-chan time.Time) (err error) {
	select {
	case <-ctx.Done():
	case <-timeUp:
	case <-i.server.DetachAsked():
	case err = <-i.server.Failed():
	case err = <-i.exporter.Failed():
	case err = <-i.probe.Failed():
	}
	return err
}

// Stop detaches. It calls last once all records are in, while a client's detach still waits.
func (i *Instance) Stop(last func() error) error {
	i.exporter.Close() // before detach returns, so that the port is free again
	err := i.probe.Close()
	i.Feed.Close()
	err = errors.Join(err, last())
	return errors.Join(err, i.server.Close(err))
}
