package main

import (
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"xdpquant/internal/capture/capturetest"
	"xdpquant/internal/flow"
	"xdpquant/internal/overview"
	"xdpquant/internal/query"
)

// found is a row as a script would read it.
type found struct {
	Key, Toward        string
	Count              float64
	Unanswered, Resent float64
	Marks              []string
	Quantiles          []struct {
		Value   float64
		AtLeast bool `json:"at_least"`
	}
}

func analyzed(t *testing.T, path string, flags ...string) []found {
	t.Helper()
	if !slices.Contains(flags, "--by") {
		flags = append(flags, "--by", "service")
	}
	var result struct{ Flows []found }
	got := xdpquant(t, "analyze "+path+" --format json -q p50,p99 "+strings.Join(flags, " "))
	if err := json.Unmarshal([]byte(got.stdout), &result); err != nil {
		t.Fatalf("%v: %s", err, got.stderr)
	}
	return result.Flows
}

// The right values are those that the clients measured, and the delays that were injected.
func TestCapturesOfRealSoftware(t *testing.T) {
	type right struct {
		key               string
		count, unanswered float64
		p50, p99          float64 // in ms; zero is not checked, and a negative one is a lower bound
		marks             string
	}
	for command, rows := range map[string][]right{
		"tls-one-request-each --kind response":              {{":80", 15, 0, 221, 221, ""}, {":442", 15, 0, 221, 221, ""}, {":443", 15, 0, 221, 221, ""}, {":444", 15, 0, 221, 221, ""}},
		"grpc-unary --kind response":                        {{":8007", 51, 0, 101, 101, ""}},
		"h2-post --kind response":                           {{":8006", 35, 0, 101, 101, ""}},
		"expect-continue --kind response":                   {{":8081", 25, 0, 200, 200, ""}},
		"redis-stall --kind response --by flow":             {{":42476 > 198.18.0.2:6379", 299, 0, 0, 992, "overlapped"}},
		"websocket-push --kind response":                    {{":8765", 20, 0, 0, 0, "push"}, {":8080", 30, 0, 100, 0, ""}},
		"https-client-gives-up --kind response":             {{":8009", 91, 5, 101, -1000, ""}},
		"slow-answers --kind response":                      {{":8080", 100, 0, 0, 12_000, ""}},
		"slow-answers --kind response --timeout 5s":         {{":8080", 100, 10, 0, -5000, ""}},
		"dns-dead-resolver --kind response":                 {{".4:53", 10, 10, 0, 0, ""}, {".3:53", 48, 8, 20, 0, ""}, {".2:53", 30, 0, 20, 0, ""}},
		"dns-other-port --kind response --server-port 5353": {{":5353", 20, 0, 20, 0, ""}},
		"ack-rides-on-answer --kind network":                {{":8000", 1, 0, 20, 20, ""}, {":8030", 1, 0, 20, 20, ""}, {":8100", 1, 0, 20, 20, ""}},
		"router-both-sides":                                 {{":443", 62, 0, 100, 100, ""}, {":443 > clients", 62, 0, 20, 21, ""}},
		"container-bridge":                                  {{":5432", 102, 0, 20, 0, ""}},
		"high-port --kind response":                         {{":50051", 80, 0, 80, 0, ""}},
		"mirror-duplicates":                                 {{":8080", 102, 0, 20, 0, ""}},
	} {
		words := strings.Fields(command)
		all := analyzed(t, capturetest.Case(t, "traffic/"+words[0]+".pcap"), words[1:]...)
		for _, want := range rows {
			at := slices.IndexFunc(all, func(row found) bool { return strings.HasSuffix(row.Key, want.key) })
			if at < 0 {
				t.Errorf("%s: no %s in %+v", command, want.key, all)
				continue
			}
			got := all[at]
			ok := got.Count == want.count && got.Unanswered == want.unanswered && strings.Join(got.Marks, ",") == want.marks && (got.Resent == 0 || want.key == ".3:53")
			for i, millis := range []float64{want.p50, want.p99} {
				ok = ok && (millis == 0 || math.Abs(got.Quantiles[i].Value/1e6/math.Abs(millis)-1) < 0.05 && got.Quantiles[i].AtLeast == (millis < 0))
			}
			if !ok {
				t.Errorf("%s: %+v, want %+v", command, got, want)
			}
		}
	}
}

// The right values are in the cases' README.
func TestHealthyCapturesHaveNoFinding(t *testing.T) {
	for name, want := range map[string]struct {
		count, p99 float64 // in ms; zero is not checked
		marks      string
	}{
		"mqtt-subscriber-idle": {5, 2, ""}, "mqtt-subscriber-busy": {2, 2, ""}, "ldap-unbind": {5, 2, ""}, "tls-spare-connections": {1, 50, ""},
		"redis-blocking-pop": {287, 16.2, ""}, "etcd-tls-watch": {25, 25, ""}, "tail-loss-probes": {60, 0, ""}, "crossing-fins": {5, 1, ""},
		"capture-misses-packets": {70, 2, ""}, "pipelined-writes": {40, 0, "overlapped"},
	} {
		path := capturetest.Case(t, "healthy/"+name+".pcap")
		row := answerOf[overview.Overview](t, "analyze --overview "+path).Rows[0]
		response := row.Kind(flow.Response)
		p99 := response.Quantiles[2].Value / 1e6
		if len(row.Findings) > 0 || response.Count != want.count || want.p99 > 0 && math.Abs(p99/want.p99-1) > 0.05 || strings.Join(response.Marks, ",") != want.marks {
			t.Errorf("%s: %v; %g requests with a p99 of %g ms, marked %q", name, row.Findings, response.Count, p99, response.Marks)
		}
		for _, trips := range []*query.Flow{row.Kind(flow.RTT), row.Clients[flow.RTT.String()]} {
			if *trips.Resent > 0 {
				t.Errorf("%s: %g of %s are resent", name, *trips.Resent, trips.Key)
			}
		}
	}
	xdpquant(t, "analyze "+capturetest.Case(t, "healthy/capture-misses-packets.pcap")).want(t, exitSuccess, "FLOW", "so 30 round trips were not timed")
}

// The right values are in the cases' README.
func TestIncidentsAreNamedByTheirCause(t *testing.T) {
	for name, want := range map[string]struct {
		findings, toward, words string
		// The share and the time in ms of the first finding, and the p99 of connect. Zero is not checked.
		share, took, connect float64
	}{
		"pmtu-client":           {findings: "443 [black-hole] 80 [black-hole]", toward: "clients", words: "MTU", share: 0.2},
		"pmtu-server":           {findings: "443 [black-hole] 80 [black-hole]", toward: "clients", words: "MTU"},
		"syn-dropped-client":    {findings: "80 [slow-connect]", toward: "server", words: "accept queue", share: 40.0 / 140, connect: 4100},
		"syn-dropped-server":    {findings: "80 [slow-connect]", toward: "server", words: "firewall", share: 40.0 / 140, connect: 4100},
		"backlog-client":        {findings: "8000 [slow-connect]", toward: "server", words: "accept queue"},
		"nagle-client":          {findings: "8001 [nagle]", toward: "clients", words: "TCP_NODELAY", took: 54},
		"zerowindow-client":     {findings: "5140 [stalled]", toward: "server", words: "the server stopped reading", took: 2400},
		"bloat-download-server": {findings: "5201 [slow-network]", toward: "clients", words: "deep queue", took: 380},
	} {
		command := "analyze --overview " + capturetest.Case(t, "incidents/"+name+".pcap")
		found := answerOf[overview.Overview](t, command)
		var findings []string
		for _, row := range found.Rows[:found.Troubled] {
			findings = append(findings, fmt.Sprint(*row.DstPort, row.Findings))
		}
		slices.Sort(findings)
		if strings.Join(findings, " ") != want.findings {
			t.Errorf("%s: %q, want %q", name, findings, want.findings)
			continue
		}
		e, connect := found.Rows[0].Evidence[0], found.Rows[0].Kind(flow.Connect).Quantiles[2].Value
		near := func(got, want float64) bool { return want == 0 || math.Abs(got/want-1) < 0.05 }
		if e.Toward != want.toward || !near(e.Share, want.share) || !near(e.Value/1e6, want.took) || !near(connect/1e6, want.connect) {
			t.Errorf("%s: %+v, and a connect p99 of %g ms", name, e, connect/1e6)
		}
		table := xdpquant(t, command).stdout
		if !strings.Contains(strings.Join(strings.Fields(table), " "), want.words) || regexp.MustCompile(".{81}").MatchString(table) {
			t.Errorf("%s lacks %q, or is too wide:\n%s", name, want.words, table)
		}
	}
}

// docs/captures.md explains each one.
func TestThePublicCapturesShowNoOtherFailure(t *testing.T) {
	explained := map[string][]string{
		"gre-tcp-icmp.pcap":          {"172.28.2.3,53,refused"},
		"multi-iface-eth-sll.pcapng": {"130.217.250.13,8810,refused", "130.217.250.129,6000,unanswered"},
		"tcp-sack-loss.pcap":         {"192.168.72.14,3254,unanswered"},
		"vlan-icmp.pcap":             {"192.168.123.1,0,unanswered"},
		"web-mixed-no-ts.pcap":       {"1.2.3.4,0,unanswered", "64.233.166.94,443,unanswered"},
	}
	for _, path := range capturetest.Real(t) {
		got := xdpquant(t, "samples --all "+path)
		got.want(t, exitSuccess, ",outcome,symptom,toward\n", "")
		var shown []string
		for line := range strings.Lines(got.stdout) {
			if cells := strings.Split(strings.TrimSpace(line), ","); cells[10] == "unanswered" || cells[10] == "refused" {
				shown = append(shown, cells[5]+","+cells[6]+","+cells[10])
			}
		}
		slices.Sort(shown)
		if want := slices.Sorted(slices.Values(explained[filepath.Base(path)])); !slices.Equal(slices.Compact(shown), want) {
			t.Errorf("%s: failures %q, want %q", filepath.Base(path), slices.Compact(shown), want)
		}
	}
}
