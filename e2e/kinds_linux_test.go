package e2e

import (
	"slices"
	"testing"
	"time"

	"xdpquant/internal/lab"
	"xdpquant/internal/lab/labtest"
)

// dnsMessage asks for the root's address, or with a flag of 0x80 answers.
func dnsMessage(id, flags byte) []byte {
	return []byte{0, id, flags, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 1}
}

// mirrored has its middle on a third port of a hub, where both directions arrive.
func mirrored(t *testing.T) hosts {
	h, observer := inLine(t), labtest.Namespace(t)
	must(t, lab.Veth(h.middle, observer, "span0", edge))
	hub(t, h.middle, left, right, "span0")
	h.address(t, edge)
	h.middle = observer
	return h
}

func TestResponseShowsTheServersThought(t *testing.T) {
	t.Parallel()
	const requests, think = 8, 25 * ms
	for name, place := range map[string]func(*testing.T) (hosts, *lab.Namespace, []string){
		"client": func(t *testing.T) (hosts, *lab.Namespace, []string) {
			h := cabled(t)
			return h, h.client, []string{edge}
		},
		"server": func(t *testing.T) (hosts, *lab.Namespace, []string) {
			h := cabled(t)
			return h, h.server, []string{edge}
		},
		"router": func(t *testing.T) (hosts, *lab.Namespace, []string) {
			h := routed(t)
			return h, h.middle, []string{left}
		},
		"both sides of a router": func(t *testing.T) (hosts, *lab.Namespace, []string) {
			h := routed(t)
			return h, h.middle, []string{left, right}
		},
		"mirror": func(t *testing.T) (hosts, *lab.Namespace, []string) {
			h := mirrored(t)
			return h, h.middle, []string{edge, "--mirror"}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			h, observer, args := place(t)
			sh := newShell(t, observer)
			sh.attachTo(args[0], args[1:]...)
			reader := sh.stream()
			bounds := map[string][][2]time.Duration{}
			for network, port := range map[string]string{"tcp": "80", "udp": "53"} {
				client, server := h.connect(t, network, serverIP, port)
				for id := range byte(requests) {
					held, waited := exchange(t, client, server, dnsMessage(id, 0), dnsMessage(id, 0x80), think)
					bounds[network] = append(bounds[network], [2]time.Duration{held, waited})
				}
			}
			sh.run("detach")
			for network, bounds := range bounds {
				got := sh.latencies(reader, "response,"+network+","+clientIP+",")
				if !slices.EqualFunc(got, bounds, func(latency time.Duration, b [2]time.Duration) bool { return b[0] <= latency && latency <= b[1] }) {
					t.Errorf("%s: got %v, want them within %v", network, got, bounds)
				}
			}
			if name == "mirror" && len(sh.latencies(reader, "rtt,tcp,"+serverIP+",")) < requests/2 {
				t.Errorf("the mirror shows too few round trips:\n%s", &reader.stdout)
			}
		})
	}
}

func TestTimestampsTimeADownload(t *testing.T) {
	network := labtest.Lab(t)
	plain, timestamps := newShell(t, network.Far), newShell(t, network.Far)
	plain.attach("--hook", "tc")
	timestamps.attach("--hook", "tc", "--kind", "rtt-ts")
	download := lab.Flow{Path: lab.Path{Delay: 10 * ms}, Writes: 2000, Interval: ms / 4}
	truths, err := network.Run(t.Context(), download)
	must(t, err)

	wantText(t, plain.expect(0, plain.start("top")).stderr.String(), "--kind rtt-ts")
	// The sender's pause until its next write is part of the sample.
	measured := timestamps.top(truths[0].Key.Reverse().String())[0]
	wantMedian(t, measured, truths[0].Delays, 0.4, 4*ms)
	if median := time.Duration(measured.Quantiles[0].Value); median < download.Path.Delay {
		t.Errorf("the median of %v is below the line's delay", median)
	}
}
