package sockdiag

import (
	"encoding/binary"
	"math"
	"net/netip"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"xdpquant/internal/flow"
)

const (
	requestSize = 56 // struct inet_diag_req_v2
	answerSize  = 72 // struct inet_diag_msg
	tcpInfo     = 2  // INET_DIAG_INFO
	memoryInfo  = 7  // INET_DIAG_SKMEMINFO
	cgroupID    = 21 // INET_DIAG_CGROUP_ID, since Linux 5.8
	// A part of a dump is no longer than NLMSG_GOODSIZE, unless a larger read was seen.
	bufferSize = 8192
)

// Client asks in the network namespace where it was opened. It is not safe for concurrent use.
type Client struct {
	fd     int
	buffer [bufferSize]byte
}

// Open is for the namespace of the calling thread.
func Open() (*Client, error) {
	// The kernel answers during the write or the read, so a read never needs to wait.
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_SOCK_DIAG)
	if err != nil {
		return nil, err
	}
	return &Client{fd: fd}, nil
}

// Close releases the socket.
func (c *Client) Close() { unix.Close(c.fd) }

// Find returns the socket that would get a packet from remote to local, or the zero Socket. As this is the
// kernel's own hash look-up, it honours wildcards and dual stacks, and its cost does not grow with the sockets.
func (c *Client) Find(proto flow.Proto, local, remote netip.AddrPort, device uint32) (found Socket) {
	if proto != flow.TCP && proto != flow.UDP || remote.IsValid() && remote.Addr().Is4() != local.Addr().Is4() {
		return found
	}
	request := [requestSize]byte{unix.AF_INET6, byte(proto), 1 << (memoryInfo - 1)}
	if local.Addr().Is4() {
		request[0] = unix.AF_INET
	}
	source, destination := local, remote
	if proto == flow.UDP {
		// udp_diag takes the ends the other way round.
		source, destination = remote, local
	}
	binary.BigEndian.PutUint16(request[8:], source.Port())
	binary.BigEndian.PutUint16(request[10:], destination.Port())
	copy(request[12:], source.Addr().AsSlice())
	copy(request[28:], destination.Addr().AsSlice())
	binary.NativeEndian.PutUint32(request[44:], device)
	binary.NativeEndian.PutUint64(request[48:], math.MaxUint64) // INET_DIAG_NOCOOKIE
	c.ask(0, &request, func(socket Socket) { found = socket })
	return found
}

// Listeners hands over the listening TCP sockets. Its cost does not grow with the connections.
func (c *Client) Listeners(take func(Socket)) {
	for _, family := range []byte{unix.AF_INET, unix.AF_INET6} {
		request := [requestSize]byte{family, unix.IPPROTO_TCP}
		binary.NativeEndian.PutUint32(request[4:], 1<<unix.BPF_TCP_LISTEN)
		c.ask(unix.NLM_F_DUMP, &request, take)
	}
}

// Connections hands over the established TCP sockets that have an end.
func (c *Client) Connections(end netip.AddrPort, take func(Socket)) {
	for _, family := range []byte{unix.AF_INET, unix.AF_INET6} {
		// The kernel chooses by the local port, and then by the remote one.
		for _, portAt := range []int{8, 10} {
			request := [requestSize]byte{family, unix.IPPROTO_TCP, 1 << (tcpInfo - 1)}
			binary.NativeEndian.PutUint32(request[4:], 1<<unix.BPF_TCP_ESTABLISHED)
			binary.BigEndian.PutUint16(request[portAt:], end.Port())
			c.ask(unix.NLM_F_DUMP, &request, func(socket Socket) {
				if socket.Local == end || socket.Remote == end {
					take(socket)
				}
			})
		}
	}
}

// ask hands over nothing where the kernel will not say.
func (c *Client) ask(flags uint16, request *[requestSize]byte, take func(Socket)) {
	var message [unix.NLMSG_HDRLEN + requestSize]byte
	binary.NativeEndian.PutUint32(message[0:], uint32(len(message)))
	binary.NativeEndian.PutUint16(message[4:], unix.SOCK_DIAG_BY_FAMILY)
	binary.NativeEndian.PutUint16(message[6:], unix.NLM_F_REQUEST|flags)
	copy(message[unix.NLMSG_HDRLEN:], request[:])
	for _, err := unix.Write(c.fd, message[:]); err == nil; {
		var size int
		size, err = unix.Read(c.fd, c.buffer[:])
		answers, _ := syscall.ParseNetlinkMessage(c.buffer[:max(size, 0)])
		for _, answer := range answers {
			if answer.Header.Type != unix.SOCK_DIAG_BY_FAMILY || len(answer.Data) < answerSize {
				return // The end of a dump, or an error.
			}
			if take(parse(answer.Data)); flags&unix.NLM_F_DUMP == 0 {
				return
			}
		}
	}
}

func parse(answer []byte) Socket {
	end := func(address, port []byte) netip.AddrPort {
		ip := netip.AddrFrom16([16]byte(address)).Unmap()
		if answer[0] == unix.AF_INET {
			ip = netip.AddrFrom4([4]byte(address))
		}
		return netip.AddrPortFrom(ip, binary.BigEndian.Uint16(port))
	}
	found := Socket{
		Local:          end(answer[8:], answer[4:]),
		Remote:         end(answer[24:], answer[6:]),
		Unread:         binary.NativeEndian.Uint32(answer[56:]),
		Unacknowledged: binary.NativeEndian.Uint32(answer[60:]),
		Connected:      binary.BigEndian.Uint16(answer[6:]) != 0,
		UID:            binary.NativeEndian.Uint32(answer[64:]),
		Inode:          binary.NativeEndian.Uint32(answer[68:]),
	}
	for rest := answer[answerSize:]; len(rest) >= unix.NLA_HDRLEN; {
		size := int(binary.NativeEndian.Uint16(rest))
		if size < unix.NLA_HDRLEN || size > len(rest) {
			break
		}
		found.take(binary.NativeEndian.Uint16(rest[2:]), rest[unix.NLA_HDRLEN:size])
		rest = rest[min(len(rest), (size+3)&^3):]
	}
	return found
}

func (s *Socket) take(attribute uint16, value []byte) {
	switch {
	case attribute == cgroupID && len(value) == 8:
		s.Cgroup = binary.NativeEndian.Uint64(value)
	case attribute == memoryInfo && len(value) >= 4*(unix.SK_MEMINFO_DROPS+1):
		s.Drops = binary.NativeEndian.Uint32(value[4*unix.SK_MEMINFO_DROPS:])
	case attribute == tcpInfo:
		var info unix.TCPInfo // An older kernel's is shorter.
		copy((*[unix.SizeofTCPInfo]byte)(unsafe.Pointer(&info))[:], value)
		s.SinceSent, s.SinceReceived = time.Duration(info.Last_data_sent)*time.Millisecond, time.Duration(info.Last_data_recv)*time.Millisecond
		s.SinceACK, s.RTTVariance = time.Duration(info.Last_ack_recv)*time.Millisecond, time.Duration(info.Rttvar)*time.Microsecond
		s.SegmentsIn, s.DataSegmentsIn = info.Segs_in, info.Data_segs_in
	}
}
