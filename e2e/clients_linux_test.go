package e2e

import (
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"xdpquant/internal/api"
	"xdpquant/internal/lab/labtest"
	"xdpquant/internal/query"
)

// askAndNeverRead sends a request on the socket, and leaves the reply unread
// until the test ends.
func (s *shell) askAndNeverRead(route string) {
	conn, err := net.Dial("unix", s.socket)
	must(s.t, err)
	s.t.Cleanup(func() { conn.Close() })
	_, err = fmt.Fprintf(conn, "GET %s HTTP/1.1\r\nHost: xdpquant\r\n\r\n", route)
	must(s.t, err)
}

func TestFiftyClientsAndADeafOneLoseNoRecord(t *testing.T) {
	needSpeed(t, "sends 150,000 flows in four seconds")
	const clients, warmUp, moreThanTheRing, metrics = 50, 5000, 150_000, "127.0.0.1:9464"
	near := labtest.Namespace(t)
	load, sh := newFlood(t, near, true), newShell(t, near)
	sh.attachTo(floodDevice, "--kind", "rtt", "--sample", "1", "--metrics", metrics)
	load.send(warmUp, 0)
	// Each of these replies is larger than a socket's buffer.
	sh.askAndNeverRead("/v1/top?n=0&histogram=true")
	sh.askAndNeverRead("/v1/samples")

	var stop atomic.Bool
	var answers atomic.Int64
	var asking sync.WaitGroup
	keepAsking := func(ask func() error) {
		asking.Go(func() {
			for done := false; !done; done = stop.Load() {
				if err := ask(); err != nil {
					t.Error(err)
					return
				}
				answers.Add(1)
			}
		})
	}
	finish := func() {
		stop.Store(true)
		asking.Wait()
	}
	defer finish()
	for range clients {
		keepAsking(func() error {
			result, err := api.NewClient(api.Socket(sh.socket)).Top(t.Context(), query.Request{Limit: query.DefaultLimit})
			if err == nil && result.Samples == 0 {
				err = errors.New("a client got an empty answer")
			}
			return err
		})
	}
	load.send(moreThanTheRing, 4*time.Second)
	finish()

	top, counters := sh.answer(), sh.status().Counters
	t.Logf("%d answers; %+v", answers.Load(), counters)
	if counters.RingFull != 0 || top.Samples != counters.Records || top.Samples+counters.TableFull != uint64(load.sent) {
		t.Errorf("%d of %d flows reached the summary: %+v", top.Samples, load.sent, counters)
	}
	text, err := fetch(near, "http://"+metrics+"/metrics")
	must(t, err)
	wantText(t, text, fmt.Sprintf(`xdpquant_latency_seconds_count{by="service",key="tcp %s:80",kind="rtt"} %.0f`+"\n", floodServer, top.Total))
}

func TestOnlyTheSocketsGroupIsLetIn(t *testing.T) {
	t.Parallel()
	const user, group = 65534, 54321
	sh := newShell(t, cabled(t).client)
	// Only the socket's own mode may stand in the way.
	dir := filepath.Dir(sh.socket)
	must(t, errors.Join(os.Chmod(dir, 0o755), os.Chmod(filepath.Dir(dir), 0o755)))
	sh.attachTo(edge, "--socket-group", fmt.Sprint(group))
	as := func(command string, groups ...uint32) *process {
		return sh.startAs(syscall.Credential{Uid: user, Gid: user, Groups: groups}, nil, command)
	}
	for _, command := range []string{"top", "detach"} {
		wantText(t, sh.expect(1, as(command)).stderr.String(), "permission denied", "sudo", "--socket-group")
	}
	wantText(t, sh.expect(0, as("status", group)).stdout.String(), edge)
}
