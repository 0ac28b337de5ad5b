package e2e

import (
	"errors"
	"io"
	"math"
	"net"
	"os"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"xdpquant/internal/lab"
)

// tunnelled joins two tun devices, which have no Ethernet header, as a VPN does.
func tunnelled(t *testing.T) hosts {
	h := newHosts(t)
	var ends []*os.File
	for _, ns := range []*lab.Namespace{h.client, h.server} {
		tun := &netlink.Tuntap{LinkAttrs: netlink.LinkAttrs{Name: edge}, Mode: netlink.TUNTAP_MODE_TUN, Flags: netlink.TUNTAP_NO_PI, Queues: 1}
		must(t, ns.Do(func() error { return errors.Join(netlink.LinkAdd(tun), netlink.LinkSetUp(tun)) }))
		t.Cleanup(func() { tun.Fds[0].Close() })
		ends = append(ends, tun.Fds[0])
	}
	for i, from := range ends {
		// The wrappers keep io.Copy to one packet a read.
		go func() { _, _ = io.Copy(struct{ io.Writer }{ends[1-i]}, struct{ io.Reader }{from}) }()
	}
	h.address(t, edge)
	return h
}

func overlaid(t *testing.T) hosts { return newHosts(t).overlay(t) }

func (h hosts) overlay(t testing.TB) hosts {
	must(t, lab.Veth(h.client, h.server, edge, edge))
	underlay := []string{"198.51.100.1", "198.51.100.2"}
	for i, ns := range []*lab.Namespace{h.client, h.server} {
		must(t, ns.AddAddress(edge, underlay[i]+"/24"))
		overlay := &netlink.Vxlan{LinkAttrs: netlink.NewLinkAttrs(), VxlanId: 7, Port: 4789, Group: net.ParseIP(underlay[1-i])}
		overlay.Name = "overlay0"
		must(t, errors.Join(ns.Netlink().LinkAdd(overlay), ns.Netlink().LinkSetUp(overlay)))
	}
	h.address(t, "overlay0")
	return h
}

func looped(t *testing.T) hosts {
	h := newHosts(t)
	h.server = h.client
	must(t, h.client.AddAddress("lo", clientIP+"/32", serverIP+"/32"))
	must(t, h.client.Netlink().RouteReplace(&netlink.Route{
		Table: unix.RT_TABLE_LOCAL, Type: unix.RTN_LOCAL, Scope: netlink.SCOPE_HOST, LinkIndex: 1,
		Dst: netlink.NewIPNet(net.ParseIP(serverIP)), Src: net.ParseIP(clientIP),
	}))
	return h
}

func TestRoundTripsAgreeWithACapture(t *testing.T) {
	for _, c := range []struct {
		name, device, hook string
		build              func(*testing.T) hosts
		bytes              int
	}{
		{"tun", edge, "auto", tunnelled, 1000},
		{"VXLAN,tc", edge, "tc", overlaid, 1000},
		{"VXLAN,xdp", edge, "xdp", overlaid, 1000},
		{"MTU 9000,tc", edge, "tc", jumbo, 8900},
		{"MTU 9000,xdp", edge, "xdp", jumbo, 8900},
		{"loopback", "lo", "auto", looped, 1000},
	} {
		t.Run(c.name, func(t *testing.T) {
			h := c.build(t)
			captured := wiretap(t, h.client, c.device)
			sh := newShell(t, h.client)
			sh.attachTo(c.device, "--hook", c.hook)
			client, server := h.connect(t, "tcp", serverIP, "80")
			if c.device == edge {
				// Each answer waits some milliseconds for its tokens.
				throttle(t, h.server, edge, 20_000, 200, 10_000)
			}
			for range 40 {
				exchange(t, client, server, make([]byte, c.bytes), []byte{0}, 0)
			}
			measured, truth := sh.rowOf(client, "rtt"), roundTrips(captured())
			wantMedian(t, measured, truth, 0.2, clockSlack)
			wantSegments(t, measured, client, len(truth))
		})
	}
}

// wantSegments allows for both copies of a segment that a stall made TCP resend.
func wantSegments(t *testing.T, measured row, conn net.Conn, want int) {
	t.Helper()
	if resent := tcpInfo(t, conn).Total_retrans; math.Abs(measured.Count-float64(want)) > 2*float64(resent) {
		t.Errorf("%g segments were timed, want %d", measured.Count, want)
	}
}

func tcpInfo(t *testing.T, conn net.Conn) (info *unix.TCPInfo) {
	raw, err := conn.(*net.TCPConn).SyscallConn()
	must(t, err)
	must(t, raw.Control(func(fd uintptr) { info, err = unix.GetsockoptTCPInfo(int(fd), unix.SOL_TCP, unix.TCP_INFO) }))
	must(t, err)
	return info
}
