package matrix

import (
	"bufio"
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"os/exec"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"xdpquant/internal/lab"
)

// How long a server works on a request.
const (
	usualWork = 30 * time.Millisecond
	slowWork  = 250 * time.Millisecond
	slowEvery = 25
)

// run is one pairing on a stage, and what its clients timed.
type run struct {
	*stage
	pairing
	port int
	// Each of the clients makes so many requests.
	clients, requests int
	// together is how many requests may share a segment, and so a draw.
	together int
	// The clients of a scene go on until that is done, from the source address if there is one, and count the server's errors.
	until  context.Context
	source string
	errors atomic.Int64

	mutex   sync.Mutex
	timings []timing
	// echoes are the round trips of the wire meanwhile.
	echoes lab.Durations
}

// timing runs from the end of a request to the first byte of its answer.
type timing struct {
	start  time.Time
	waited time.Duration
}

// work is what a client's nth request asks of the server.
func work(client, n int, usual time.Duration) time.Duration {
	if (n+7*client)%slowEvery == slowEvery-1 {
		return slowWork
	}
	return usual
}

func (r *run) address() string { return fmt.Sprintf("%s:%d", lab.ServerIP, r.port) }

func (r *run) dial() (net.Conn, error) { return r.dialFrom(r.Client, r.address()) }

func (r *run) clientTLS() *tls.Config {
	roots := x509.NewCertPool()
	roots.AddCert(r.identity.Leaf)
	return &tls.Config{RootCAs: roots, ServerName: lab.ServerIP}
}

func (r *run) record(start time.Time, waited time.Duration) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.timings = append(r.timings, timing{start, waited})
}

// recordLine takes a start since 1970 and a wait, both in seconds.
func (r *run) recordLine(line string) {
	var start, waited float64
	_, err := fmt.Sscan(line, &start, &waited)
	r.check(err)
	r.record(time.Unix(0, 0).Add(seconds(start)), seconds(waited))
}

func (r *run) time(request func() error) error {
	start := time.Now()
	err := request()
	r.record(start, time.Since(start))
	return err
}

// waitsSince returns the truth, sorted, for an observer that began at some time.
func (r *run) waitsSince(since time.Time) (waits lab.Durations) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	for _, timed := range r.timings {
		if timed.start.After(since) {
			waits = append(waits, timed.waited)
		}
	}
	slices.Sort(waits)
	return waits
}

func (r *run) check(err error) {
	if err != nil {
		r.t.Errorf("%s: %v", r.name, err)
	}
}

// eachClient runs the clients side by side, out of step.
func (r *run) eachClient(ask func(client int) error) {
	var all sync.WaitGroup
	for client := range r.clients {
		all.Go(func() { r.check(ask(client)) })
		time.Sleep(max(time.Millisecond, 100*time.Millisecond/time.Duration(r.clients)))
	}
	all.Wait()
}

// eachRequest stops at the first error.
func (r *run) eachRequest(client int, usual time.Duration, ask func(work time.Duration) error) error {
	for n := range r.requests {
		if err := ask(work(client, n, usual)); err != nil {
			return err
		}
	}
	return nil
}

// readLines runs a client, and passes on each line that it prints.
func (r *run) readLines(cmd *exec.Cmd, take func(line string)) error {
	output, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	if err := r.Client.Start(cmd); err != nil {
		return err
	}
	for lines := bufio.NewScanner(output); lines.Scan(); {
		take(lines.Text())
	}
	return finish(cmd)
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }
