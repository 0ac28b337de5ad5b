package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/cilium/ebpf/link"

	"xdpquant/internal/lab"
	"xdpquant/internal/lab/labtest"
)

// BenchmarkThroughput takes turns between two cabled pairs of hosts. One has empty
// programs on the hooks of both ends. In the other, an instance takes their place
// at the sender, where segments are timed, or at both ends. It reports the
// geometric mean of the ratios, and two standard errors as the spread.
func BenchmarkThroughput(b *testing.B) {
	for _, ends := range []string{"sender", "both-ends"} {
		// Native XDP turns a veth's segmentation offload off, so a run needs fewer bytes.
		b.Run(ends+"/tc", func(b *testing.B) { compareThroughput(b, "tc", "1G", ends != "sender") })
		b.Run(ends+"/xdp", func(b *testing.B) { compareThroughput(b, "xdp", "128M", ends != "sender") })
	}
}

func compareThroughput(b *testing.B, hook, size string, bothEnds bool) {
	measured, bare := newHosts(b).cable(b), newHosts(b).cable(b)
	attachEmpty(b, bare.client, hook)
	attachEmpty(b, bare.server, hook)
	sender := attachForLong(b, measured.client, edge, "--hook", hook)
	if bothEnds {
		attachForLong(b, measured.server, edge, "--hook", hook)
	} else {
		attachEmpty(b, measured.server, hook)
	}

	var rounds, sum, squares, bytes, bareRates float64
	for b.Loop() {
		// The order cancels a steady drift of the machine.
		first, second, third, fourth := bare.iperf(b, size), measured.iperf(b, size), measured.iperf(b, size), bare.iperf(b, size)
		logRatio := math.Log(second.Rate*third.Rate/first.Rate/fourth.Rate) / 2
		rounds, sum, squares = rounds+1, sum+logRatio, squares+logRatio*logRatio
		bytes, bareRates = bytes+second.Bytes+third.Bytes, bareRates+(first.Rate+fourth.Rate)/2
	}
	const segmentBytes = 1448
	if top := sender.answer(); top.Incomplete || math.Abs(top.Total*segmentBytes/bytes-1) > 0.2 {
		b.Fatalf("%.0f of %.0f segments were timed: %+v", top.Total, bytes/segmentBytes, sender.status().Counters)
	}
	mean := sum / rounds
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(100*math.Exp(mean), hook+"-percent")
	b.ReportMetric(200*math.Sqrt((squares/rounds-mean*mean)/(rounds-1)), hook+"-spread")
	b.ReportMetric(bareRates/rounds/1e9, "empty-Gbit/s")
}

func attachForLong(b *testing.B, ns *lab.Namespace, name string, flags ...string) *shell {
	sh := newShell(b, ns)
	sh.lifetime = 10 * time.Minute
	sh.attachTo(name, flags...)
	return sh
}

func attachEmpty(b *testing.B, ns *lab.Namespace, hook string) {
	empty := func(kind ebpf.ProgramType, verdict int32) *ebpf.Program {
		program, err := ebpf.NewProgram(&ebpf.ProgramSpec{Type: kind, Instructions: asm.Instructions{asm.Mov.Imm(asm.R0, verdict), asm.Return()}})
		must(b, err)
		b.Cleanup(func() { program.Close() })
		return program
	}
	index, keep := device(b, ns, edge).Attrs().Index, keeper(b)
	onTC := func(side ebpf.AttachType) error {
		return keep(link.AttachTCX(link.TCXOptions{Program: empty(ebpf.SchedCLS, tcNext), Interface: index, Attach: side}))
	}
	must(b, ns.Do(func() error {
		if hook == "tc" {
			return errors.Join(onTC(ebpf.AttachTCXEgress), onTC(ebpf.AttachTCXIngress))
		}
		return errors.Join(onTC(ebpf.AttachTCXEgress),
			keep(link.AttachXDP(link.XDPOptions{Program: empty(ebpf.XDP, xdpPass), Interface: index, Flags: link.XDPDriverMode})))
	}))
}

type transfer struct {
	Bytes float64
	Rate  float64 `json:"bits_per_second"`
}

// iperf sends so many bytes over ten flows, each end on a processor of its own.
func (h hosts) iperf(b *testing.B, size string) transfer {
	start := func(ns *lab.Namespace, args ...string) (*shell, *process) {
		sh := newShell(b, ns)
		p := sh.program("iperf3", args...)
		must(b, ns.Start(p.Cmd))
		return sh, p
	}
	far, server := start(h.server, "--server", "--one-off", "--forceflush")
	if !eventually(func() bool { return strings.Contains(server.stdout.String(), "listening") }) {
		b.Fatalf("iperf3 never listened: %s", &server.stderr)
	}
	near, client := start(h.client, "--client", serverIP, "--parallel", "10", "--bytes", size, "--affinity", "0,1", "--json")
	var report struct {
		End struct {
			Received transfer `json:"sum_received"`
		}
	}
	must(b, json.Unmarshal([]byte(near.expect(0, client).stdout.String()), &report))
	far.expect(0, server)
	return report.End.Received
}

// BenchmarkIdle reports the processor time of an instance that sees no traffic.
// Each iteration is a second.
func BenchmarkIdle(b *testing.B) {
	var instance struct{ PID int }
	attachForLong(b, labtest.Lab(b).Near, lab.Device).decode(&instance, "status")
	time.Sleep(2 * time.Second) // for the runtime to tidy up after loading
	before := processorTime(b, instance.PID)
	for b.Loop() {
		time.Sleep(time.Second)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(100*(processorTime(b, instance.PID)-before).Seconds()/b.Elapsed().Seconds(), "percent-of-core")
}

// processorTime sums the scheduler's account of all threads. That in /proc/PID/stat is too coarse.
func processorTime(b *testing.B, pid int) (total time.Duration) {
	threads, err := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", pid))
	must(b, err)
	for _, path := range threads {
		text, err := os.ReadFile(path)
		must(b, err)
		var running time.Duration
		_, err = fmt.Sscan(string(text), &running)
		must(b, err)
		total += running
	}
	if total == 0 {
		b.Fatal("this kernel keeps no schedstat: it needs CONFIG_SCHED_INFO")
	}
	return total
}
