package e2e

import (
	"errors"
	"io"
	"net"
	"testing"
	"time"
)

// connect returns both ends of a connection that stays open until the test ends.
func (h hosts) connect(t *testing.T, network, host, port string) (client, server net.Conn) {
	address := net.JoinHostPort(host, port)
	var listener net.Listener
	if network == "tcp" {
		must(t, h.server.Do(func() (err error) {
			var config net.ListenConfig
			config.SetMultipathTCP(false)
			listener, err = config.Listen(t.Context(), network, address)
			return err
		}))
		defer listener.Close()
	}
	must(t, h.client.Do(func() (err error) {
		client, err = net.DialTimeout(network, address, patience)
		return err
	}))
	must(t, h.server.Do(func() (err error) {
		if listener != nil {
			server, err = listener.Accept()
		} else {
			server, err = net.DialUDP(network, client.RemoteAddr().(*net.UDPAddr), client.LocalAddr().(*net.UDPAddr))
		}
		return err
	}))
	t.Cleanup(func() { _, _ = client.Close(), server.Close() })
	deadline := time.Now().Add(patience)
	must(t, errors.Join(client.SetDeadline(deadline), server.SetDeadline(deadline)))
	return client, server
}

// exchange sends a request and, after some thought, its answer. It returns how
// long the server held the request, and how long the client waited.
func exchange(t *testing.T, client, server net.Conn, request, answer []byte, think time.Duration) (held, waited time.Duration) {
	t.Helper()
	start, sent := time.Now(), make(chan error, 1)
	go func() {
		_, err := client.Write(request)
		sent <- err
	}()
	_, err := io.ReadFull(server, make([]byte, len(request)))
	must(t, errors.Join(err, <-sent))
	received := time.Now()
	time.Sleep(think)
	held = time.Since(received)
	_, err = server.Write(answer)
	must(t, err)
	_, err = io.ReadFull(client, make([]byte, len(answer)))
	must(t, err)
	return held, time.Since(start)
}
