package e2e

import (
	"slices"
	"testing"
)

func TestOnlyAndExceptApplyInTheKernel(t *testing.T) {
	t.Parallel()
	const requests = 20
	h := cabled(t)
	sh := newShell(t, h.client)
	sh.attachTo(edge, "--kind", "response", "--only", "80,2001:db8::/64", "--except", "[2001:db8::2]:82")
	var want []string
	for _, c := range []struct {
		host, port string
		passes     bool
	}{{serverIP, "80", true}, {serverIP, "81", false}, {serverIPv6, "81", true}, {serverIPv6, "82", false}} {
		client, server := h.connect(t, "tcp", c.host, c.port)
		for range requests {
			exchange(t, client, server, make([]byte, 100), make([]byte, 100), 0)
		}
		if c.passes {
			want = append(want, "tcp "+client.LocalAddr().String()+" > "+client.RemoteAddr().String())
		}
	}
	for _, found := range sh.top(want...) {
		if found.Count != requests {
			t.Errorf("%s counts %g, want %d", found.Key, found.Count, requests)
		}
	}
	// A connection's SYN takes a timing too.
	status := sh.status()
	if most := uint64(len(want) * (requests + 1)); status.Counters.Stamps > most || !slices.Equal(status.Only, []string{"80", "2001:db8::/64"}) {
		t.Errorf("status %+v, want the list, and %d timings at most", status, most)
	}
	wantText(t, sh.run("status"), "only 80,2001:db8::/64", "except [2001:db8::2]:82")
}
