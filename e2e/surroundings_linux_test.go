package e2e

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/vishvananda/netlink"

	"xdpquant/internal/lab"
	"xdpquant/internal/lab/labtest"
)

func (h hosts) network() *lab.Network { return &lab.Network{Client: h.client, Server: h.server} }

// onlyRow returns the one service that an instance has timed.
func (s *shell) onlyRow(kind string) row {
	s.t.Helper()
	rows := s.answer("--kind", kind, "--by", "service", "-q", "0.5,0.9").Flows
	rows = slices.DeleteFunc(rows, func(r row) bool { return r.Toward == "clients" })
	if len(rows) != 1 {
		s.t.Fatalf("want one service of %s: %+v", kind, rows)
	}
	return rows[0]
}

func TestAnInstanceInATimeNamespace(t *testing.T) {
	t.Parallel()
	if _, err := os.Stat("/proc/self/ns/time"); err != nil {
		t.Skip("this kernel has no time namespaces")
	}
	if help, _ := exec.Command("unshare", "--help").CombinedOutput(); !strings.Contains(string(help), "--monotonic") {
		t.Skip("needs the unshare of util-linux")
	}
	const requests, think = 4, 400 * ms // A sweep comes while each waits.
	h := cabled(t)
	sh := newShell(t, h.client)
	instance := sh.program("unshare", "--time", "--monotonic", "86400", "--fork", "--kill-child", binary, "attach", edge)
	must(t, h.client.Start(instance.Cmd))
	sh.awaitAnswer(instance)
	must(t, newService(t, h.network(), 8001).open(1, net.Dialer{})[0].ask(requests, think))

	if got := sh.onlyRow("response"); got.Count != requests || got.Unanswered != 0 || got.Min < float64(think) {
		t.Errorf("want %d requests that took %v: %+v", requests, think, got)
	}
}

func TestAListenerInAnotherNamespaceIsNoGuess(t *testing.T) {
	t.Parallel()
	h := bridged(t)
	sh := newShell(t, h.middle)
	// As in a container, a process lives there. Its address is like no other test's.
	const address = "198.51.100.77"
	must(t, errors.Join(h.server.AddAddress(edge, address+"/24"), h.client.AddAddress(edge, "198.51.100.76/24"), h.server.Start(sh.program("sleep", "600").Cmd)))
	store := newService(t, h.network(), 6379)
	conn, err := h.client.Dial(t.Context(), net.Dialer{}, "tcp", address+":6379")
	must(t, err)
	defer conn.Close()
	sh.attachTo(left)

	if !eventually(func() bool {
		must(t, caller{conn.(*net.TCPConn), store}.ask(20, ms))
		return len(sh.onlyRow("response").Marks) == 0
	}) {
		t.Errorf("the row stays marked: %+v", sh.onlyRow("response"))
	}
}

// redirectToPeer hands the IPv4 packets that arrive on one device straight to the other end of a veth, as Cilium does.
func redirectToPeer(t *testing.T, ns *lab.Namespace, from, veth string) {
	const protocolOffset, ipv4 = 16, 0x0008
	program, err := ebpf.NewProgram(&ebpf.ProgramSpec{Type: ebpf.SchedCLS, License: "MIT", Instructions: asm.Instructions{
		asm.Mov.Imm(asm.R0, tcOK), asm.LoadMem(asm.R2, asm.R1, protocolOffset, asm.Word), asm.JNE.Imm(asm.R2, ipv4, "done"),
		asm.Mov.Imm(asm.R1, int32(device(t, ns, veth).Attrs().Index)), asm.Mov.Imm(asm.R2, 0), asm.FnRedirectPeer.Call(),
		asm.Return().WithSymbol("done"),
	}})
	must(t, err)
	defer program.Close()
	addFilter(t, ns, from, netlink.HANDLE_MIN_INGRESS, program)
}

func TestAnswersThatSkipTheHookAreNoFailure(t *testing.T) {
	t.Parallel()
	const queries = 50
	h := routed(t)
	redirectToPeer(t, h.middle, right, left)
	node, pod := newShell(t, h.middle), newShell(t, h.client)
	node.attachTo(left, "--timeout", shortTimeout.String())
	pod.attachTo(edge)
	asker, web := newStub(t, h.client, serverIP+":53"), newService(t, h.network(), 8001)
	serveDNS(t, h.server, asker.resolver.String())
	must(t, errors.Join(asker.askInTurn(queries, counting)(0), web.open(1, net.Dialer{})[0].ask(queries, 0)))

	var said string
	eventually(func() bool { said = node.run("overview"); return strings.Contains(said, asker.key()) })
	if wantText(t, said, asker.key(), web.key(), "only the requests pass here", "Cilium"); node.overview().Troubled != 0 {
		t.Errorf("a finding, though all was answered:\n%s", said)
	}
	rows := pod.answer("--kind", "response", "--by", "service").Flows
	if len(rows) != 2 || slices.ContainsFunc(rows, func(r row) bool { return r.Count != queries || len(r.Marks) > 0 }) {
		t.Errorf("where the advice leads, want %d of each: %+v", queries, rows)
	}
}

// The shaper cuts each write into two full segments and a short one, whose ACK is delayed.
// It is slow enough for the server to read the full ones first, or one ACK would cover all.
func TestADelayedACKBehindAShaperIsNotTheNetwork(t *testing.T) {
	needSpeed(t, "tells a delayed ACK from a prompt one")
	t.Parallel()
	const writes, size, delayedACK = 60, 3000, 40 * ms
	h := cabled(t)
	throttle(t, h.client, edge, 300<<10, 1600, 1<<20)
	sh := newShell(t, h.client)
	sh.attachTo(edge)
	client, server := h.connect(t, "tcp", serverIP, "8001")
	for i := range writes { // Linux delays its ACKs only after a prompt answer.
		exchange(t, client, server, make([]byte, size), make([]byte, smallMessage), time.Duration(i%2)*(delayedACK+10*ms))
	}

	if got := sh.onlyRow("rtt"); got.Quantiles[1].Value < float64(delayedACK/2) {
		t.Fatalf("no ACK was delayed, so this shows nothing: %+v", got)
	}
	if got := sh.onlyRow("network"); got.Quantiles[1].Value > float64(delayedACK/2) {
		t.Errorf("network has a delayed ACK at p90: %+v", got)
	}
}

func TestAnInstanceKeepsItsLimits(t *testing.T) {
	t.Parallel()
	network := labtest.Direct(t)
	sh := newShell(t, network.Client)
	sh.attachTo(edge, "--slow", "8001=5ms")
	slow := newService(t, network, 8001)
	must(t, slow.open(1, net.Dialer{})[0].ask(10, 20*ms))

	wantText(t, sh.run("overview"), slow.key(), "slow server", "5.00ms")
	for _, limit := range []string{"1m", "never"} {
		if got := sh.overview("--slow", fmt.Sprint("8001=", limit)); got.Troubled != 0 {
			t.Errorf("the command's limit of %s does not replace the instance's: %+v", limit, got)
		}
	}
}
