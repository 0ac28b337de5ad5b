package lab_test

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"slices"
	"testing"
	"time"

	"xdpquant/internal/lab"
	"xdpquant/internal/lab/labtest"
)

// datagrams returns the two ends of a UDP connection.
func datagrams(t *testing.T, network *lab.Network, host string) (client, server net.Conn) {
	must(t, network.Client.Do(func() (err error) {
		client, err = net.Dial("udp", net.JoinHostPort(host, "9000"))
		return err
	}))
	must(t, network.Server.Do(func() (err error) {
		server, err = net.DialUDP("udp", client.RemoteAddr().(*net.UDPAddr), client.LocalAddr().(*net.UDPAddr))
		return err
	}))
	t.Cleanup(func() { _, _ = client.Close(), server.Close() })
	deadline := time.Now().Add(time.Minute)
	must(t, errors.Join(client.SetDeadline(deadline), server.SetDeadline(deadline)))
	return client, server
}

func send(t *testing.T, conn net.Conn, numbers ...byte) {
	for _, number := range numbers {
		_, err := conn.Write([]byte{number})
		must(t, err)
	}
}

func receive(t *testing.T, conn net.Conn) byte {
	number := make([]byte, 1)
	_, err := conn.Read(number)
	must(t, err)
	return number[0]
}

func TestWiresDelayBothWays(t *testing.T) {
	for name, c := range map[string]struct {
		build func(testing.TB) *lab.Network
		want  time.Duration
	}{"direct": {labtest.Direct, 7 * ms}, "routed": {labtest.Routed, 10 * ms}} {
		network := c.build(t)
		network.ClientWire.Set(lab.Conditions{Delay: 3 * ms})
		network.ServerWire.Set(lab.Conditions{Delay: 7 * ms})
		for _, host := range []string{lab.ServerIP, lab.ServerIPv6} {
			client, server := datagrams(t, network, host)
			for _, ends := range [][2]net.Conn{{client, server}, {server, client}} {
				// A busy machine can make any packet late, but none early, and hardly all.
				fastest := time.Hour
				for try := 0; try < 10 || try < 300 && fastest > c.want+2*ms; try++ {
					start := time.Now()
					send(t, ends[0], 1)
					receive(t, ends[1])
					fastest = min(fastest, time.Since(start))
				}
				if fastest < c.want || fastest > c.want+2*ms {
					t.Errorf("%s, to %v: the fastest packet took %v, want %v", name, ends[0].RemoteAddr(), fastest, c.want)
				}
			}
		}
	}
}

// arrivals sends the numbers below 100 under some conditions, and returns those that arrive.
func arrivals(t *testing.T, conditions lab.Conditions) (arrived []byte) {
	const count = 100
	network := labtest.Direct(t)
	client, server := datagrams(t, network, lab.ServerIP)
	// What waits for ARP can be overtaken inside the sender.
	send(t, client, 0)
	receive(t, server)
	drop := conditions.Drop
	conditions.Drop = func(p lab.Packet) bool {
		if p.Payload[0] == count-1 {
			// The end marker meets a sound wire with no delay, and must not overtake.
			network.ClientWire.Set(lab.Conditions{})
		}
		return drop != nil && drop(p)
	}
	network.ClientWire.Set(conditions)
	for number := range byte(count + 1) {
		send(t, client, number)
	}
	for number := receive(t, server); number != count; number = receive(t, server) {
		arrived = append(arrived, number)
	}
	if !slices.IsSorted(arrived) {
		t.Errorf("out of order: %v", arrived)
	}
	return arrived
}

func TestWireLosesAndRepeatsAsAsked(t *testing.T) {
	oddQueries := func(p lab.Packet) bool {
		return p.Forward && p.TCP == nil && p.Src.Addr().String() == lab.ClientIP && p.Dst.Port() == 9000 && p.Payload[0]%2 == 1
	}
	for name, c := range map[string]struct {
		conditions  lab.Conditions
		least, most int
	}{
		"delay":      {lab.Conditions{Delay: 30 * ms}, 100, 100},
		"black hole": {lab.Conditions{Loss: 1}, 0, 0},
		"loss":       {lab.Conditions{Loss: 0.3}, 55, 85},
		"duplicates": {lab.Conditions{Duplicates: 0.3}, 115, 145},
		"predicate":  {lab.Conditions{Drop: oddQueries}, 50, 50},
	} {
		got := arrivals(t, c.conditions)
		if len(got) < c.least || len(got) > c.most {
			t.Errorf("%s: %d of 100 arrived, want %d to %d", name, len(got), c.least, c.most)
		}
		if again := arrivals(t, c.conditions); !slices.Equal(got, again) {
			t.Errorf("%s: one seed gave %v, and then %v", name, got, again)
		}
	}
}

func TestTCPCrossesBadWiresWhole(t *testing.T) {
	network := labtest.Routed(t)
	network.ClientWire.Set(lab.Conditions{Delay: ms, Loss: 0.01})
	network.ServerWire.Set(lab.Conditions{Delay: ms, Duplicates: 0.01})
	var listener net.Listener
	var client net.Conn
	must(t, network.Server.Do(func() (err error) {
		listener, err = net.Listen("tcp", ":80")
		return err
	}))
	defer listener.Close()
	must(t, network.Client.Do(func() (err error) {
		client, err = net.DialTimeout("tcp", lab.ServerIP+":80", time.Minute)
		return err
	}))
	sent := make([]byte, 1<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(sent)
	written := make(chan error, 1)
	go func() {
		_, err := client.Write(sent)
		written <- errors.Join(err, client.Close())
	}()
	server, err := listener.Accept()
	must(t, err)
	defer server.Close()
	must(t, server.SetDeadline(time.Now().Add(time.Minute)))
	got, err := io.ReadAll(server)
	must(t, errors.Join(err, <-written))
	if resent := tcpCounter(t, network.Client, "RetransSegs"); !bytes.Equal(got, sent) || resent == 0 {
		t.Errorf("%d of %d bytes arrived after %d resends, want the same bytes and some resends", len(got), len(sent), resent)
	}
}
