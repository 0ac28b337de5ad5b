package host

import (
	"context"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"
)

func TestNeighboursAreAskedAsideAndRemembered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server, client := netip.MustParseAddrPort("192.0.2.9:6379"), netip.MustParseAddrPort("192.0.2.1:40000")
		asked, complete := map[netip.AddrPort]int{}, false
		n := neighbours{find: func(_ context.Context, ends []netip.AddrPort) (listens []bool, _ bool) {
			for _, end := range ends {
				asked[end]++
				listens = append(listens, end == server)
			}
			return listens, complete
		}}
		expect := func(when string, listens bool, ofServer, ofClient int) {
			t.Helper()
			n.age()
			if n.listens(server) != listens || n.listens(client) {
				t.Errorf("%s: want the server to listen = %t, and never the client", when, listens)
			}
			if time.Sleep(3 * askEvery); asked[server] != ofServer || asked[client] != ofClient {
				t.Errorf("%s: asked %v, want %d and %d times", when, asked, ofServer, ofClient)
			}
		}
		expect("at first", false, 1, 1)
		complete = true
		expect("after a look-up that ran out of time", true, 1, 2)
		expect("after a whole one", true, 1, 2)
		time.Sleep(neighboursFor)
		expect("a minute later", false, 2, 3)
	})
}
