package matrix

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"xdpquant/internal/lab"
)

const (
	roundTrip = 20 * time.Millisecond
	lifetime  = 5 * time.Minute
	firstPort = 7001
)

// stage is a network, and the files that its programs share.
type stage struct {
	*lab.Network
	t                   *testing.T
	dir                 string
	certificate, secret string
	identity            tls.Certificate
	daemons             []*exec.Cmd
	// lasts bounds each process.
	lasts time.Duration
}

func newStage(t *testing.T, network *lab.Network) *stage {
	if network.ClientWire != nil {
		network.ClientWire.Set(lab.Conditions{Delay: roundTrip / 2})
	}
	s := &stage{Network: network, t: t, dir: t.TempDir(), lasts: lifetime}
	// Some servers give up root.
	must(t, errors.Join(os.Chmod(filepath.Dir(s.dir), 0o755), os.Chmod(s.dir, 0o755)))
	s.certificate, s.secret = s.path("certificate.pem"), s.path("key.pem")
	s.mustRun(s.Server, s.command("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
		"-subj", "/CN=matrix", "-addext", "subjectAltName=IP:"+lab.ServerIP, "-keyout", s.secret, "-out", s.certificate))
	var err error
	s.identity, err = tls.LoadX509KeyPair(s.certificate, s.secret)
	must(t, err)
	s.serveHTTP(s.listen(backend), backendProtocols(), nil)
	s.serveDatagrams(fmt.Sprintf("%s:%d", lab.ServerIP, echoPort), func(datagram []byte) []byte { return datagram })
	return s
}

// open starts each pairing's server on a port of its own.
func (s *stage) open(pairings []pairing) (runs []*run) {
	for i, p := range pairings {
		r := &run{stage: s, pairing: p, port: cmp.Or(wellKnownPorts[p.name], firstPort+i), clients: 8, requests: 75, together: 1}
		r.serve(r)
		runs = append(runs, r)
	}
	for _, r := range runs {
		s.await(r.name+" to listen", func() bool {
			// From the server's own namespace, so that no observer sees it.
			conn, err := s.dialFrom(s.Server, r.address())
			return err == nil && conn.Close() == nil
		})
	}
	return runs
}

func (s *stage) await(what string, holds func() bool) {
	for deadline := time.Now().Add(90 * time.Second); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.t.Fatal("waited in vain for ", what)
		}
	}
}

func (s *stage) path(name string) string { return filepath.Join(s.dir, name) }

func (s *stage) write(name, format string, args ...any) string {
	if err := os.WriteFile(s.path(name), fmt.Appendf(nil, format, args...), 0o644); err != nil {
		s.t.Error(err)
	}
	return s.path(name)
}

// command is asked to end with the test, so that it takes its children along.
func (s *stage) command(name string, args ...string) *exec.Cmd {
	if _, err := exec.LookPath(name); err != nil {
		s.t.Errorf("%v; scripts/matrix installs it", err)
	}
	ctx, cancel := context.WithTimeout(s.t.Context(), s.lasts)
	s.t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay, cmd.Dir, cmd.Stderr = 5*time.Second, s.dir, new(bytes.Buffer)
	// No proxy and no user's settings.
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + s.dir}
	return cmd
}

func finish(cmd *exec.Cmd) error {
	if err := cmd.Wait(); err != nil {
		return fmt.Errorf("%.200s: %w\n%s", cmd, err, cmd.Stderr)
	}
	return nil
}

func runIn(ns *lab.Namespace, cmd *exec.Cmd) error {
	if err := ns.Start(cmd); err != nil {
		return err
	}
	return finish(cmd)
}

func (s *stage) mustRun(ns *lab.Namespace, cmd *exec.Cmd) { must(s.t, runIn(ns, cmd)) }

// daemon runs at the server until the test ends.
func (s *stage) daemon(cmd *exec.Cmd) {
	must(s.t, s.Server.Start(cmd))
	s.daemons = append(s.daemons, cmd)
	s.t.Cleanup(func() {
		if err := finish(cmd); s.t.Failed() && err != nil && !errors.Is(err, context.Canceled) && !strings.Contains(err.Error(), "terminated") && !strings.Contains(err.Error(), "killed") {
			s.t.Log(err)
		}
	})
}

func (s *stage) listen(address string) (listener net.Listener) {
	must(s.t, s.Server.Do(func() (err error) {
		listener, err = net.Listen("tcp", address)
		return err
	}))
	s.t.Cleanup(func() { listener.Close() })
	return listener
}

// accept hands each connection to a goroutine.
func accept(listener net.Listener, handle func(net.Conn)) {
	for {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		go func() {
			defer conn.Close()
			handle(conn)
		}()
	}
}

func (s *stage) dialFrom(ns *lab.Namespace, address string) (net.Conn, error) {
	conn, err := ns.Dial(s.t.Context(), net.Dialer{Timeout: lifetime}, "tcp", address)
	if err != nil {
		return nil, err
	}
	return conn, conn.SetDeadline(time.Now().Add(lifetime))
}

func (s *stage) serverTLS() *tls.Config {
	return &tls.Config{Certificates: []tls.Certificate{s.identity}}
}
