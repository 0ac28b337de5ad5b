package main

import (
	"context"
	"errors"
	"net/netip"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/fstest"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/instance"
	"xdpquant/internal/probe"
	"xdpquant/internal/stats"
)

// TestMain stands in for the program when --background runs this binary again.
func TestMain(m *testing.M) {
	if os.Getenv(backgroundVariable) == "" {
		os.Exit(m.Run())
	}
	env := processEnvironment()
	env.startProbe = newFakeProbe().start
	os.Exit(run(env, os.Args[1:]))
}

// fakeProbe holds three records, of 1, 2 and 3 ms, until it is flushed.
type fakeProbe struct {
	config  probe.Config
	flush   func()
	started chan struct{}
	failed  chan error
	closed  atomic.Bool
}

func newFakeProbe() *fakeProbe {
	return &fakeProbe{started: make(chan struct{}), failed: make(chan error, 1)}
}

func (p *fakeProbe) start(config probe.Config, sink probe.Sink) (instance.Probe, error) {
	if config.Interfaces[0] == "missing0" {
		return nil, errors.New("no interface missing0")
	}
	key := flow.Key{
		Proto: flow.TCP, Src: flow.AddrFrom(netip.MustParseAddr("192.0.2.1")), SrcPort: 40312,
		Dst: flow.AddrFrom(netip.MustParseAddr("192.0.2.9")), DstPort: 443,
	}
	p.config, p.flush = config, sync.OnceFunc(func() {
		for _, latency := range []time.Duration{1e6, 2e6, 3e6} {
			sink([]flow.Record{{Key: key, Latency: latency, Packets: 1, Bytes: 100, Inclusion: 1}})
		}
	})
	close(p.started)
	return p, nil
}

func (p *fakeProbe) Pending() flow.Pending {
	p.flush()
	return flow.Pending{}
}

func (p *fakeProbe) Flush()               { p.flush() }
func (p *fakeProbe) Failed() <-chan error { return p.failed }
func (p *fakeProbe) Close() error         { p.closed.Store(true); return nil }

func (p *fakeProbe) Status() (stats.Probe, error) {
	return stats.Probe{
		Interfaces: []stats.Interface{{Name: p.config.Interfaces[0], Ingress: "tc", Egress: "tcx", Note: "it is a veth"}},
		Sample:     map[string]float64{"rtt": 0.25}, Counters: stats.Counters{Packets: 6, Stamps: 3, Records: 3},
	}, nil
}

type outcome struct {
	code           int
	stdout, stderr string
}

// invoke runs a command line in-process, on a machine of 1 GiB where any
// --duration is over at once.
func invoke(ctx context.Context, fake *fakeProbe, line string) outcome {
	var stdout, stderr strings.Builder
	code := run(&environment{
		ctx: ctx, stdout: &stdout, stderr: &stderr, now: time.Now, startProbe: fake.start, usualSocket: "run/test.sock",
		after:  func(time.Duration) <-chan time.Time { return time.After(0) },
		system: fstest.MapFS{"proc/meminfo": {Data: []byte("MemTotal: 1048576 kB\n")}},
	}, strings.Fields(line))
	return outcome{code, stdout.String(), stderr.String()}
}

func xdpquant(t *testing.T, line string) outcome { return invoke(t.Context(), newFakeProbe(), line) }

// useOwnSocket keeps the test away from any real instance.
func useOwnSocket(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("XDPQUANT_SOCKET", "test.sock")
}

func (o outcome) want(t *testing.T, code int, stdout, stderr string) {
	t.Helper()
	if o.code != code || !strings.Contains(o.stdout, stdout) || !strings.Contains(o.stderr, stderr) || stdout == "" && o.stdout != "" {
		t.Errorf("got exit %d, stdout:\n%sstderr:\n%swant exit %d, with %q and %q", o.code, o.stdout, o.stderr, code, stdout, stderr)
	}
}
