package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"xdpquant/internal/lab"
	"xdpquant/internal/lab/labtest"
)

func attachForLong(b *testing.B, ns *lab.Namespace, name string, flags ...string) *shell {
	sh := newShell(b, ns)
	sh.lifetime = 10 * time.Minute
	sh.attachTo(name, flags...)
	return sh
}

// BenchmarkIdle reports the processor time of an instance that sees no traffic.
// Each iteration is a second.
func BenchmarkIdle(b *testing.B) {
	for _, veths := range []int{1, 400} {
		b.Run(fmt.Sprint("veths-", veths), func(b *testing.B) { benchmarkIdle(b, veths) })
	}
}

func benchmarkIdle(b *testing.B, veths int) {
	near, far := labtest.Namespace(b), labtest.Namespace(b)
	for _, ns := range []*lab.Namespace{near, far} {
		must(b, ns.Sysctl("net.ipv6.conf.default.disable_ipv6", "1"))
	}
	for i := range veths {
		must(b, lab.Veth(near, far, fmt.Sprint("veth", i), fmt.Sprint("veth", i)))
	}
	var instance struct{ PID int }
	attachForLong(b, near, "veth*").decode(&instance, "status")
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
