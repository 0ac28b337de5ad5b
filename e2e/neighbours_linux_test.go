package e2e

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/cilium/ebpf/link"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"xdpquant/internal/lab"
	"xdpquant/internal/lab/labtest"
)

const xdpPass, tcOK, tcNext = 2, 0, -1

// keeper returns a function that holds a new link until the test ends.
func keeper(t testing.TB) func(link.Link, error) error {
	return func(attached link.Link, err error) error {
		if err == nil {
			t.Cleanup(func() { attached.Close() })
		}
		return err
	}
}

// neighbour loads another agent's program, and returns it with its count of packets.
func neighbour(t *testing.T, kind ebpf.ProgramType, verdict int32) (*ebpf.Program, func() uint64) {
	counter, err := ebpf.NewMap(&ebpf.MapSpec{Type: ebpf.Array, KeySize: 4, ValueSize: 8, MaxEntries: 1})
	must(t, err)
	program, err := ebpf.NewProgram(&ebpf.ProgramSpec{Type: kind, License: "MIT", Instructions: asm.Instructions{
		asm.LoadMapValue(asm.R1, counter.FD(), 0), asm.Mov.Imm(asm.R2, 1), asm.StoreXAdd(asm.R1, asm.R2, asm.DWord),
		asm.Mov.Imm(asm.R0, verdict), asm.Return(),
	}})
	must(t, err)
	t.Cleanup(func() { _, _ = program.Close(), counter.Close() })
	return program, func() (packets uint64) {
		must(t, counter.Lookup(uint32(0), &packets))
		return packets
	}
}

func addFilter(t *testing.T, ns *lab.Namespace, name string, side uint32, program *ebpf.Program) {
	index := device(t, ns, name).Attrs().Index
	clsact := &netlink.Clsact{QdiscAttrs: netlink.QdiscAttrs{LinkIndex: index, Parent: netlink.HANDLE_CLSACT}}
	if err := ns.Netlink().QdiscAdd(clsact); !errors.Is(err, unix.EEXIST) {
		must(t, err)
	}
	must(t, ns.Netlink().FilterAdd(&netlink.BpfFilter{
		FilterAttrs: netlink.FilterAttrs{LinkIndex: index, Parent: side, Protocol: unix.ETH_P_ALL},
		Fd:          program.FD(), DirectAction: true,
	}))
}

// addNeighbours attaches an XDP program, a clsact filter on egress and, where there is
// TCX, a program on ingress. The last two end their chains, hiding packets from what follows.
func addNeighbours(t *testing.T, ns *lab.Namespace) map[string]func() uint64 {
	index := device(t, ns, lab.Device).Attrs().Index
	xdp, xdpCount := neighbour(t, ebpf.XDP, xdpPass)
	filter, filterCount := neighbour(t, ebpf.SchedCLS, tcOK)
	counts := map[string]func() uint64{"XDP": xdpCount, "clsact": filterCount}
	addFilter(t, ns, lab.Device, netlink.HANDLE_MIN_EGRESS, filter)
	keep := keeper(t)
	must(t, ns.Do(func() error {
		return keep(link.AttachXDP(link.XDPOptions{Program: xdp, Interface: index, Flags: link.XDPDriverMode}))
	}))
	if kernelHasTCX() {
		var tcx *ebpf.Program
		tcx, counts["TCX"] = neighbour(t, ebpf.SchedCLS, tcOK)
		must(t, ns.Do(func() error {
			return keep(link.AttachTCX(link.TCXOptions{Program: tcx, Interface: index, Attach: ebpf.AttachTCXIngress}))
		}))
	}
	return counts
}

// leadsEgress reports whether xdpquant's clsact filter is the first that a packet meets.
func leadsEgress(t *testing.T, ns *lab.Namespace) bool {
	filters, err := ns.Netlink().FilterList(device(t, ns, lab.Device), netlink.HANDLE_MIN_EGRESS)
	must(t, err)
	return strings.HasPrefix(filters[0].(*netlink.BpfFilter).Name, "xdpquant")
}

func TestOtherProgramsKeepWorking(t *testing.T) {
	t.Parallel()
	for _, theyCameFirst := range []bool{true, false} {
		t.Run(fmt.Sprint("they came first=", theyCameFirst), func(t *testing.T) {
			network := labtest.Lab(t)
			sh := newShell(t, network.Near)
			var counts map[string]func() uint64
			if theyCameFirst {
				counts = addNeighbours(t, network.Near)
				sh.expect(1, sh.start("attach", lab.Device, "--hook", "xdp"))
				sh.attach()
				wantText(t, sh.status().Interfaces[0].Note, "XDP")
			} else {
				sh.attach("--hook", "tc") // a device has room for one XDP program
				counts = addNeighbours(t, network.Near)
				if !kernelHasTCX() && !eventually(func() bool { return leadsEgress(t, network.Near) }) {
					t.Fatal("the filter never moved ahead of the newcomer")
				}
			}
			wantPingsSeen := func(when string) {
				for name, count := range counts {
					before := count()
					if ping(t, network); count() == before {
						t.Errorf("%s, the %s program misses packets", when, name)
					}
				}
			}
			wantPingsSeen("while attached")
			if got := sh.top("icmp " + pingKey)[0].Count; got != float64(len(counts)) {
				t.Errorf("%g pings were timed, want %d", got, len(counts))
			}
			sh.run("detach")
			wantPingsSeen("after detach")
		})
	}
}
