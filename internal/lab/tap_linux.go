package lab

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"
)

// openTap makes a tap device in the calling thread's namespace. It lives as
// long as the descriptor.
func openTap(name string) (int, error) {
	// Only for a non-blocking writer does the driver run XDP natively, before
	// it builds an skb (tun_can_build_skb in drivers/net/tun.c).
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return -1, fmt.Errorf("open /dev/net/tun (try `modprobe tun`, or pass the device to the container): %w", err)
	}
	request, err := unix.NewIfreq(name)
	if err == nil {
		request.SetUint16(unix.IFF_TAP | unix.IFF_NO_PI)
		err = unix.IoctlIfreq(fd, unix.TUNSETIFF, request)
	}
	if err != nil {
		return -1, errors.Join(fmt.Errorf("make a tap device: %w", err), unix.Close(fd))
	}
	return fd, nil
}

// raiseTap brings a tap up, with a queue that holds whatever is sent while its
// reader waits for a processor.
func (ns *Namespace) raiseTap(device string) error {
	const queueFrames = 16_000
	link, err := ns.link(device)
	if err != nil {
		return err
	}
	if err := ns.netlink.LinkSetTxQLen(link, queueFrames); err != nil {
		return fmt.Errorf("lengthen the queue of %s: %w", device, err)
	}
	return ns.bringUp(device)
}

// openWiretap opens a packet socket that sees both directions of a device,
// with the kernel's timestamps: they stay true when the reader is late.
func openWiretap(ifindex int) (int, error) {
	const bufferBytes = 32 << 20
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return -1, fmt.Errorf("open a packet socket: %w", err)
	}
	allProtocols := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
	err = errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS_NEW, 1),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, bufferBytes),
		unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: allProtocols, Ifindex: ifindex}),
	)
	if err != nil {
		return -1, errors.Join(fmt.Errorf("set up a packet socket: %w", err), unix.Close(fd))
	}
	return fd, nil
}

// event is one frame on the wiretap.
type event struct {
	frame    []byte
	at       time.Time
	outgoing bool
}

// readWiretap returns the next frame, which points into buffer, or EAGAIN.
func readWiretap(fd int, buffer []byte) (event, error) {
	var control [64]byte
	length, controlLength, _, from, err := unix.Recvmsg(fd, buffer, control[:], 0)
	if err != nil {
		return event{}, err
	}
	link, isLink := from.(*unix.SockaddrLinklayer)
	if !isLink || controlLength != unix.CmsgSpace(16) {
		return event{}, errors.New("the packet socket gave a frame without direction or timestamp")
	}
	stamp := control[unix.CmsgLen(0):]
	seconds, nanoseconds := binary.NativeEndian.Uint64(stamp), binary.NativeEndian.Uint64(stamp[8:])
	return event{
		frame:    buffer[:length],
		at:       time.Unix(int64(seconds), int64(nanoseconds)),
		outgoing: link.Pkttype == unix.PACKET_OUTGOING,
	}, nil
}
