package main

import (
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"xdpquant/internal/capture/capturetest"
	"xdpquant/internal/capture/pcapfile"
	"xdpquant/internal/flow"
	"xdpquant/internal/overview"
	"xdpquant/internal/query"
	"xdpquant/internal/wiretest"
)

// tenMinutes has twenty healthy services, some far and some steadily slow. Each second, incident may add more.
func tenMinutes(t *testing.T, seed uint64, path string, incident func(s *simulated)) {
	const ms = time.Millisecond
	s := newSimulated(t, seed)
	for ; s.elapsed < 10*time.Minute+30*time.Second; s.elapsed += time.Second {
		for service := range 20 {
			for range 1 + service%3 {
				s.request(service, []time.Duration{ms, 20 * ms, 300 * ms}[service%3], s.around([]time.Duration{ms, 10 * ms, 50 * ms, 2000 * ms}[service%4]), flow.Answered)
			}
		}
		incident(s)
	}
	s.save(t, path)
}

func findingsOf(o overview.Overview) map[string]string {
	found := map[string]string{}
	for _, row := range o.Rows {
		if len(row.Findings) > 0 {
			found[row.Key] = fmt.Sprint(row.Findings)
		}
	}
	return found
}

func TestEachIncidentComesFirstAndHealthGivesNoFinding(t *testing.T) {
	const ms, troubled = time.Millisecond, 99
	t.Chdir(t.TempDir())
	oneIn := func(s *simulated, n int, extra time.Duration) time.Duration {
		return map[bool]time.Duration{true: extra}[s.IntN(n) == 0]
	}
	for want, incident := range map[string]func(*simulated){
		"":               func(*simulated) {},
		"[slow-server]":  func(s *simulated) { s.request(troubled, 20*ms, 5*ms+oneIn(s, 25, time.Second), flow.Answered) },
		"[slow-network]": func(s *simulated) { s.request(troubled, 20*ms+oneIn(s, 5, 400*ms), 5*ms, flow.Answered) },
		"[unanswered]":   func(s *simulated) { s.request(troubled, 20*ms, time.Second, flow.Unanswered) },
		"[slower]": func(s *simulated) {
			s.request(troubled, ms, s.around(map[bool]time.Duration{false: 10 * ms, true: 60 * ms}[s.elapsed > 9*time.Minute+30*time.Second]), flow.Answered)
		},
	} {
		for seed := range uint64(2) {
			tenMinutes(t, seed, "host.xq", incident)
			got := answerOf[overview.Overview](t, "overview host.xq -n 1")
			if wanted := map[string]string{"tcp 198.51.100.99:443": want}; want == "" && got.Troubled > 0 || want != "" && !reflect.DeepEqual(findingsOf(got), wanted) {
				t.Errorf("seed %d: want %q alone, got %v", seed, want, findingsOf(got))
			}
		}
	}
}

func TestTheOverviewFitsAndKeepsNamesText(t *testing.T) {
	t.Chdir(t.TempDir())
	tenMinutes(t, 1, "a.xq", func(s *simulated) { s.request(99, time.Millisecond, time.Second, flow.Unanswered) })
	tenMinutes(t, 2, "b.xq", func(*simulated) {})
	if err := os.WriteFile("names", []byte("198.51.100.99:443 =payments \u202e"+strings.Repeat("very ", 20)+"long\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	got := xdpquant(t, "overview a.xq b.xq --names names")
	got.want(t, exitSuccess, "  ! unanswered: 100% of requests got no answer\n", "Trouble in 1 of 21 services")
	for line := range strings.Lines(got.stdout) {
		if len(line) > 81 || strings.Contains(line, "\u202e") {
			t.Errorf("too wide, or not plain: %q", line)
		}
	}
	rows, err := csv.NewReader(strings.NewReader(xdpquant(t, "overview a.xq --names names --format csv --only 198.51.100.99").stdout)).ReadAll()
	if err != nil || len(rows) != 2 || !strings.HasPrefix(rows[1][1], "'=payments") || rows[1][4] != "unanswered" {
		t.Errorf("%q, %v", rows, err)
	}
	xdpquant(t, "overview a.xq --by host").want(t, exitFailure, "", "has no response by host")
	xdpquant(t, "overview a.xq --only https").want(t, exitUsage, "", "--only cannot use")
}

func TestSlowSetsTheLimitByItemOrName(t *testing.T) {
	t.Chdir(t.TempDir())
	tenMinutes(t, 1, "a.xq", func(s *simulated) {
		s.request(99, time.Millisecond, time.Duration(1+999*(s.IntN(25)/24))*time.Millisecond, flow.Answered)
	})
	if err := os.WriteFile("names", []byte("198.51.100.3 reports\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	// The fourth service always takes 2 s, and is among the lightest.
	got := answerOf[overview.Overview](t, "overview a.xq -n 1 --names names --slow reports=1s --slow 198.51.100.99:443=never")
	if want := map[string]string{"tcp 198.51.100.3:443": "[slow-server]"}; !reflect.DeepEqual(findingsOf(got), want) || got.Troubled != 1 {
		t.Errorf("got %v", findingsOf(got))
	}
	xdpquant(t, "overview a.xq --slow 198.51.100.3=1s").want(t, exitSuccess, "and --slow allows 1.00s", "Trouble in 2 of 21")
	xdpquant(t, "overview a.xq --slow reports=1s").want(t, exitSuccess, "SERVICE", "--slow matches no row with reports")
	xdpquant(t, "overview a.xq --slow 443").want(t, exitUsage, "", "write ITEM=TIME")
	xdpquant(t, "analyze a.xq --slow 443=1s").want(t, exitUsage, "", "add --overview")
}

func TestAScanIsOneLine(t *testing.T) {
	var frames []pcapfile.Frame
	add := func(key flow.Key, segment wiretest.Segment) {
		frames = append(frames, capturetest.Ethernet(time.Duration(len(frames))*time.Millisecond, wiretest.TCP(key, segment)))
	}
	for probe := range uint16(3 * 200) {
		key := wiretest.Key(flow.TCP, fmt.Sprint("192.0.2.1:", 40000+probe), fmt.Sprint("192.0.2.9:", 1000+probe%200))
		add(key, wiretest.Segment{Seq: uint32(probe), Flags: wiretest.SYN})
		add(key.Reverse(), wiretest.Segment{Ack: uint32(probe) + 1, Flags: wiretest.RST | wiretest.ACK})
	}
	web := wiretest.Key(flow.TCP, "192.0.2.1:50000", "192.0.2.9:80")
	add(web, wiretest.Segment{Seq: 1, Ack: 1, Flags: wiretest.ACK | wiretest.PSH, Payload: 100})
	add(web.Reverse(), wiretest.Segment{Seq: 1, Ack: 101, Flags: wiretest.ACK | wiretest.PSH, Payload: 100})
	path := filepath.Join(t.TempDir(), "scan.pcap")
	if err := os.WriteFile(path, capturetest.Pcap(t, frames), 0o600); err != nil {
		t.Fatal(err)
	}
	got := xdpquant(t, "analyze --overview --server-port 80 "+path)
	got.want(t, exitSuccess, "\n192.0.2.9: 200 ports never answered, as in a scan (600 in all)\n", "No finding among 1 service.\n")
	if lines := strings.Split(got.stdout, "\n"); len(lines) != 5 || !strings.HasPrefix(lines[2], "tcp 192.0.2.9:80 ") {
		t.Errorf("got %q", lines)
	}
}

func sharedFile(t *testing.T, variable, name string) string {
	if os.Getenv(variable) == "" {
		t.Skip("needs " + variable)
	}
	return filepath.Join(os.Getenv(variable), name)
}

func TestTheFindingsOfCaptures(t *testing.T) {
	// In the first three, tshark shows 10 retransmissions among 29 segments, 56 among 996, and 9 pings with no reply.
	// In the fourth, it shows 158 of 500 connections that took a second or more to open.
	want := map[string]map[string]string{
		"pppoe-qinq-tcp.pcap":        {"tcp 2.2.2.2:443": "[lossy]"},
		"tcp-sack-loss.pcap":         {"tcp 65.54.95.206:80": "[lossy]"},
		"web-mixed-no-ts.pcap":       {"icmp 1.2.3.4": "[unanswered]"},
		"tcp-500-flows.pcap.gz":      {"tcp 127.0.0.1:7000": "[slow-connect]"},
		"dns-dead-resolver.pcap":     {"udp 198.18.0.3:53": "[unanswered]", "udp 198.18.0.4:53": "[unanswered]"},
		"high-port.pcap":             {"tcp 198.18.0.2:61616": "[refused]"},
		"https-client-gives-up.pcap": {"tcp 198.18.7.2:8009": "[unanswered]"},
		"slow-answers.pcap":          {"tcp 198.18.0.2:8080": "[slow-server]"},
	}
	public, _ := filepath.Glob(sharedFile(t, "XDPQUANT_CAPTURES", "*.pcap*"))
	cases, _ := filepath.Glob(sharedFile(t, "XDPQUANT_CASES", "traffic/*.pcap"))
	if len(public) == 0 || len(cases) == 0 {
		t.Fatal("the folders have no captures")
	}
	for _, path := range append(public, cases...) {
		if got := findingsOf(answerOf[overview.Overview](t, "analyze --overview "+path)); fmt.Sprint(got) != fmt.Sprint(want[filepath.Base(path)]) {
			t.Errorf("%s: %v", filepath.Base(path), got)
		}
	}
}

func TestNamesJoinFlowsBeforeTheSummaryAndTravelInSnapshots(t *testing.T) {
	useOwnSocket(t)
	const long = "a name that is too long for the room in a key"
	for name, line := range map[string]string{"short": "192.0.2.0/24:443 payments", "long": "192.0.2.9 " + long} {
		if err := os.WriteFile(name, []byte(line), 0o600); err != nil {
			t.Fatal(err)
		}
		xdpquant(t, "attach eth0 --duration 1s --by name,service --names "+name+" --save "+name+".xq").want(t, exitSuccess, "NAME", "")
	}
	flows := answerOf[query.Result](t, "top short.xq short.xq long.xq --by name").Flows
	if len(flows) != 2 || flows[0].Key != "payments" || flows[0].Count != 6 || !strings.HasPrefix(flows[1].Key, long[:25]+"~") {
		t.Errorf("by name: %+v", flows)
	}
	if row := answerOf[query.Result](t, "top long.xq --by service").Flows[0]; row.Name != long {
		t.Errorf("the snapshot names the service %q", row.Name)
	}
	xdpquant(t, "top short.xq --by service").want(t, exitSuccess, "payments", "")
	xdpquant(t, "top short.xq --by service --except 443").want(t, exitSuccess, "SERVICE", "leave none")
	xdpquant(t, "attach eth0 --by name").want(t, exitUsage, "", "add --names")
	xdpquant(t, "top --names short.xq").want(t, exitFailure, "", "short.xq: line 1")
}

func TestFiltersOnCapturesApplyToWholeFlows(t *testing.T) {
	path := sharedFile(t, "XDPQUANT_CASES", "traffic/dns-dead-resolver.pcap")
	if flows := answerOf[query.Result](t, "analyze --kind response --by host --only 198.18.0.0/24:53 --except 198.18.0.3,198.18.0.4 "+path).Flows; len(flows) != 1 || flows[0].Count != 30 {
		t.Errorf("got %+v", flows)
	}
	if rows := strings.Count(xdpquant(t, "samples --only 198.18.0.2 "+path).stdout, "\n") - 1; rows != 30 {
		t.Errorf("samples prints %d rows", rows)
	}
}

func TestTopPointsToOverviewWhenItListsOnlyConnections(t *testing.T) {
	path, hint := sharedFile(t, "XDPQUANT_CASES", "traffic/slow-answers.pcap"), "'xdpquant overview' shows their services"
	xdpquant(t, "analyze "+path).want(t, exitSuccess, "FLOW", hint)
	if strings.Contains(xdpquant(t, "analyze --by service "+path).stderr, hint) {
		t.Error("a table of services points to the overview too")
	}
}
