package matrix

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"time"
)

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

// rarelyFail asks for the broken page once in 200 times.
func rarelyFail(r *run) {
	broken := rand.New(rand.NewPCG(1, 2)).IntN(200)
	r.every(tick, func(n int) {
		path := map[bool]string{false: "/", true: "/broken"}[n%200 == broken]
		r.call("", patience, func(c call) error { return c.ask("GET " + path + " HTTP/1.1\r\nHost: matrix\r\n\r\n") })
	})
}

// hangAtLast asks for work that never ends in the last seconds, and stays connected while it is judged.
func hangAtLast(r *run) {
	end, _ := r.until.Deadline()
	r.every(tick/2, func(int) {
		if time.Until(end) > 4*time.Second {
			r.call("", patience, get(0))
		} else if conn, err := r.dial(); err == nil {
			r.t.Cleanup(func() { conn.Close() })
			_, _ = fmt.Fprintf(conn, "GET %s HTTP/1.1\r\nHost: matrix\r\n\r\n", target(time.Minute, 0))
		}
	})
}
