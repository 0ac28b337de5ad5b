package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"reflect"
	"syscall"
	"testing"

	"xdpquant/internal/flow"
	"xdpquant/internal/loader"
	"xdpquant/internal/probe"
	"xdpquant/internal/sampling"
)

const fakeKey = "tcp 192.0.2.1:40312 > 192.0.2.9:443"

// startAttach returns once the instance has its socket.
func startAttach(ctx context.Context, t *testing.T, line string) (*fakeProbe, <-chan outcome) {
	t.Helper()
	fake, done := newFakeProbe(), make(chan outcome, 1)
	go func() { done <- invoke(ctx, fake, line) }()
	select {
	case <-fake.started:
	case early := <-done:
		t.Fatalf("attach ended: %+v", early)
	}
	return fake, done
}

func TestSession(t *testing.T) {
	useOwnSocket(t)
	fake, done := startAttach(t.Context(), t, "attach eth0 --by flow,service --by subnet --subnet-v4 16")
	xdpquant(t, "top").want(t, exitSuccess, fakeKey, "rtt by flow")
	xdpquant(t, "top --by subnet -q 0.5 -q p90,p99").want(t, exitSuccess, "192.0.0.0/16", "")
	xdpquant(t, "top --by service --format csv").want(t, exitSuccess, "tcp 192.0.2.9:443,tcp,,,192.0.2.9,443,,3,1,3,true,2000000,", "")
	xdpquant(t, "top --by host").want(t, exitFailure, "", "attach again with --by flow,service,subnet,host")
	xdpquant(t, "query 192.0.2.9:443").want(t, exitSuccess, "33.3%  ###", "")
	xdpquant(t, "query 2001:db8::1 --format json").want(t, exitSuccess, `"flows": []`, "No tracked flow")
	xdpquant(t, "status").want(t, exitSuccess, "rtt: p = 0.25", "")
	xdpquant(t, "status --format json").want(t, exitSuccess, `"ingress": "tc"`, "")
	xdpquant(t, "status --format csv").want(t, exitSuccess, "\npackets,6\n", "")
	xdpquant(t, "attach eth1").want(t, exitFailure, "", fmt.Sprintf("already running (pid %d)", os.Getpid()))
	xdpquant(t, "--socket other.sock detach").want(t, exitFailure, "", "no instance is running on other.sock")
	xdpquant(t, "detach").want(t, exitSuccess, "", "")
	if !fake.closed.Load() {
		t.Error("detach returned before the hooks were gone")
	}
	xdpquant(t, "top").want(t, exitFailure, "", "no instance is running")
	(<-done).want(t, exitSuccess, fakeKey, "eth0: ingress tc, egress tcx (it is a veth)\n")
}

func TestFlagsReachTheProbeAndTheJSON(t *testing.T) {
	useOwnSocket(t)
	fake := newFakeProbe()
	got := invoke(t.Context(), fake, "attach --hook tc eth0 --sample=0.1 help --server-port 80,81 eth0 --server-port 82 "+
		"--weight bytes --theta 0.1 --epsilon 0.02 --delta 0.03 --duration 1h --format json -q p50 -- -odd")
	wantConfig := probe.Config{
		Interfaces: []string{"eth0", "help", "-odd"}, Hook: loader.HookTC, Kinds: flow.DefaultKinds(),
		Sample: 0.1, Budget: sampling.DefaultBudget, ServerPorts: []uint16{80, 81, 82}, ByBytes: true, Timeout: flow.DefaultTimeout,
		Accuracy: sampling.Accuracy{Theta: 0.1, Delta: 0.03}, Memory: 9.0 / 32,
	}
	if fake.config.Warn == nil || fake.config.Thinning == nil || fake.config.Lost == nil || fake.config.Neighbours == nil {
		t.Error("the probe has nowhere to warn, to tell its probabilities and losses, or to ask for listeners")
	}
	fake.config.Warn, fake.config.Thinning, fake.config.Lost, fake.config.Neighbours = nil, nil, nil, nil // functions never compare equal
	if !reflect.DeepEqual(fake.config, wantConfig) {
		t.Errorf("the probe got %+v", fake.config)
	}
	var result map[string]any
	if err := json.Unmarshal([]byte(got.stdout), &result); err != nil {
		t.Fatalf("%v: %+v", err, got)
	}
	wantFields := func(object any, want map[string]any) {
		for name, value := range want {
			if got := object.(map[string]any)[name]; got != value {
				t.Errorf("%s is %v, want %v", name, got, value)
			}
		}
	}
	wantFields(result, map[string]any{
		"kind": "rtt", "by": "flow", "weight": "bytes", "unit": "ns", "total": 300.0, "samples": 3.0,
		"theta": 0.1, "epsilon": 0.02, "delta": 0.03, "incomplete": false,
	})
	row := result["flows"].([]any)[0].(map[string]any)
	wantFields(row, map[string]any{"key": fakeKey, "count": 300.0, "share": 1.0, "samples": 3.0, "heavy": true})
	wantFields(row["quantiles"].([]any)[0], map[string]any{"q": 0.5, "value": 2e6})
}

func TestEveryEndDetachesAndPrints(t *testing.T) {
	useOwnSocket(t)
	ctx, interrupt := context.WithCancel(t.Context())
	interrupted, done := startAttach(ctx, t, "attach eth0")
	interrupt()
	(<-done).want(t, exitSuccess, fakeKey, "")

	broken, done := startAttach(t.Context(), t, "attach eth0")
	broken.failed <- errors.New("the ring broke")
	(<-done).want(t, exitFailure, fakeKey, "the ring broke")

	xdpquant(t, "attach missing0").want(t, exitFailure, "", "no interface missing0")
	if left, err := os.ReadDir("."); err != nil || len(left) > 0 || !interrupted.closed.Load() || !broken.closed.Load() {
		t.Errorf("a probe or a file was left behind: %v, %v", left, err)
	}
}

func TestBackground(t *testing.T) {
	useOwnSocket(t)
	xdpquant(t, "attach missing0 --background").want(t, exitFailure, "", "xdpquant: no interface missing0\n")
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM, syscall.SIGINT} {
		xdpquant(t, "attach eth0 --background --duration 10s").want(t, exitSuccess, "", "Attached to eth0")
		xdpquant(t, "top").want(t, exitSuccess, fakeKey, "")
		var status struct{ PID int }
		if err := json.Unmarshal([]byte(xdpquant(t, "status --format json").stdout), &status); err != nil || status.PID <= 0 {
			t.Fatalf("pid %d, %v", status.PID, err)
		}
		var end syscall.WaitStatus
		err := syscall.Kill(status.PID, signal)
		_, waitErr := syscall.Wait4(status.PID, &end, 0, nil)
		if err := errors.Join(err, waitErr); err != nil || (end == 0) != (signal != syscall.SIGKILL) {
			t.Fatalf("after %s: status %v, %v", signal, end, err)
		}
	}
}
