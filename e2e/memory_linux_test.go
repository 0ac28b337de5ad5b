package e2e

import (
	endian "encoding/binary"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"xdpquant/internal/flow"
	"xdpquant/internal/lab"
	"xdpquant/internal/lab/labtest"
	"xdpquant/internal/wiretest"
)

var (
	memoryWindow = flag.Duration("memory-window", 30*time.Second, "the --window of BenchmarkMemory, which runs for two")
	memoryRate   = flag.Int("memory-rate", 20_000, "its exchanges a second")
	memoryFlags  = flag.String("memory-flags", "--sample 1", "its other flags of attach")
)

// cgroup limits the memory of what is started in it, below this process's own group.
type cgroup struct{ folder, peak string }

func newCgroup(b *testing.B, limit int) cgroup {
	own, err := os.ReadFile("/proc/self/cgroup")
	must(b, err)
	group, limitFile := cgroup{"/sys/fs/cgroup", "memory.peak"}, "memory.max"
	if first := regexp.MustCompile(`:memory:(.*)`).FindSubmatch(own); first != nil {
		group, limitFile = cgroup{"/sys/fs/cgroup/memory" + string(first[1]), "memory.max_usage_in_bytes"}, "memory.limit_in_bytes"
	}
	group.folder, err = os.MkdirTemp(group.folder, "xdpquant") //nolint:usetesting // A cgroup must be made in its own file system.
	must(b, err)
	b.Cleanup(func() { must(b, os.Remove(group.folder)) })
	must(b, os.WriteFile(filepath.Join(group.folder, limitFile), []byte(strconv.Itoa(limit)), 0))
	return group
}

// attach returns once the instance answers.
func (c cgroup) attach(sh *shell, args ...string) *process {
	instance := sh.program("sh", append([]string{"-c", `echo $$ >"$0/cgroup.procs" && exec "$@"`, c.folder, binary, "attach"}, args...)...)
	must(sh.t, sh.ns.Start(instance.Cmd))
	sh.awaitAnswer(instance)
	return instance
}

// report adds the pages of the binary that are in use. They were charged to whoever read it first.
func (c cgroup) report(b *testing.B, sh *shell, instance *process) {
	var status struct {
		Held     float64 `json:"summary_bytes"`
		Most     float64 `json:"summary_max_bytes"`
		Counters map[string]float64
	}
	sh.decode(&status, "status")
	text, err := os.ReadFile(filepath.Join(c.folder, c.peak))
	must(b, err)
	peak, err := strconv.ParseFloat(strings.TrimSpace(string(text)), 64)
	must(b, err)
	maps, err := os.ReadFile(fmt.Sprintf("/proc/%d/smaps", instance.Process.Pid))
	must(b, err)
	var code float64
	for _, found := range regexp.MustCompile(`r.{2}p .* `+regexp.QuoteMeta(binary)+`\n(?:.*\n)+?Rss: +(\d+)`).FindAllSubmatch(maps, -1) {
		kibibytes, _ := strconv.ParseFloat(string(found[1]), 64)
		code += kibibytes / 1024
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(peak/(1<<20), "MiB-peak")
	b.ReportMetric(code, "MiB-binary")
	b.ReportMetric(status.Held/(1<<20), "MiB-summaries")
	b.ReportMetric(status.Most/(1<<20), "MiB-for-summaries")
	b.ReportMetric(status.Counters["stamps"], "stamps")
	b.ReportMetric(status.Counters["ring_full"], "ring-full")
}

// exchanger plays both ends of made-up IPv6 connections on a veth. The frames are for nobody, as a flood's are.
type exchanger struct {
	t         testing.TB
	near, far int
}

func newExchanger(t testing.TB, near *lab.Namespace) *exchanger {
	f := newFlood(t, near, true)
	return &exchanger{t: t, near: f.syn.fd, far: f.synACK.fd}
}

// sender returns a function that sends one sort of segment for any connection, whose number gives both addresses.
func (e *exchanger) sender(fromClient bool, segment wiretest.Segment) func(number uint64, seq, ack uint32) {
	const sourceAt, destinationAt, seqAt = 22, 38, 58
	key, fd, clientAt, serverAt := wiretest.Key(flow.TCP, "[2001:db8:ffff:ffff::]:40404", "[2001:db8:eeee:eeee::]:4433"), e.near, sourceAt, destinationAt
	if !fromClient {
		key, fd, clientAt, serverAt = key.Reverse(), e.far, destinationAt, sourceAt
	}
	frame := wiretest.TCP(key, segment)
	copy(frame, []byte{2, 0, 0, 0, 0, 1})
	return func(number uint64, seq, ack uint32) {
		for _, at := range []int{clientAt, serverAt} {
			endian.BigEndian.PutUint64(frame[at+8:], (number+1)*0x9e3779b97f4a7c15)
		}
		endian.BigEndian.PutUint64(frame[seqAt:], uint64(seq)<<32|uint64(ack))
		if _, err := unix.Write(fd, frame); err != nil {
			e.t.Fatal(err)
		}
	}
}

// loads each play their next exchange. An answered one gives a record of every default kind.
func (e *exchanger) loads() map[string]func(i uint64) {
	const size = 1200
	syn, refusal := e.sender(true, wiretest.Segment{Flags: wiretest.SYN}), e.sender(false, wiretest.Segment{Flags: wiretest.RST | wiretest.ACK})
	request := e.sender(true, wiretest.Segment{Flags: wiretest.ACK | wiretest.PSH, Payload: 100})
	upload := e.sender(true, wiretest.Segment{Flags: wiretest.ACK, Payload: size})
	ack, answer := e.sender(false, wiretest.Segment{Flags: wiretest.ACK}), e.sender(false, wiretest.Segment{Flags: wiretest.ACK | wiretest.PSH, Payload: 100})
	answered := func(number, i uint64) {
		at := uint32(i * 4 * size)
		upload(number, at, at)
		ack(number, at, at+size)
		request(number, at+size, at)
		answer(number, at, at+size+100)
	}
	failing := func(i uint64) {
		switch number, at := 1<<40+i/4%3000, uint32(i*4*size); i % 4 {
		case 0:
			syn(number, at, 0)
			refusal(number, 0, at+1)
		case 1: // A scan, and uploads to servers that have gone.
			syn(1<<41+i, at, 0)
			upload(1<<42+i, at, at)
			upload(1<<42+i, at, at)
		case 2:
			upload(number, at, at)
			upload(number, at, at)
			answer(number, at, at+size)
		default:
			answered(number, i)
		}
	}
	return map[string]func(uint64){
		"services": func(i uint64) { answered(i%10_000, i) },
		"flows":    func(i uint64) { answered(i, i) },
		"failures": failing,
		"all": func(i uint64) {
			answered(i%10_000+i/200_000*10_000, i)
			failing(i)
		},
	}
}

// pester asks all that can be asked, again and again, until stop is closed. It returns how many answers came.
func pester(sh *shell, stop <-chan struct{}) (answers int, err error) {
	file := filepath.Join(sh.t.TempDir(), "saved")
	var group sync.WaitGroup
	var mutex sync.Mutex
	scrape := []string{"curl", "--silent", "--fail", "--compressed", "--noproxy", "*", "http://127.0.0.1:9464/metrics"}
	for _, command := range [][]string{
		{binary, "top", "-n", "0", "--format", "json"}, {binary, "top", "-n", "0", "--by", "service", "--kind", "response"},
		{binary, "overview"}, {binary, "save", file}, scrape, scrape,
	} {
		group.Go(func() {
			for {
				p := sh.program(command[0], command[1:]...)
				p.Stdout = io.Discard
				failure := sh.ns.Start(p.Cmd)
				if failure == nil && p.exitCode() != 0 {
					failure = fmt.Errorf("%s: exit %d: %s", command, p.exitCode(), &p.stderr)
				}
				mutex.Lock()
				answers, err = answers+1, errors.Join(err, failure)
				mutex.Unlock()
				select {
				case <-stop:
					return
				case <-time.After(*memoryWindow / 10):
				}
			}
		})
	}
	group.Wait()
	return answers, err
}

// BenchmarkMemory runs an instance for two windows in a cgroup of the size of its limit, under each of the
// worst loads, while it is queried, scraped, saved and streamed. It fails if the instance or any answer does.
func BenchmarkMemory(b *testing.B) {
	for _, limit := range []int{128, 64} {
		for _, name := range []string{"services", "flows", "failures", "all"} {
			b.Run(fmt.Sprint(limit, "MiB-", name), func(b *testing.B) {
				near := labtest.Namespace(b)
				group, load, sh := newCgroup(b, limit<<20), newExchanger(b, near).loads()[name], newShell(b, near)
				sh.lifetime = 2**memoryWindow + 4*patience
				instance := group.attach(sh, append(strings.Fields(*memoryFlags), floodDevice, "--memory", fmt.Sprint(limit, "MiB"),
					"--window", memoryWindow.String(), "--timeout", "2s", "--metrics", "127.0.0.1:9464")...)
				stream := sh.command("samples", "--all")
				stream.Stdout = io.Discard
				must(b, near.Start(stream.Cmd))
				stop, pestered := make(chan struct{}), make(chan error)
				go func() {
					answers, err := pester(sh, stop)
					b.ReportMetric(float64(answers), "answers")
					pestered <- err
				}()
				for start, i := time.Now(), uint64(0); time.Since(start) < 2**memoryWindow; i++ {
					if load(i); i%200 == 0 {
						time.Sleep(time.Until(start.Add(time.Second * time.Duration(i) / time.Duration(*memoryRate))))
					}
				}
				close(stop)
				must(b, <-pestered)
				group.report(b, sh, instance)
			})
		}
	}
}
