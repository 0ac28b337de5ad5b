package loader

import (
	"errors"
	"fmt"
	"strings"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/features"
	"github.com/cilium/ebpf/rlimit"
	"golang.org/x/sys/unix"
)

// CheckPrivileges names the capabilities that the calling thread lacks.
func CheckPrivileges() error {
	header := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}
	var sets [2]unix.CapUserData
	if err := unix.Capget(&header, &sets[0]); err != nil {
		return fmt.Errorf("read this process's capabilities: %w", err)
	}
	has := func(capability int) bool { return sets[capability/32].Effective&(1<<(capability%32)) != 0 }

	var missing []string
	if !has(unix.CAP_BPF) && !has(unix.CAP_SYS_ADMIN) {
		missing = append(missing, "CAP_BPF")
	}
	if !has(unix.CAP_NET_ADMIN) {
		missing = append(missing, "CAP_NET_ADMIN")
	}
	if !has(unix.CAP_PERFMON) && !has(unix.CAP_SYS_ADMIN) {
		missing = append(missing, "CAP_PERFMON")
	}
	if len(missing) == 0 {
		return nil
	}
	return fmt.Errorf("missing %s: run with sudo, or grant them with "+
		"`sudo setcap cap_bpf,cap_net_admin,cap_perfmon+ep $(command -v xdpquant)`", strings.Join(missing, ", "))
}

// checkKernel runs after CheckPrivileges, so that a refusal has another cause.
func checkKernel() error {
	// Since Linux 5.11 the limit does not apply to BPF, and containers may not raise it.
	_ = rlimit.RemoveMemlock()

	err := features.HaveMapType(ebpf.RingBuf)
	switch {
	case errors.Is(err, ebpf.ErrNotSupported):
		return fmt.Errorf("this kernel (%s) is too old, as it lacks BPF ring buffers: upgrade to Linux 5.15 or later", kernelRelease())
	case errors.Is(err, unix.EPERM):
		return fmt.Errorf("the kernel refuses BPF although the capabilities are there: they must come from the "+
			"host's user namespace, and no seccomp filter or lockdown may block bpf(2): %w", err)
	case err != nil:
		return fmt.Errorf("probe the kernel's BPF support: %w", err)
	}
	return nil
}

func kernelRelease() string {
	var name unix.Utsname
	_ = unix.Uname(&name) // It fails only on a bad pointer.
	return unix.ByteSliceToString(name.Release[:])
}

func explainRefusal(err error) error {
	if _, rejected := errors.AsType[*ebpf.VerifierError](err); rejected || errors.Is(err, ebpf.ErrNotSupported) {
		return fmt.Errorf("this kernel (%s) refuses the BPF programs, and may be too old: they need Linux 5.15 or later (%w)", kernelRelease(), err)
	}
	return fmt.Errorf("load the BPF programs: %w", err)
}
