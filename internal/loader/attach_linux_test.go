package loader

import (
	"runtime"
	"strings"
	"testing"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/cilium/ebpf/link"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"xdpquant/internal/lab"
	"xdpquant/internal/lab/labtest"
	"xdpquant/internal/stats"
)

// site is a namespace with one device of each sort, and loaded programs.
type site struct {
	*rig
	ns *lab.Namespace
}

func newSite(t *testing.T) site {
	s := site{newRigOnRealClock(t, Config{}), labtest.Namespace(t)}
	check(t, lab.Veth(s.ns, s.ns, "veth0", "veth1"))
	check(t, s.ns.Do(func() error {
		for name, mode := range map[string]netlink.TuntapMode{"tap0": netlink.TUNTAP_MODE_TAP, "tun0": netlink.TUNTAP_MODE_TUN} {
			if err := netlink.LinkAdd(&netlink.Tuntap{LinkAttrs: netlink.LinkAttrs{Name: name}, Mode: mode, Flags: netlink.TUNTAP_NO_PI}); err != nil {
				return err
			}
		}
		return netlink.LinkAdd(&netlink.Tuntap{LinkAttrs: netlink.LinkAttrs{Name: "guest0"}, Mode: netlink.TUNTAP_MODE_TAP, Flags: netlink.TUNTAP_VNET_HDR})
	}))
	return s
}

func (s site) attach(hook Hook, names ...string) (attachments *Attachments, err error) {
	err = s.ns.Do(func() error {
		devices, err := FindDevices(names)
		if err == nil {
			attachments, err = s.programs.Attach(devices, hook, nil)
		}
		return err
	})
	if err == nil {
		s.Cleanup(func() { attachments.Close() })
	}
	return attachments, err
}

func (s site) link(name string) netlink.Link { return must(s.ns.Netlink().LinkByName(name))(s) }

// hooks asks the kernel for the XDP program's id and the number of TC programs.
func (s site) hooks(name string) (xdp uint32, tcx int) {
	attrs := s.link(name).Attrs()
	check(s, s.ns.Do(func() error {
		for _, direction := range []direction{arriving, leaving} {
			tcx += len(s.filters(name, direction))
			// Kernels without TCX refuse the question.
			if result, err := link.QueryPrograms(link.QueryOptions{Target: attrs.Index, Attach: direction.tcx}); err == nil {
				tcx += len(result.Programs)
			}
		}
		return nil
	}))
	return attrs.Xdp.ProgId, tcx
}

func (s site) filters(name string, direction direction) []netlink.Filter {
	return must(s.ns.Netlink().FilterList(s.link(name), direction.parent))(s)
}

func constantProgram(t testing.TB, kind ebpf.ProgramType, verdict int32, flags uint32) *ebpf.Program {
	spec := &ebpf.ProgramSpec{Type: kind, Flags: flags, Instructions: asm.Instructions{asm.Mov.Imm(asm.R0, verdict), asm.Return()}}
	if kind == ebpf.XDP {
		spec.AttachType = ebpf.AttachXDP
	}
	program := must(ebpf.NewProgram(spec))(t)
	t.Cleanup(func() { program.Close() })
	return program
}

func TestHookChoice(t *testing.T) {
	s := newSite(t)
	for _, c := range []struct {
		device        string
		hook          Hook
		ingress, note string
	}{
		{"tap0", HookAuto, "xdp", ""},
		{"veth0", HookAuto, "tc", "veth"},
		{"tun0", HookAuto, "tc", "no Ethernet header"},
		{"lo", HookAuto, "tc", "not known to be harmless"},
		{"guest0", HookAuto, "tc", "--hook xdp"},
		{"veth0", HookXDP, "xdp", ""},
		{"lo", HookXDPGeneric, "xdp-generic", ""},
		{"tap0", HookTC, "tc", ""},
	} {
		attachments := must(s.attach(c.hook, c.device, c.device))(t)
		got := attachments.Interfaces()
		if len(got) != 1 || got[0].Ingress != c.ingress || got[0].Egress == stats.HookGone ||
			!strings.Contains(got[0].Note, c.note) || (got[0].Note == "") != (c.note == "") {
			t.Errorf("%s with %s: %+v, want %s and a note with %q", c.device, c.hook, got, c.ingress, c.note)
		}
		if xdp, tcx := s.hooks(c.device); (xdp == 0) != (c.ingress == "tc") || (tcx == 2) != (c.ingress == "tc") {
			t.Errorf("%s with %s: the kernel has XDP program %d and %d TCX programs", c.device, c.hook, xdp, tcx)
		}
		check(t, attachments.Close())
		if xdp, tcx := s.hooks(c.device); xdp != 0 || tcx != 0 {
			t.Errorf("%s with %s: left XDP program %d and %d TCX programs", c.device, c.hook, xdp, tcx)
		}
	}
}

func TestAnotherXDPProgramStays(t *testing.T) {
	s := newSite(t)
	other := constantProgram(t, ebpf.XDP, xdpPass, 0)
	check(t, s.ns.Do(func() error { return netlink.LinkSetXdpFd(s.link("tap0"), other.FD()) }))
	theirs, _ := s.hooks("tap0")

	if _, err := s.attach(HookXDP, "tap0"); err == nil || !strings.Contains(err.Error(), "--hook tc") {
		t.Errorf("forcing XDP gave %v, want the remedy", err)
	}
	got := must(s.attach(HookAuto, "tap0"))(t).Interfaces()[0]
	if xdp, _ := s.hooks("tap0"); xdp != theirs || got.Ingress != "tc" || !strings.Contains(got.Note, "another XDP program") {
		t.Errorf("XDP program %d, was %d; %+v", xdp, theirs, got)
	}
}

func TestHalfFinishedAttachIsUndone(t *testing.T) {
	s := newSite(t)
	if _, err := s.attach(HookXDP, "tap0", "tun0"); err == nil || !strings.Contains(err.Error(), "tun0") {
		t.Fatalf("error %v, want one about tun0", err)
	}
	for _, name := range []string{"tap0", "tun0"} {
		if xdp, tcx := s.hooks(name); xdp != 0 || tcx != 0 {
			t.Errorf("%s keeps XDP program %d and %d TCX programs", name, xdp, tcx)
		}
	}
}

func TestUnknownInterfaceListsTheOthers(t *testing.T) {
	_, err := newSite(t).attach(HookAuto, "eth7")
	for _, want := range []string{`"eth7"`, "lo", "veth0", "tap0"} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v lacks %s", err, want)
		}
	}
}

func TestLostHooksAreNoticed(t *testing.T) {
	s := newSite(t)
	attachments := must(s.attach(HookXDP, "tap0", "veth0"))(t)
	check(t, attachments.list[0].ingress.(linkBinding).Detach())
	check(t, s.ns.Netlink().LinkDel(s.link("veth0")))
	if got := attachments.Interfaces()[1]; got.State != stats.StateMissing {
		t.Errorf("a deleted interface is %+v", got)
	}
	for range 2 * repairsPerPatrol {
		s.repair(attachments)
	}
	got := attachments.Interfaces()
	if got[0].Ingress != stats.HookGone || got[0].Egress == stats.HookGone || got[1].Ingress != stats.HookGone || got[1].Egress != stats.HookGone || got[1].Note == "" {
		t.Errorf("interfaces %+v", got)
	}
}

func TestMissingCapabilitiesAreNamed(t *testing.T) {
	labtest.RequireRoot(t)
	result := make(chan error)
	go func() {
		// The thread stays locked, so it ends with the goroutine.
		runtime.LockOSThread()
		sets := [2]unix.CapUserData{{Effective: 1 << unix.CAP_NET_ADMIN, Permitted: 1 << unix.CAP_NET_ADMIN}}
		err := unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0])
		if err == nil {
			_, err = Load(Config{})
		}
		result <- err
	}()
	if err := <-result; err == nil || !strings.Contains(err.Error(), "missing CAP_BPF, CAP_PERFMON: run with sudo") {
		t.Errorf("error %v, want the two missing capabilities", err)
	}
}

func TestForcedXDPSaysFirstWhatItWillDo(t *testing.T) {
	s := newSite(t)
	var warnings []string
	check(t, s.ns.Do(func() error {
		attachments, err := s.programs.Attach(must(FindDevices([]string{"veth0"}))(t), HookXDP, func(line string) {
			if warnings = append(warnings, line); s.link("veth0").Attrs().Xdp.Attached {
				t.Error("the warning came after the program")
			}
		})
		if err != nil {
			return err
		}
		return attachments.Close()
	}))
	if len(warnings) != 1 || !strings.Contains(warnings[0], "segmentation offload") {
		t.Errorf("warnings %q", warnings)
	}
}

func TestABondIsJudgedByItsMembers(t *testing.T) {
	harmless, resets := nic{name: "eth0", driver: "tun", withoutOffloads: true}, nic{name: "eth1", driver: "mlx5_core"}
	for want, members := range map[string][]nic{"": {harmless, harmless}, "eth1": {harmless, resets}, "not known": nil} {
		if harm := (nic{driver: "bonding", members: members}).xdpHarm(); !strings.Contains(harm, want) || (harm == "") != (want == "") {
			t.Errorf("a bond of %+v: %q, want %q", members, harm, want)
		}
	}
}
