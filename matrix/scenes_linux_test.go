package matrix

import (
	"bufio"
	"context"
	"crypto/tls"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/netip"
	"strings"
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
	var requests sync.Mutex
	random := rand.New(rand.NewPCG(1, 2))
	rarelyFail := func(r *run) {
		visits(tick, func(c call) error {
			requests.Lock()
			path := map[bool]string{false: "/", true: "/broken"}[random.IntN(200) == 0]
			requests.Unlock()
			return c.ask("GET " + path + " HTTP/1.1\r\nHost: matrix\r\n\r\n")
		})(r)
	}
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

// call is one connection of a client, which may fail.
type call struct {
	*run
	*net.TCPConn
	answers *bufio.Reader
}

func (r *run) call(source string, patience time.Duration, talk func(call) error) {
	deadline := time.Now().Add(patience)
	dialer := net.Dialer{Deadline: deadline, LocalAddr: &net.TCPAddr{IP: net.ParseIP(source)}}
	if conn, err := r.Client.Dial(r.t.Context(), dialer, "tcp", r.address()); err == nil {
		defer conn.Close()
		_ = conn.SetDeadline(deadline)
		_ = talk(call{r, conn.(*net.TCPConn), bufio.NewReader(conn)})
	}
}

// every starts something at each interval, and waits for all of it.
func (r *run) every(interval time.Duration, do func(n int)) {
	var all sync.WaitGroup
	for n := 0; r.until.Err() == nil; n++ {
		all.Go(func() { do(n) })
		time.Sleep(interval)
	}
	all.Wait()
}

// visits open a connection each.
func visits(interval time.Duration, talk func(call) error) func(*run) {
	return func(r *run) { r.every(interval, func(int) { r.call(r.source, patience, talk) }) }
}

func from(source string, ask func(*run)) func(*run) {
	return func(r *run) {
		r.source = source
		ask(r)
	}
}

func inBursts(talk func(call) error) func(*run) {
	return func(r *run) {
		r.every(time.Second, func(int) {
			var burst sync.WaitGroup
			for range 30 {
				burst.Go(func() { r.call("", 3*patience, talk) })
			}
			burst.Wait()
		})
	}
}

// keptUp has so many connections talk over and over.
func keptUp(connections int, talk func(call) error) func(*run) {
	return func(r *run) {
		r.clients = connections
		r.eachClient(func(int) error {
			end, _ := r.until.Deadline()
			r.call("", time.Until(end), func(c call) (err error) {
				for ; err == nil; time.Sleep(10 * time.Millisecond) {
					err = talk(c)
				}
				return err
			})
			return nil
		})
	}
}

// crowd has a client that is behind a black hole, and one that pauses.
func crowd(r *run) {
	address := func(n int) string {
		return netip.AddrFrom4([4]byte{192, 0, 2, netip.MustParseAddr(firstOfMany).As4()[3] + byte(n)}).String()
	}
	var pausing sync.WaitGroup
	pausing.Go(func() { r.call(address(1), incidentsLast, download(patience)) })
	r.every(tick, func(n int) { r.call(address(n%manyClients), patience, get(largeAnswer/4)) })
	pausing.Wait()
}

// scan tries closed ports and firewalled ones, and visits the one that is open.
func scan(r *run) {
	r.every(tick/2, func(n int) {
		if _, _ = r.Client.Dial(r.t.Context(), net.Dialer{Timeout: patience}, "tcp", fmt.Sprintf("%s:%d", scanned, 1+n)); n%10 == 0 {
			r.call("", patience, get(0))
		}
	})
}

func lookUps(r *run) {
	resolver := net.Resolver{PreferGo: true, Dial: func(ctx context.Context, _, _ string) (net.Conn, error) {
		r.errors.Add(1)
		return r.Dial(ctx, "udp", r.address())
	}}
	r.every(2*tick, func(n int) { _, _ = resolver.LookupIP(r.t.Context(), "ip4", fmt.Sprintf("host%d.example.", n)) })
}

func (c call) send(writes ...string) (*http.Response, error) {
	for _, text := range writes {
		if _, err := io.WriteString(c, text); err != nil {
			return nil, err
		}
	}
	return http.ReadResponse(c.answers, nil)
}

func (c call) ask(writes ...string) error {
	response, err := c.send(writes...)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusInternalServerError {
		c.errors.Add(1)
	}
	_, err = io.Copy(io.Discard, response.Body)
	return err
}

func head(method string, answer, body int) string {
	return fmt.Sprintf("%s %s HTTP/1.1\r\nHost: matrix\r\nContent-Length: %d\r\n\r\n", method, target(0, answer), body)
}

func get(size int) func(call) error { return func(c call) error { return c.ask(head("GET", size, 0)) } }

// post writes its head and its body apart.
func post(size int, noDelay bool) func(call) error {
	return func(c call) error {
		return errors.Join(c.SetNoDelay(noDelay), c.ask(head("POST", 0, size), strings.Repeat("x", size)))
	}
}

// shakeHands has a hello with a post-quantum key share, which takes two segments.
func shakeHands(c call) error { return tls.Client(c, c.clientTLS()).Handshake() }

func pour(c call) error {
	_, err := c.Write(make([]byte, 1<<16))
	return err
}

// download reads slower than the path, and pauses now and then.
func download(pause time.Duration) func(call) error {
	return func(c call) error {
		response, err := c.send(head("GET", endless, 0))
		if err != nil {
			return err
		}
		defer response.Body.Close()
		for n := 1; err == nil; n++ {
			_, err = io.CopyN(io.Discard, response.Body, 1<<14)
			if time.Sleep(20 * time.Millisecond); n%20 == 0 {
				time.Sleep(pause)
			}
		}
		return err
	}
}

// typeLine has Nagle's algorithm on, as telnet has, and now and then a key that repeats fast.
func typeLine(c call) error {
	err := c.SetNoDelay(false)
	for i, key := range "ls -lllll /tmp\n" {
		if _, err = c.Write([]byte{byte(key)}); err != nil {
			break
		}
		time.Sleep(time.Duration(15+i%3*60) * time.Millisecond)
	}
	_, readErr := c.answers.ReadString('$')
	return errors.Join(err, readErr)
}
