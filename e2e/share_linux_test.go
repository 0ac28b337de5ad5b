package e2e

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"xdpquant/internal/lab"
)

// BenchmarkCPUShare reports the part of all busy time that an instance takes, programs and process
// together. It takes turns under one load with the build that XDPQUANT_BASELINE names.
func BenchmarkCPUShare(b *testing.B) {
	baseline := os.Getenv("XDPQUANT_BASELINE")
	if baseline == "" {
		b.Skip("needs XDPQUANT_BASELINE, which scripts/bench sets")
	}
	const endless = 2e9
	iperf := server{[]string{"iperf3", "--server", "--one-off", "--forceflush"}, "listening"}
	scrapes := []string{"sh", "-c", "while sleep 1; do curl --silent --noproxy '*' --output /dev/null http://127.0.0.1:9464/metrics; done"}
	for _, load := range []struct {
		name                   string
		server                 server
		client, flags, besides []string
	}{
		{name: "requests", server: redisServer, client: redisBenchmark(endless)},
		{name: "budget", server: redisServer, client: redisBenchmark(endless), flags: []string{"--budget", "11000"}},
		{name: "overlay", server: redisServer, client: redisBenchmark(endless)},
		{name: "bulk", server: iperf, client: []string{"iperf3", "--client", serverIP, "--parallel", "10", "--time", "600", "--interval", "0", "--affinity", "0,1"}},
		{"churn", redisServer, redisBenchmark(endless, "-c", "20", "-k", "0"), []string{"--window", "15s", "--metrics", "127.0.0.1:9464"}, scrapes},
	} {
		b.Run(load.name, func(b *testing.B) {
			h := newHosts(b)
			if load.name == "overlay" {
				h.overlay(b)
			} else {
				h.cable(b)
			}
			where := h.server
			if load.name == "bulk" {
				where = h.client
			}
			must(b, h.client.Sysctl("net.ipv4.tcp_max_tw_buckets", "2000")) // or churn runs out of ports
			load.server.start(b, h.server)
			startLoad(b, h.client, load.client)
			if load.besides != nil {
				startLoad(b, where, load.besides)
			}
			turns := map[string][]turn{}
			for b.Loop() {
				turns["baseline"] = append(turns["baseline"], takeTurn(b, where, baseline, load.flags))
				turns["this"] = append(turns["this"], takeTurn(b, where, binary, load.flags))
			}
			b.ReportMetric(0, "ns/op")
			for name, list := range turns {
				slices.SortFunc(list, func(a, b turn) int { return cmp.Compare(a.percent(), b.percent()) })
				median := list[len(list)/2]
				b.ReportMetric(median.percent(), name+"-percent")
				b.ReportMetric(list[0].percent(), name+"-least")
				b.ReportMetric(list[len(list)-1].percent(), name+"-most")
				b.ReportMetric(100*median.process/median.busy, name+"-process-percent")
				b.ReportMetric(median.records, name+"-records/s")
			}
		})
	}
}

// server is a command, and what it prints once it listens.
type server struct {
	command []string
	ready   string
}

func (s server) start(b *testing.B, ns *lab.Namespace) {
	running := startLoad(b, ns, s.command)
	if !eventually(func() bool { return strings.Contains(running.stdout.String(), s.ready) }) {
		b.Fatalf("%s never listened: %s", s.command[0], &running.stderr)
	}
}

func startLoad(b *testing.B, ns *lab.Namespace, command []string) *process {
	sh := newShell(b, ns)
	sh.lifetime = 20 * time.Minute
	p := sh.program(command[0], command[1:]...)
	p.Dir = b.TempDir()
	must(b, ns.Start(p.Cmd))
	return p
}

// turn counts perf's samples, and the records a second.
type turn struct{ busy, programs, process, records float64 }

func (t turn) percent() float64 { return 100 * (t.programs + t.process) / t.busy }

func takeTurn(b *testing.B, ns *lab.Namespace, build string, flags []string) turn {
	sh := newShell(b, ns)
	instance := sh.program(build, append([]string{"attach", edge, "--hook", "tc"}, flags...)...)
	must(b, ns.Start(instance.Cmd))
	sh.awaitAnswer(instance)
	time.Sleep(5 * time.Second) // for the sampling to settle and the summaries to grow

	profile := filepath.Join(b.TempDir(), "profile")
	before, start := sh.status().Counters.Records, time.Now()
	perf(b, "record", "--all-cpus", "-g", "--kernel-callchains", "--event", "cpu-clock", "--freq", "4999", "--no-buildid", "--output", profile, "sleep", "3")
	records := float64(sh.status().Counters.Records-before) / time.Since(start).Seconds()
	sh.run("detach")

	t := attribute(perf(b, "script", "--input", profile, "--fields", "pid,ip,sym"), instance.Process.Pid)
	if t.records = records; t.programs == 0 || t.process == 0 || records == 0 {
		b.Fatalf("%s left no trace in the profile, or no records: %+v", build, t)
	}
	return t
}

func perf(b *testing.B, args ...string) string {
	output, err := exec.CommandContext(b.Context(), "perf", args...).Output()
	if err != nil {
		b.Fatalf("perf %s: %v", args[0], err)
	}
	return string(output)
}

// attribute reads samples, each a process id and a call chain.
func attribute(script string, pid int) (t turn) {
	for sample := range strings.SplitSeq(script, "\n\n") {
		fields := strings.Fields(sample)
		if len(fields) == 0 || fields[0] == "0" && !strings.Contains(sample, "softirq") {
			continue // idle
		}
		t.busy++
		if fields[0] == strconv.Itoa(pid) && !strings.Contains(sample, "net_rx_action") {
			t.process++
		} else if strings.Contains(sample, "bpf_prog_") {
			t.programs++
		}
	}
	return t
}
