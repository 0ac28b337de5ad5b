package matrix

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"xdpquant/internal/lab"
	"xdpquant/internal/overview"
	"xdpquant/internal/query"
)

// The kernel's draws cannot be seeded, and a run checks some hundred intervals.
const delta = "0.00001"

var (
	measureFlags = []string{"--by", "service", "--delta", delta, "--theta", "0.002", "--server-port", fmt.Sprint(dnsPort)}
	printFlags   = []string{"-n", "0", "-q", "0.5,0.99", "--format", "json"}
)

// mode is a hook, or a sort of capture, and a share of the packets.
type mode struct {
	source string
	sample float64
}

// The modes of an operator, who gives no other flag.
var atDefaults, atOneIn16 = mode{"auto", 1}, mode{"auto", 0.0625}

func (m mode) flags() []string {
	switch m {
	case atDefaults:
		return nil
	case atOneIn16:
		return []string{"--sample", fmt.Sprint(m.sample)}
	}
	return append([]string{"--hook", m.source, "--sample", fmt.Sprint(m.sample)}, measureFlags...)
}

const wholeCapture, cutCapture = "capture", "snap128"

// place is a host on the way. A capture is of its first device.
type place struct {
	name    string
	ns      *lab.Namespace
	devices []string
}

func (s *stage) places() []place {
	all := []place{{"client", s.Client, []string{lab.Edge}}, {"server", s.Server, []string{lab.Edge}}}
	if s.Router != nil {
		all = append(all, place{"router", s.Router, []string{lab.Left, lab.Right}})
	}
	return all
}

// observer is an instance or a capture, and in the end its rows.
type observer struct {
	place
	mode
	stage  *stage
	since  time.Time
	socket string
	rows   []query.Flow
}

func (o *observer) String() string { return fmt.Sprintf("%s,%s,p=%g", o.name, o.source, o.sample) }

// unhurried is for the observers, whose times are the kernel's.
func (s *stage) unhurried(name string, args ...string) *exec.Cmd {
	return s.command("nice", append([]string{"-n", "10", name}, args...)...)
}

// attach starts an instance for each mode at each place.
func (s *stage) attach(modes ...mode) (observers []*observer) {
	var all sync.WaitGroup
	for _, where := range s.places() {
		for _, how := range modes {
			o := &observer{place: where, mode: how, stage: s, socket: s.path(fmt.Sprint(len(observers), ".sock"))}
			observers = append(observers, o)
			instance := s.unhurried(binary, slices.Concat([]string{"attach", "--socket", o.socket}, where.devices, how.flags())...)
			must(s.t, where.ns.Start(instance))
			s.t.Cleanup(func() { _ = instance.Wait() })
			all.Go(func() {
				s.await(fmt.Sprint(o, " to attach"), func() bool {
					_, err := os.Stat(o.socket)
					return err == nil && runIn(where.ns, s.command(binary, "status", "--socket", o.socket)) == nil
				})
				o.since = time.Now()
			})
		}
	}
	all.Wait()
	return observers
}

// detach reads the instances' rows, and ends them.
func detach(t *testing.T, observers []*observer) []*observer {
	time.Sleep(10 * roundTrip) // for the last closes
	for _, o := range observers {
		o.read("top", "--socket", o.socket)
		must(t, runIn(o.ns, o.stage.command(binary, "detach", "--socket", o.socket)))
	}
	return observers
}

func (o *observer) read(args ...string) {
	var output bytes.Buffer
	cmd := o.stage.command(binary, slices.Concat(args, printFlags, []string{"--kind", "response"})...)
	cmd.Stdout = &output
	o.stage.mustRun(o.ns, cmd)
	var result struct{ Flows []query.Flow }
	must(o.stage.t, json.Unmarshal(output.Bytes(), &result))
	o.rows = result.Flows
}

func (s *stage) capturePath(where place) string {
	return filepath.Join(cmp.Or(*keep, s.dir), s.t.Name()+"-"+where.name+".pcap")
}

// record starts tcpdump at each place. The result ends it.
func (s *stage) record() (stop func()) {
	var dumps []*exec.Cmd
	for _, where := range s.places() {
		_ = os.Remove(s.capturePath(where))
		dump := s.unhurried("tcpdump", "-i", where.devices[0], "-Z", "root", "-B", "65536", "-w", s.capturePath(where))
		must(s.t, where.ns.Start(dump))
		s.await("tcpdump", func() bool { _, err := os.Stat(s.capturePath(where)); return err == nil })
		dumps = append(dumps, dump)
	}
	return func() {
		time.Sleep(time.Second) // libpcap hands over its last block only then
		for _, dump := range dumps {
			must(s.t, dump.Process.Signal(syscall.SIGINT))
			must(s.t, finish(dump))
			if said := fmt.Sprint(dump.Stderr); !strings.Contains(said, "\n0 packets dropped by kernel") {
				s.t.Fatal(said)
			}
		}
	}
}

// capture records. The result ends that, and analyzes the packets from some time on.
func (s *stage) capture() func(since time.Time, flags ...string) []*observer {
	stop := s.record()
	return func(since time.Time, flags ...string) (observers []*observer) {
		stop()
		for _, where := range s.places() {
			for _, sort := range [][2]string{{wholeCapture, "262144"}, {cutCapture, "128"}} {
				o, edited := &observer{place: where, mode: mode{sort[0], 1}, stage: s, since: since}, s.path("edited.pcap")
				from := fmt.Sprintf("%.6f", float64(max(since.UnixMicro(), 0))/1e6)
				s.mustRun(where.ns, s.command("editcap", "-F", "pcap", "-s", sort[1], "-A", from, s.capturePath(where), edited))
				o.read(slices.Concat([]string{"analyze", edited}, measureFlags, flags)...)
				observers = append(observers, o)
			}
		}
		return observers
	}
}

// judge runs overview, or for a capture its equal.
func (o *observer) judge(flags ...string) []byte {
	var output bytes.Buffer
	args := []string{"overview", "--socket", o.socket}
	if o.source == wholeCapture {
		args = []string{"analyze", "--overview", o.stage.capturePath(o.place)}
	}
	cmd := o.stage.command(binary, append(args, flags...)...)
	cmd.Stdout = &output
	o.stage.mustRun(o.ns, cmd)
	return output.Bytes()
}

// overview returns the rows, by key.
func (o *observer) overview() map[string]overview.Row {
	var found overview.Overview
	must(o.stage.t, json.Unmarshal(o.judge("-n", "0", "--format", "json"), &found))
	rows := map[string]overview.Row{}
	for _, row := range found.Rows {
		rows[row.Key] = row
	}
	return rows
}
