package host

import (
	"errors"
	"fmt"
	"syscall"

	"golang.org/x/sys/unix"
)

// Changes are the kernel's notifications about one network namespace. Asking for the
// same facts would take the RTNL lock, which every change to any network waits for.
type Changes struct {
	socket int
	buffer [32 << 10]byte
}

// Subscribe joins RTMGRP groups in the namespace of the calling thread.
func Subscribe(groups uint32) (*Changes, error) {
	socket, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
	if err != nil {
		return nil, fmt.Errorf("open a netlink socket: %w", err)
	}
	if err := unix.Bind(socket, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: groups}); err != nil {
		return nil, errors.Join(fmt.Errorf("subscribe to changes of the network: %w", err), unix.Close(socket))
	}
	return &Changes{socket: socket}, nil
}

// Drain hands over what has come, without waiting. It reports false if some was lost.
// A message is valid only during the call.
func (c *Changes) Drain(take func(syscall.NetlinkMessage)) (complete bool) {
	for complete = true; ; {
		size, err := unix.Read(c.socket, c.buffer[:])
		if errors.Is(err, unix.ENOBUFS) {
			complete = false
			continue
		} else if err != nil {
			return complete && errors.Is(err, unix.EAGAIN)
		}
		messages, err := syscall.ParseNetlinkMessage(c.buffer[:size])
		complete = complete && err == nil
		for _, message := range messages {
			take(message)
		}
	}
}

// Close can be repeated.
func (c *Changes) Close() {
	_ = unix.Close(c.socket) // It has nothing to flush.
	c.socket = -1
}
