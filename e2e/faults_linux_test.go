package e2e

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"xdpquant/internal/lab"
	"xdpquant/internal/stats"
)

// wantMeasured checks that an exchange of the hosts adds records.
func (s *shell) wantMeasured(t *testing.T, h hosts, port string) {
	t.Helper()
	before := s.status().Counters.Records
	client, server := h.connect(t, "tcp", serverIP, port)
	exchange(t, client, server, []byte("request"), []byte("answer"), 0)
	if after := s.status().Counters.Records; after == before {
		t.Errorf("nothing was measured: %+v", s.status())
	}
}

func TestInterfaceIsFollowedThroughItsFaults(t *testing.T) {
	t.Parallel()
	for _, hook := range []string{"tc", "xdp"} {
		t.Run(hook, func(t *testing.T) {
			t.Parallel()
			h := cabled(t)
			must(t, lab.Veth(h.client, h.middle, left, edge))
			sh, devices := newShell(t, h.client), h.client.Netlink()
			sh.attachTo(edge, left, "--hook", hook)
			wantState := func(state, ingress string) {
				t.Helper()
				if !eventually(func() bool { got := sh.status().Interfaces[0]; return got.State == state && got.Ingress == ingress }) {
					t.Fatalf("%+v, want %s with ingress %s", sh.status().Interfaces[0], state, ingress)
				}
				if bystander := sh.status().Interfaces[1]; bystander.Ingress != hook || bystander.Egress == stats.HookGone {
					t.Errorf("the other interface: %+v", bystander)
				}
			}
			first := device(t, h.client, edge)

			must(t, devices.LinkSetDown(first))
			wantState(stats.StateDown, hook)
			wantText(t, sh.run("status"), "down")
			must(t, devices.LinkSetName(first, "moved0"))
			wantState(stats.StateRenamed, hook)
			wantText(t, sh.run("status"), "renamed to moved0")
			must(t, errors.Join(devices.LinkSetName(first, edge), devices.LinkSetUp(first)))
			wantState(stats.StateUp, hook)
			sh.wantMeasured(t, h, "9000")

			must(t, devices.LinkDel(first))
			wantState(stats.StateMissing, stats.HookGone)
			h.cable(t)
			wantState(stats.StateUp, hook)
			sh.wantMeasured(t, h, "9001")
		})
	}
}

func TestTwoInstancesDoNotDisturbEachOther(t *testing.T) {
	t.Parallel()
	h := cabled(t)
	first, second := newShell(t, h.client), newShell(t, h.client)
	first.attachTo(edge, "--hook", "xdp")
	second.attachTo(edge)
	first.wantMeasured(t, h, "9000")
	if second.status().Counters.Records == 0 {
		t.Error("the second instance saw nothing")
	}
	first.run("detach")
	second.wantMeasured(t, h, "9001")
}

func TestOrdinaryUserWithTheDocumentedCapabilities(t *testing.T) {
	t.Parallel()
	const user = 65534
	h := cabled(t)
	sh := newShell(t, h.client)
	dir := filepath.Dir(sh.socket)
	must(t, errors.Join(os.Chown(dir, user, user), os.Chmod(filepath.Dir(dir), 0o755)))
	attach := func(capabilities ...uintptr) *process {
		return sh.startAs(syscall.Credential{Uid: user, Gid: user}, capabilities, "attach", edge, "--hook", "xdp", "--kind", "rtt,response,rtt-ts,transit")
	}
	wantText(t, sh.expect(1, attach(unix.CAP_BPF)).stderr.String(), "missing CAP_NET_ADMIN, CAP_PERFMON")

	instance := attach(unix.CAP_BPF, unix.CAP_NET_ADMIN, unix.CAP_PERFMON)
	sh.awaitAnswer(instance)
	sh.wantMeasured(t, h, "9000")
	sh.run("detach")
	wantText(t, sh.expect(0, instance).stdout.String(), serverIP)
}

// startAs runs the binary as another user. It goes by descriptor, as the
// directory of the binary is closed to others.
func (s *shell) startAs(user syscall.Credential, capabilities []uintptr, args ...string) *process {
	s.t.Helper()
	executable, err := os.Open(binary)
	must(s.t, err)
	defer executable.Close()
	p := s.command(args...)
	p.Path, p.Dir, p.ExtraFiles = "/proc/self/fd/3", "/", []*os.File{executable}
	p.SysProcAttr = &syscall.SysProcAttr{Credential: &user, AmbientCaps: capabilities}
	must(s.t, s.ns.Start(p.Cmd))
	return p
}
