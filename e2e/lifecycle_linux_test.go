package e2e

import (
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
	"github.com/vishvananda/netlink"

	"xdpquant/internal/lab"
	"xdpquant/internal/lab/labtest"
)

const pingKey = "192.0.2.1 > 192.0.2.2"

// kernelHasTCX only asks about the loopback device, which every namespace has.
func kernelHasTCX() bool {
	_, err := link.QueryPrograms(link.QueryOptions{Target: 1, Attach: ebpf.AttachTCXIngress})
	return err == nil
}

// attached asks the kernel how many programs are on the lab's device.
func attached(t *testing.T, ns *lab.Namespace) (programs int) {
	t.Helper()
	device, err := ns.Netlink().LinkByName(lab.Device)
	must(t, err)
	if xdp := device.Attrs().Xdp; xdp != nil && xdp.Attached {
		programs++
	}
	for _, parent := range []uint32{netlink.HANDLE_MIN_INGRESS, netlink.HANDLE_MIN_EGRESS} {
		filters, err := ns.Netlink().FilterList(device, parent)
		must(t, err)
		programs += len(filters)
	}
	if !kernelHasTCX() {
		return programs
	}
	for _, hook := range []ebpf.AttachType{ebpf.AttachTCXIngress, ebpf.AttachTCXEgress} {
		must(t, ns.Do(func() error {
			found, err := link.QueryPrograms(link.QueryOptions{Target: device.Attrs().Index, Attach: hook})
			if err == nil {
				programs += len(found.Programs)
			}
			return err
		}))
	}
	return programs
}

func wantAttached(t *testing.T, ns *lab.Namespace, want int) {
	t.Helper()
	if got := attached(t, ns); got != want {
		t.Fatalf("%d programs are attached, want %d", got, want)
	}
}

func ping(t *testing.T, network *lab.Lab) {
	t.Helper()
	_, _, err := network.Ping(false)
	must(t, err)
}

func TestSIGKILLLeavesNothingInTheWay(t *testing.T) {
	t.Parallel()
	for hook, filters := range map[string]int{"xdp": 1, "tc": 2} {
		t.Run(hook, func(t *testing.T) {
			t.Parallel()
			network := labtest.Lab(t)
			sh := newShell(t, network.Near)
			killed := sh.attach("--hook", hook)
			wantAttached(t, network.Near, 2)

			must(t, killed.Process.Kill())
			sh.expect(-1, killed)
			// Links end with their process. Filters on clsact stay until the next attach.
			if kernelHasTCX() {
				filters = 0
			}
			if !eventually(func() bool { return attached(t, network.Near) == filters }) {
				t.Fatal("programs outlived their process")
			}
			ping(t, network)
			wantText(t, sh.expect(1, sh.start("top")).stderr.String(), "attach")

			sh.attach("--hook", hook)
			wantAttached(t, network.Near, 2)
			ping(t, network)
			wantText(t, sh.run("top"), pingKey)
		})
	}
}

func TestStoppingPrintsTheTable(t *testing.T) {
	t.Parallel()
	for name, stop := range map[string]func(*shell, *os.Process) error{
		"detach":  func(sh *shell, _ *os.Process) error { sh.run("detach"); return nil },
		"SIGINT":  func(_ *shell, p *os.Process) error { return p.Signal(syscall.SIGINT) },
		"SIGTERM": func(_ *shell, p *os.Process) error { return p.Signal(syscall.SIGTERM) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			network := labtest.Lab(t)
			sh := newShell(t, network.Near)
			instance := sh.attach()
			ping(t, network)

			must(t, stop(sh, instance.Process))
			wantText(t, sh.expect(0, instance).stdout.String(), pingKey)
			wantAttached(t, network.Near, 0)
			if _, err := os.Stat(sh.socket); err == nil {
				t.Error("the socket was left behind")
			}
		})
	}
}

func TestDurationEndsTheMeasurement(t *testing.T) {
	t.Parallel()
	network := labtest.Lab(t)
	start := time.Now()
	newShell(t, network.Near).run("attach", lab.Device, "--duration", "1s")
	if took := time.Since(start); took < time.Second {
		t.Errorf("it ended after %v", took)
	}
	wantAttached(t, network.Near, 0)
}

func TestBackgroundReturnsOnceAttached(t *testing.T) {
	t.Parallel()
	network := labtest.Lab(t)
	sh := newShell(t, network.Near)
	wantText(t, sh.expect(1, sh.start("attach", "absent0", "--background")).stderr.String(), "absent0", lab.Device)

	// The duration ends an instance that a failed test leaves behind.
	sh.run("attach", lab.Device, "--background", "--duration", patience.String())
	wantAttached(t, network.Near, 2)
	ping(t, network)
	wantText(t, sh.run("top"), pingKey)
	wantText(t, sh.run("query", "192.0.2.2"), pingKey)

	sh.run("detach")
	wantAttached(t, network.Near, 0)
	sh.expect(1, sh.start("detach"))
}

func TestSecondInstanceIsRefused(t *testing.T) {
	t.Parallel()
	network := labtest.Lab(t)
	sh := newShell(t, network.Near)
	sh.attach()

	wantText(t, sh.expect(1, sh.start("attach", lab.Device)).stderr.String(), "already running", "detach")
	wantAttached(t, network.Near, 2)
	ping(t, network)
	wantText(t, sh.run("top"), pingKey)
}
