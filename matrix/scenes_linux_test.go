package matrix

import (
	_ "embed"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"xdpquant/internal/lab"
	"xdpquant/internal/overview"
)

//go:embed incidents.py
var incidentsScript string

const (
	tick, patience = 50 * time.Millisecond, 3 * time.Second
	// narrowPayload fills a packet of 1400 bytes.
	narrowPayload, largeAnswer, endless = 1348, 20_000, 1 << 26
	manyClients                         = 30
	// Only a narrow path leads to behindTunnel.
	behindTunnel, firstOfMany, scanned = "192.0.2.3", "192.0.2.10", "192.0.2.200"
)

func incidents() []scene {
	tooLarge := func(forward bool) func(lab.Packet) bool {
		return func(p lab.Packet) bool { return p.Forward == forward && len(p.Payload) > narrowPayload }
	}
	bloated := new(deepQueue)
	return []scene{
		{pairing: pairing{name: "all 500", serve: nginx("", "return 500;"), ask: visits(tick, get(0))}, finding: overview.Errors, words: "100% of answers"},
		{pairing: pairing{name: "SERVFAIL", serve: func(r *run) { forwardTo(r, failToResolve) }, ask: lookUps, traits: overUDP}, finding: overview.Errors, words: "100% of answers"},
		{pairing: pairing{name: "silence", serve: nginx("", ""), ask: hangAtLast}, finding: overview.Waiting, words: "requests have waited"},
		{pairing: pairing{name: "full accept queue", serve: python("one-by-one"), ask: inBursts(get(0))}, finding: overview.SlowConnect, words: "accept queue"},
		{pairing: pairing{name: "firewall", serve: behindFirewall(nginx("", "")), ask: visits(tick/2, get(0))}, finding: overview.SlowConnect, words: "firewall"},
		{
			pairing: pairing{name: "answers too large", serve: nginx("", ""), ask: visits(2*tick, get(largeAnswer))},
			drops:   tooLarge(false), finding: overview.BlackHole, words: "from the server never arrive",
		},
		{
			pairing: pairing{name: "hellos too large", serve: nginx("ssl", ""), ask: visits(2*tick, shakeHands)},
			drops:   tooLarge(true), finding: overview.BlackHole, words: "to the server never arrive",
		},
		{
			pairing: pairing{name: "uploads too large", serve: nginx("", ""), ask: visits(2*tick, post(largeAnswer/4, true))},
			drops:   tooLarge(true), finding: overview.BlackHole, words: "to the server never arrive",
		},
		{pairing: pairing{name: "pausing server", serve: python("pausing"), ask: keptUp(1, pour)}, finding: overview.Stalled, words: "the server stopped reading"},
		{pairing: pairing{name: "pausing client", serve: nginx("", ""), ask: keptUp(1, download(patience))}, finding: overview.Stalled, words: "its clients stopped reading"},
		{pairing: pairing{name: "answers in two", serve: python("nagle"), ask: keptUp(3, get(0))}, finding: overview.Nagle, words: "Have the server write once"},
		{pairing: pairing{name: "requests in two", serve: nginx("", ""), ask: keptUp(3, post(10, false))}, finding: overview.Nagle, words: "Have the clients write once"},
		{
			// The client times nothing that the queue holds up.
			pairing: pairing{name: "bufferbloat", serve: cubicServer, ask: keptUp(1, get(endless))}, hiddenFrom: "^client",
			drops: bloated.isFull, delays: bloated.wait, finding: overview.SlowNetwork, words: "the path to its clients",
		},
	}
}

func twins() []scene {
	return []scene{
		{pairing: pairing{name: "an occasional 500", serve: nginx("", "location /broken { return 500; }"), ask: rarelyFail}},
		{pairing: pairing{name: "a steady upload", serve: python("steady"), ask: keptUp(1, pour)}},
		{pairing: pairing{name: "a steady download", serve: nginx("", ""), ask: keptUp(1, download(0))}},
		{pairing: pairing{name: "path-MTU discovery", serve: nginx("", ""), ask: from(behindTunnel, visits(4*tick, get(largeAnswer)))}},
		{pairing: pairing{name: "a terminal", serve: python("terminal"), ask: keptUp(2, typeLine)}},
		{pairing: pairing{name: "no delay", serve: python("no-delay"), ask: keptUp(1, get(0))}},
		{
			pairing: pairing{name: "a far server", serve: nginx("", ""), ask: visits(2*tick, get(0))},
			delays:  func(lab.Packet) time.Duration { return 200 * time.Millisecond },
		},
		{pairing: pairing{name: "a scan", serve: nginx("", ""), ask: scan}},
		{
			// To the client's own instances, every client is local.
			pairing: pairing{name: "two bad clients among many", serve: nginx("", ""), ask: crowd}, hiddenFrom: "^client,auto",
			drops: func(p lab.Packet) bool {
				return p.Dst.Addr().String() == firstOfMany && len(p.Payload) > narrowPayload
			},
		},
	}
}

// addClients gives the client's host further addresses, and the server's one that is firewalled.
func (s *stage) addClients() {
	must(s.t, s.Client.AddAddress(lab.Edge, behindTunnel+"/25"))
	for i, address := 0, netip.MustParseAddr(firstOfMany); i < manyClients; i, address = i+1, address.Next() {
		must(s.t, s.Client.AddAddress(lab.Edge, address.String()+"/25"))
	}
	left, err := s.Router.Netlink().LinkByName(lab.Left)
	must(s.t, err)
	narrow := netlink.Route{LinkIndex: left.Attrs().Index, Dst: netlink.NewIPNet(net.ParseIP(behindTunnel)), MTU: 1300, MTULock: true}
	// The server forgets what it has learnt, so that it must find out again and again.
	must(s.t, errors.Join(s.Router.Netlink().RouteAdd(&narrow), s.Server.Sysctl("net.ipv4.route.mtu_expires", "1")))
	must(s.t, s.Server.AddAddress(lab.Edge, scanned+"/25"))
	s.firewall("ip daddr " + scanned + " tcp dport >= 500")
}

// firewall has the server drop what arrives and matches.
func (s *stage) firewall(match string) {
	s.mustRun(s.Server, s.command("nft", "add table ip lab; add chain ip lab in { type filter hook input priority 0; }; add rule ip lab in "+match+" drop"))
}

func behindFirewall(serve func(*run)) func(*run) {
	return func(r *run) {
		r.firewall(fmt.Sprintf("iifname %s tcp dport %d tcp flags == syn numgen inc mod 3 == 0", lab.Edge, r.port))
		serve(r)
	}
}

func python(role string) func(*run) {
	return func(r *run) {
		r.daemon(r.command("python3", "-c", incidentsScript, role, lab.ServerIP, fmt.Sprint(r.port)))
	}
}

// cubicServer has most hosts' congestion control, which fills any queue.
func cubicServer(r *run) {
	listener := r.listen(r.address())
	raw, err := listener.(syscall.Conn).SyscallConn()
	must(r.t, err)
	must(r.t, raw.Control(func(fd uintptr) { err = unix.SetsockoptString(int(fd), unix.IPPROTO_TCP, unix.TCP_CONGESTION, "cubic") }))
	must(r.t, err)
	r.serveHTTP(listener, backendProtocols(), nil)
}

func failToResolve(query []byte) []byte {
	query[2], query[3] = query[2]|0x80, 2
	return query
}

// deepQueue is a link of 4 Mbit/s toward the client, whose buffer holds 400 ms.
type deepQueue struct {
	mutex  sync.Mutex
	freeAt time.Time
}

func (q *deepQueue) isFull(p lab.Packet) bool {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return !p.Forward && time.Until(q.freeAt) > 400*time.Millisecond
}

func (q *deepQueue) wait(p lab.Packet) time.Duration {
	if p.Forward {
		return 0
	}
	q.mutex.Lock()
	defer q.mutex.Unlock()
	wait := max(0, time.Until(q.freeAt)) + time.Duration(len(p.Payload))*2*time.Microsecond
	q.freeAt = time.Now().Add(wait)
	return wait
}
