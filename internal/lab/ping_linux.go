package lab

import (
	"net"
	"time"

	"xdpquant/internal/flow"
)

// EchoDelay is how long the line holds an echo request.
const EchoDelay = 10 * time.Millisecond

// Ping sends one echo request over the line, and returns its flow and the time
// that the caller waited for the reply: an upper bound on the round trip.
func (l *Lab) Ping(ipv6 bool) (flow.Key, time.Duration, error) {
	// Type, code, checksum, identifier 1, sequence number 1.
	network, request, replyType := "ip4:1", []byte{8, 0, 0xf7, 0xfd, 0, 1, 0, 1}, byte(0)
	if ipv6 {
		// The kernel fills in an ICMPv6 checksum.
		network, request, replyType = "ip6:58", []byte{128, 0, 0, 0, 0, 1, 0, 1}, 129
	}
	far := farAddress(ipv6)
	var conn *net.IPConn
	err := l.Near.Do(func() (err error) {
		conn, err = net.DialIP(network, nil, &net.IPAddr{IP: far.AsSlice()})
		return err
	})
	if err != nil {
		return flow.Key{}, 0, err
	}
	defer conn.Close()

	near := flow.Addr(conn.LocalAddr().(*net.IPAddr).IP.To16())
	start := time.Now()
	err = exchange(conn, request, replyType)
	return flow.Key{Proto: flow.ICMP, Src: near, Dst: flow.AddrFrom(far)}, time.Since(start), err
}

func exchange(conn *net.IPConn, request []byte, replyType byte) error {
	if err := conn.SetDeadline(time.Now().Add(runLimit)); err != nil {
		return err
	}
	if _, err := conn.Write(request); err != nil {
		return err
	}
	// A raw socket also gets neighbour discovery.
	for reply := make([]byte, 128); ; {
		if _, _, err := conn.ReadFrom(reply); err != nil || reply[0] == replyType {
			return err
		}
	}
}
