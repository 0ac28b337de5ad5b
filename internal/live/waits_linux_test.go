package live

import (
	"context"
	"io"
	"net"
	"net/netip"
	"testing"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/sockdiag"
)

// ownSockets are those of the test's namespace, at one end only.
type ownSockets struct {
	diag     *sockdiag.Client
	atServer bool
}

func (s ownSockets) Listener(context.Context, netip.AddrPort) sockdiag.Socket {
	return sockdiag.Socket{}
}

func (s ownSockets) Connections(_ context.Context, service netip.AddrPort, take func(sockdiag.Socket)) {
	s.diag.Connections(service, func(socket sockdiag.Socket) {
		if (socket.Local == service) == s.atServer {
			take(socket)
		}
	})
}

const poolSize = 20

// pool has had so many exchanges on each connection that ACKs ride with the data. Then some clients ask once more.
func pool(t *testing.T, asking int, serverReads bool, answerBytes int) netip.AddrPort {
	check := func(_ int, err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(0, err)
	defer listener.Close()
	for i := range poolSize {
		client, err := net.Dial("tcp", listener.Addr().String())
		check(0, err)
		server, err := listener.Accept()
		check(0, err)
		t.Cleanup(func() { client.Close(); server.Close() })
		message, answer := make([]byte, 10), make([]byte, answerBytes)
		for range 200 {
			check(client.Write(message))
			check(server.Read(message))
			check(server.Write(answer))
			check(io.ReadFull(client, answer))
		}
		if i < asking {
			check(client.Write(message))
		}
		if i < asking && serverReads {
			check(server.Read(message))
		}
	}
	return listener.Addr().(*net.TCPAddr).AddrPort()
}

func TestTheKernelCountsTheRequestsOfAServiceThatHasStopped(t *testing.T) {
	diag, err := sockdiag.Open()
	if err != nil {
		t.Skip("needs sock_diag: ", err)
	}
	defer diag.Close()
	tests := []struct {
		name               string
		service            netip.AddrPort
		answersAll         bool
		atServer, atClient int
	}{
		{"frozen", pool(t, poolSize, false, 10), true, poolSize, poolSize},
		{"frozen after it has read", pool(t, poolSize, true, 10), true, poolSize, poolSize},
		{"idle after large answers, which are acknowledged at once", pool(t, 0, false, 150_000), true, 0, 0},
		{"idle", pool(t, 0, false, 10), true, 0, 0},
		{"idle, with a few blocking pops", pool(t, 3, true, 10), true, 0, 0},
		{"frozen, where not all is answered", pool(t, poolSize, false, 10), false, poolSize, 0},
	}
	time.Sleep(flow.Overdue + 100*time.Millisecond)
	for _, test := range tests {
		for atServer, want := range map[bool]int{true: test.atServer, false: test.atClient} {
			stop := flow.Standstill{Addr: flow.AddrFrom(test.service.Addr()), Port: test.service.Port(), LastAnswer: 1, Ago: time.Minute, AnswersAll: test.answersAll}
			pending := flow.Pending{Standstills: []flow.Standstill{stop}}
			if new(lookout).askSockets(t.Context(), ownSockets{diag, atServer}, &pending); len(pending.Waits) != want {
				t.Errorf("%s, at the server: %t: %d wait, want %d", test.name, atServer, len(pending.Waits), want)
			}
		}
	}
}
