package e2e

import (
	"encoding/csv"
	"net"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"xdpquant/internal/lab"
	"xdpquant/internal/lab/labtest"
)

// stream starts `samples`, and returns once it is subscribed.
func (s *shell) stream(flags ...string) *process {
	s.t.Helper()
	reader := s.start(append([]string{"samples"}, flags...)...)
	if !eventually(func() bool { return reader.stdout.String() != "" }) {
		s.t.Fatalf("samples printed no header\n%s", &reader.stderr)
	}
	return reader
}

// latencies waits for a stream to end, and returns those of the rows that have some cells.
func (s *shell) latencies(reader *process, cells string) (latencies []time.Duration) {
	s.t.Helper()
	rows, err := csv.NewReader(strings.NewReader(s.expect(0, reader).stdout.String())).ReadAll()
	must(s.t, err)
	for _, row := range rows[1:] {
		if strings.Contains(strings.Join(row, ","), cells) {
			nanoseconds, err := strconv.ParseInt(row[7], 10, 64)
			must(s.t, err)
			latencies = append(latencies, time.Duration(nanoseconds))
		}
	}
	return latencies
}

// rowOf returns the p50 and p90 of what a connection sends.
func (s *shell) rowOf(conn net.Conn, kind string) row {
	s.t.Helper()
	key := conn.LocalAddr().Network() + " " + conn.LocalAddr().String() + " > " + conn.RemoteAddr().String()
	var table struct{ Flows []row }
	s.decode(&table, "top", "--kind", kind, "-q", "0.5,0.9")
	for _, found := range table.Flows {
		if found.Key == key {
			return found
		}
	}
	s.t.Fatalf("top lists %+v, but not %s; %+v", table.Flows, key, s.status().Counters)
	return row{}
}

func TestSamplesStreamsUntilStopped(t *testing.T) {
	t.Parallel()
	network := labtest.Lab(t)
	sh := newShell(t, network.Near)
	sh.attach()
	wantText(t, sh.expect(1, sh.start("samples", "--kind", "transit")).stderr.String(), "--kind transit")
	interrupted, filtered := sh.stream(), sh.stream("--kind", "response")

	pipe, pipeInput, err := os.Pipe()
	must(t, err)
	head := sh.command("samples")
	head.Stdout = pipeInput
	must(t, network.Near.Start(head.Cmd))
	pipeInput.Close()
	_, err = pipe.Read(make([]byte, 1))
	must(t, err)
	pipe.Close()

	_, waited, err := network.Ping(false)
	must(t, err)
	const cells = ",rtt,icmp,192.0.2.1,0,192.0.2.2,0,"
	if !eventually(func() bool { return strings.Contains(interrupted.stdout.String(), cells) }) {
		t.Fatalf("the ping never came\n%s", &interrupted.stdout)
	}
	must(t, interrupted.Process.Signal(os.Interrupt))
	if got := sh.latencies(interrupted, cells); len(got) != 1 || got[0] < lab.EchoDelay || got[0] > waited {
		t.Errorf("got %v, want one echo of %v to %v", got, lab.EchoDelay, waited)
	}
	if head.exitCode(); head.stderr.String() != "" {
		t.Errorf("a closed pipe gave: %s", &head.stderr)
	}
	sh.run("detach")
	if got := sh.latencies(filtered, ""); len(got) != 0 {
		t.Errorf("--kind response let %v through", got)
	}
}
