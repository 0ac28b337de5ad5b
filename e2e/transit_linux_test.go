package e2e

import (
	"errors"
	"net"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"xdpquant/internal/lab"
	"xdpquant/internal/lab/labtest"
)

// flood sends twice what the bottleneck carries, so that its queue stays full.
func flood(t *testing.T, client net.Conn, identical bool) {
	payload, start := make([]byte, 1000), time.Now()
	for i := range 1600 {
		time.Sleep(time.Until(start.Add(time.Duration(i) * ms / 2)))
		if !identical {
			payload[0], payload[1] = byte(i), byte(i>>8)
		}
		_, err := client.Write(payload)
		must(t, err)
	}
}

func TestTransitShowsTheQueue(t *testing.T) {
	labtest.RequireBTF(t)
	for _, c := range []struct {
		name, network string
		build         func(*testing.T) hosts
		identical     bool
	}{
		{"router,UDP", "udp", routed, false},
		{"router,identical UDP", "udp", routed, true},
		{"router,merged TCP", "tcp", routed, false},
		{"bridge,UDP", "udp", bridged, false},
		{"bridge,merged TCP", "tcp", bridged, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			h := c.build(t)
			arrived, departed := wiretap(t, h.middle, left), wiretap(t, h.middle, right)
			sh := newShell(t, h.middle)
			sh.attachTo(left, right, "--kind", "transit", "--sample", "1")
			var client, server net.Conn
			if c.network == "udp" {
				throttle(t, h.middle, right, 1e6, 2000, 40_000)
				client, _ = h.connect(t, "udp", serverIP, "9000")
				flood(t, client, c.identical)
			} else {
				// The sender's device cuts its packets, and GRO merges them again.
				setOffload(t, h.client, edge, unix.ETHTOOL_STSO, 0)
				setOffload(t, h.middle, left, unix.ETHTOOL_SGRO, 1)
				// A fixed window keeps the queue steady.
				must(t, h.server.Sysctl("net.ipv4.tcp_rmem", "4096 262144 262144"))
				throttle(t, h.middle, right, 5e6, 2000, 1e6)
				client, server = h.connect(t, "tcp", serverIP, "9000")
				exchange(t, client, server, make([]byte, 4e6), []byte{0}, 0)
			}
			time.Sleep(60 * ms) // the queue empties
			measured := sh.rowOf(client, "transit")
			arrivals := arrived()
			truth := transits(arrivals, departed())
			if c.network == "tcp" && !slices.ContainsFunc(arrivals, func(p packet) bool { return p.ip.Length > 1500 }) {
				t.Error("GRO merged nothing, so this shows nothing")
			}
			if c.network == "udp" && len(truth) >= len(arrivals) {
				t.Error("nothing was dropped, so this shows nothing")
			}
			wantMedian(t, measured, truth, 0, truth.Quantile(0.5)/10)
		})
	}
}

func TestTransitIgnoresOtherNamespaces(t *testing.T) {
	labtest.RequireBTF(t)
	t.Parallel()
	h, next := newHosts(t), labtest.Namespace(t)
	must(t, errors.Join(lab.Veth(h.client, h.middle, edge, left), lab.Veth(next, h.server, right, edge), lab.Veth(h.middle, next, right, left)))
	hub(t, h.middle, left, right)
	hub(t, next, left, right)
	h.address(t, edge)
	if ours, theirs := device(t, h.middle, left).Attrs().Index, device(t, next, right).Attrs().Index; ours != theirs {
		t.Fatalf("the indexes are %d and %d, so this shows nothing", ours, theirs)
	}
	sh := newShell(t, h.middle)
	sh.attachTo(left, "lo", "--kind", "transit")
	client, server := h.connect(t, "udp", serverIP, "9000")
	exchange(t, client, server, []byte("request"), []byte("answer"), 0)
	if counters := sh.status().Counters; counters.Stamps == 0 || counters.Records != 0 {
		t.Errorf("got %+v, want timings that start and never stop", counters)
	}
}
