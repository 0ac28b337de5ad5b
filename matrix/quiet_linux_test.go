package matrix

import (
	"bytes"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"text/tabwriter"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/lab"
	"xdpquant/internal/lab/labtest"
	"xdpquant/internal/overview"
)

var healthyFor = flag.Duration("healthy", 5*time.Minute, "how long TestQuiet's chosen pairings run before their troubles")

const (
	quickHealth = 20 * time.Second
	// noticedWithin leaves a failure that only the timeout shows the time to gather samples.
	noticedWithin = flow.DefaultTimeout + 45*time.Second
	// A stall is shorter than the callers' patience.
	stall, stalls = 700 * time.Millisecond, 12
	// wakeUp is what a Python client may add to a median.
	wakeUp = 3 * time.Millisecond
)

// Healthy software gives no finding, and the same software in trouble does.
func TestQuiet(t *testing.T) {
	chosenPairings, health, isQuick := choose(t, waitingPairings(), 0), *healthyFor, *chosen == ""
	if isQuick {
		health = quickHealth
	}
	s := newStage(t, labtest.Direct(t))
	s.lasts = health + 10*time.Minute
	runs := s.open(chosenPairings)
	observers := s.attach(atDefaults, atOneIn16)
	if *keep != "" {
		s.record()
	}
	var talking sync.WaitGroup
	t.Cleanup(talking.Wait)
	t.Cleanup(func() { s.signalServers(syscall.SIGCONT) })
	for _, r := range runs {
		talking.Go(func() { r.ask(r) })
		time.Sleep(300 * time.Millisecond)
	}
	time.Sleep(health)
	wantQuiet(t, runs, observers)

	s.signalServers(syscall.SIGSTOP)
	if isQuick { // A sample would take long to show it.
		observers = slices.DeleteFunc(observers, func(o *observer) bool { return o.mode != atDefaults })
	}
	if wantFinding(t, "frozen", runs, observers, overview.Unanswered); isQuick {
		return
	}
	s.signalServers(syscall.SIGCONT)
	s.forget(observers)

	observers = s.attach(atDefaults, atOneIn16)
	time.Sleep(10 * time.Second)
	for range stalls {
		s.signalServers(syscall.SIGSTOP)
		time.Sleep(stall)
		s.signalServers(syscall.SIGCONT)
		time.Sleep(stall)
	}
	// A sample has too few of the stalled requests.
	wantFinding(t, "stalling", runs, slices.DeleteFunc(slices.Clone(observers), func(o *observer) bool { return o.mode != atDefaults }), overview.SlowServer)

	// No packet of the clients reaches the server's instances any more.
	s.ClientWire.Set(lab.Conditions{Drop: func(lab.Packet) bool { return true }})
	wantFinding(t, "cut off", runs, slices.DeleteFunc(observers, func(o *observer) bool { return o.ns != s.Client }), overview.Unanswered)
}

// forget ends some instances, and lets the clients connect again unseen.
func (s *stage) forget(observers []*observer) {
	for _, o := range observers {
		must(s.t, runIn(o.ns, s.command(binary, "detach", "--socket", o.socket)))
	}
	time.Sleep(20 * time.Second)
}

// signalServers reaches the stage's daemons, and all that descend from them.
func (s *stage) signalServers(signal syscall.Signal) {
	children := map[int][]int{}
	statuses, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, path := range statuses {
		status, _ := os.ReadFile(path)
		if fields := bytes.Fields(status[bytes.LastIndexByte(status, ')')+1:]); len(fields) > 1 {
			id, _ := strconv.Atoi(filepath.Base(filepath.Dir(path)))
			parent, _ := strconv.Atoi(string(fields[1]))
			children[parent] = append(children[parent], id)
		}
	}
	var ids []int
	for _, daemon := range s.daemons {
		ids = append(ids, daemon.Process.Pid)
	}
	for ; len(ids) > 0; ids = append(ids[1:], children[ids[0]]...) {
		_ = syscall.Kill(ids[0], signal) // It may have ended.
	}
}

// wantQuiet prints a table of each row's error in count, and its marks.
func wantQuiet(t *testing.T, runs []*run, observers []*observer) {
	cells := make([][]string, len(runs))
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprint(table, "healthy\trequests")
	for _, o := range observers {
		fmt.Fprint(table, "\t", o)
		rows := o.overview()
		for i, r := range runs {
			waits, row := r.waitsSince(o.since), rows[r.key()]
			cell, miss := r.judgeQuiet(o, row, waits)
			if cells[i] = append(cells[i], cell); miss != "" {
				t.Errorf("%s, %v: %s", r.name, o, miss)
			}
		}
	}
	for i, r := range runs {
		fmt.Fprintf(table, "\n%s\t%d\t%s", r.name, len(r.waitsSince(observers[0].since)), strings.Join(cells[i], "\t"))
	}
	fmt.Fprintln(table)
	must(t, table.Flush())
}

func (r *run) judgeQuiet(o *observer, row overview.Row, waits lab.Durations) (cell, miss string) {
	response, timed := row.Kind(flow.Response), float64(len(waits))
	if response == nil || timed == 0 {
		return "-", fmt.Sprintf("the client timed %g requests, and the row is %+v", timed, row)
	}
	cell = fmt.Sprintf("%+.0f%% %s", 100*(response.Count/timed-1), strings.Join(response.Marks, ","))
	median, p99 := time.Duration(response.Quantiles[0].Value), time.Duration(response.Quantiles[2].Value)
	if o.ns == r.Server {
		median += roundTrip
	}
	// A client does not time its logins.
	const loginsOfAll = 150
	noise := countDeviations * math.Sqrt(timed*(1-o.sample)/o.sample)
	switch truth := waits.Quantile(0.5); {
	case len(row.Findings) > 0:
		miss = fmt.Sprintf("%+v", row.Evidence)
	case len(response.Marks) > 0 && r.traits&legible != 0:
		miss = fmt.Sprintf("marked %q", response.Marks)
	case len(response.Marks) > 0:
	case math.Abs(response.Count-timed) > countBound*timed+noise+loginsOfAll:
		miss = fmt.Sprintf("count is %g, and the client's %g", response.Count, timed)
	case (median - truth).Abs() > time.Duration(quantileBounds[0]*float64(truth))+wakeUp:
		miss = fmt.Sprintf("p50 is %v, and the client's %v", median, truth)
	case response.Quantiles[2].Low != nil && time.Duration(*response.Quantiles[2].Low) > waits.Quantile(1):
		miss = fmt.Sprintf("p99 is %v, and the client's longest %v", p99, waits.Quantile(1))
	}
	return cell, miss
}

// wantFinding waits until every observer has it for every pairing.
func wantFinding(t *testing.T, trouble string, runs []*run, observers []*observer, finding overview.Finding) {
	var missing []string
	start := time.Now()
	for time.Since(start) < noticedWithin {
		time.Sleep(2 * time.Second)
		missing = nil
		for _, o := range observers {
			rows := o.overview()
			for _, r := range runs {
				if row := rows[r.key()]; !slices.Contains(row.Findings, finding) && !r.excuses(row, finding) {
					missing = append(missing, fmt.Sprintf("%s, %v: %v; response %+v", r.name, o, row.Findings, describe(row)))
				}
			}
		}
		if len(missing) == 0 {
			fmt.Printf("%s: %s in all %d rows after %.0f s\n", trouble, finding, len(runs)*len(observers), time.Since(start).Seconds())
			return
		}
		if finding != overview.Unanswered { // Only that takes time to show.
			break
		}
	}
	t.Errorf("%s, and not %s:\n%s", trouble, finding, strings.Join(missing, "\n"))
}

// excuses a row that says that its speed is not judged, where TLS hides which writes are one request.
func (r *run) excuses(row overview.Row, finding overview.Finding) bool {
	response := row.Kind(flow.Response)
	return finding == overview.SlowServer && r.traits&legible == 0 && response != nil && len(response.Marks.Doubts()) > 0
}

func describe(row overview.Row) string {
	f := row.Kind(flow.Response)
	if f == nil {
		return "none"
	}
	return fmt.Sprintf("%g, %g unanswered, %g unjudged, p99 %v, %q", f.Count, *f.Unanswered, f.Unjudged, time.Duration(f.Quantiles[2].Value), f.Marks)
}
