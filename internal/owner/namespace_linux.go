package owner

import (
	"errors"
	"net/netip"
	"runtime"

	"golang.org/x/sys/unix"
)

var errDeserted = errors.New("no known process is left in the network namespace")

// namespace is a network namespace, which is reached through its processes.
type namespace struct {
	id      uint64
	isHost  bool
	members []int
	devices map[netip.Addr]uint32 // by address
}

// visit calls work on a thread inside the namespace.
func (ns *namespace) visit(proc procFS, work func() error) error {
	if ns.isHost {
		return work()
	}
	target, err := ns.open(proc)
	if err != nil {
		return err
	}
	defer unix.Close(target)
	done := make(chan error)
	// On a goroutine of its own, a thread that cannot return dies with it.
	go func() {
		runtime.LockOSThread()
		home, err := unix.Open(proc.path(thisThread, "ns/net"), unix.O_RDONLY|unix.O_CLOEXEC, 0)
		stranded := false
		if err == nil {
			if err = unix.Setns(target, unix.CLONE_NEWNET); err == nil {
				err = work()
				stranded = unix.Setns(home, unix.CLONE_NEWNET) != nil
			}
			unix.Close(home)
		}
		if !stranded {
			runtime.UnlockOSThread()
		}
		done <- err
	}()
	return <-done
}

func (ns *namespace) open(proc procFS) (fd int, err error) {
	err = errDeserted
	for _, pid := range ns.members {
		if proc.namespaceID(pid) != ns.id {
			continue
		}
		if fd, err = unix.Open(proc.path(pid, "ns/net"), unix.O_RDONLY|unix.O_CLOEXEC, 0); !errors.Is(err, unix.ENOENT) {
			break
		}
	}
	return fd, err
}
