package matrix

import (
	"context"
	"fmt"
	"io"
	"math"
	"net"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/lab"
	"xdpquant/internal/lab/labtest"
	"xdpquant/internal/overview"
)

// incidentsLast gives a sample of one in 16 enough of each.
const incidentsLast = 25 * time.Second

// scene is an incident, or the healthy twin of one.
type scene struct {
	pairing
	// finding is empty for a twin. The words must explain it.
	finding overview.Finding
	words   string
	// hiddenFrom matches the observers that may miss it. Of a twin, it matches those that may rightly find something.
	hiddenFrom string
	// drops and delays are what the clients' wire does to the service's packets.
	drops  func(lab.Packet) bool
	delays func(lab.Packet) time.Duration
}

// amongHealthy has twenty services visited until the test ends.
func (s *stage) amongHealthy() (keys []string) {
	var sites []lab.Site
	for i := range 20 {
		work := func(request int) time.Duration { return time.Duration(1+i+request%7) * time.Millisecond }
		sites = append(sites, lab.Site{Port: 8001 + i, Work: work, Interval: 200 * time.Millisecond, KeepAlive: i%2 == 1})
		keys = append(keys, fmt.Sprintf("tcp %s:%d", lab.ServerIP, 8001+i))
	}
	var visiting sync.WaitGroup
	visiting.Go(func() { _ = s.Visit(s.t.Context(), s.lasts, sites...) }) // The test's end is its only error.
	s.t.Cleanup(visiting.Wait)
	return keys
}

// play starts the scenes' servers, and sets the wire to their conditions.
func (s *stage) play(scenes []scene) []*run {
	var pairings []pairing
	for _, one := range scenes {
		pairings = append(pairings, one.pairing)
	}
	runs, byPort := s.open(pairings), map[int]scene{}
	for i, r := range runs {
		byPort[r.port] = scenes[i]
	}
	sceneOf := func(p lab.Packet) scene { return byPort[int(min(p.Src.Port(), p.Dst.Port()))] }
	s.ClientWire.Set(lab.Conditions{
		Delay: roundTrip / 4,
		Drop:  func(p lab.Packet) bool { return sceneOf(p).drops != nil && sceneOf(p).drops(p) },
		Detour: func(p lab.Packet) time.Duration {
			if delays := sceneOf(p).delays; delays != nil {
				return delays(p)
			}
			return 0
		},
	})
	return runs
}

// Each incident is named from each place that it shows in, and nothing else is.
func TestIncidents(t *testing.T) {
	choose(t, []pairing{{name: "incidents", traits: quick}}, 0)
	s, scenes := newStage(t, labtest.Routed(t)), slices.Concat(incidents(), twins())
	s.addClients()
	runs := s.play(scenes)
	observers, stopRecording := s.attach(atDefaults, atOneIn16), s.record()
	healthy := s.amongHealthy()
	ctx, stop := context.WithTimeout(t.Context(), incidentsLast)
	defer stop()
	var asking sync.WaitGroup
	for _, r := range runs {
		r.until = ctx
		asking.Go(func() { r.ask(r) })
	}
	asking.Wait()
	stopRecording()
	for _, where := range s.places() {
		observers = append(observers, &observer{place: where, mode: mode{wholeCapture, 1}, stage: s})
	}
	for _, o := range observers {
		rows, table := o.overview(), string(o.judge())
		for i, r := range runs {
			if miss := scenes[i].judge(o, r, rows[r.key()], table); miss != "" {
				t.Errorf("%s, %v: %s", r.name, o, miss)
			}
			delete(rows, r.key())
		}
		wantWell(t, o, rows, healthy)
		if t.Log(o, "\n", table); regexp.MustCompile(".{81}").MatchString(table) {
			t.Errorf("%v: the table is wider than 80 columns", o)
		}
	}
}

func wantWell(t *testing.T, o *observer, rows map[string]overview.Row, healthy []string) {
	for key, row := range rows {
		if len(row.Findings) > 0 {
			t.Errorf("%s, %v: %+v", key, o, row.Evidence)
		}
	}
	if !slices.ContainsFunc(healthy, func(key string) bool { return rows[key].Count > 0 }) {
		t.Errorf("%v saw none of the healthy services", o)
	}
}

func (one scene) judge(o *observer, r *run, row overview.Row, table string) (miss string) {
	isHidden := one.hiddenFrom != "" && regexp.MustCompile(one.hiddenFrom).MatchString(o.String())
	_, explained, _ := strings.Cut(strings.Join(strings.Fields(table), " "), row.Key+" ")
	explained, _, _ = strings.Cut(explained, " tcp ")
	if one.finding == overview.Waiting && o.source == wholeCapture { // Its end is their timeout.
		one.finding, one.words = overview.Unanswered, "got no answer"
	}
	switch {
	case isHidden && (one.finding == "" || len(row.Findings) == 0):
	case one.finding == "" && row.Count == 0 && o.sample == 1:
		return "it has no row"
	case one.finding == "" && len(row.Findings) > 0:
		return fmt.Sprintf("%+v", row.Evidence)
	case one.finding == "":
	case len(row.Findings) == 0 || row.Findings[0] != one.finding:
		return fmt.Sprintf("%+v, want %s first; response %s", row.Evidence, one.finding, describe(row))
	case !strings.Contains(explained, one.words):
		return fmt.Sprintf("%q lacks %q", explained, one.words)
	case one.finding == overview.Errors:
		if sent := float64(r.errors.Load()); math.Abs(*row.Errors-sent) > countBound*sent+countDeviations*math.Sqrt(sent*(1/o.sample-1)) {
			return fmt.Sprintf("%g errors, and the client got %g", *row.Errors, sent)
		}
	case one.finding == overview.SlowConnect && o.ns == o.stage.Server && o.socket != "":
		if e := row.Evidence[0]; !e.Ignored || e.Listener == nil || (e.Listener.Drops > 0) != (one.name == "full accept queue") {
			return fmt.Sprintf("%+v, with the listener %+v", e, e.Listener)
		}
	}
	return ""
}

// A saturated Redis freezes behind a pool, of whose requests next to none is sampled. Before that, the pool goes idle.
func TestASilentOutageShowsWithinFiveSeconds(t *testing.T) {
	const pool, within = 50, 5 * time.Second
	choose(t, []pairing{{name: "incidents", traits: quick}}, 0)
	s := newStage(t, unhinderedNetwork(t))
	r := s.open([]pairing{{name: "redis", serve: redisServer(false)}})[0]
	observers := s.attach(atDefaults, atOneIn16)
	healthy := s.amongHealthy()
	load := s.unhurried("redis-benchmark", "-h", lab.ServerIP, "-p", fmt.Sprint(r.port), "-c", fmt.Sprint(pool), "-t", "get", "-n", "50000000", "-q")
	must(t, s.Client.Start(load))
	t.Cleanup(func() { _ = load.Process.Kill(); _ = load.Wait(); s.signalServers(syscall.SIGCONT) })
	look := func(after time.Duration) (rows []overview.Row) {
		time.Sleep(after)
		for _, o := range observers {
			all := o.overview()
			rows = append(rows, all[r.key()])
			delete(all, r.key())
			wantWell(t, o, all, healthy)
		}
		return rows
	}

	time.Sleep(4 * time.Second)
	must(t, load.Process.Signal(syscall.SIGSTOP))
	for i, row := range look(3 * time.Second) {
		if len(row.Findings) > 0 || row.Waiting == nil || *row.Waiting > 0 {
			t.Errorf("idle, %v: %+v", observers[i], row)
		}
	}
	must(t, load.Process.Signal(syscall.SIGCONT))
	time.Sleep(3 * time.Second)
	s.signalServers(syscall.SIGSTOP)
	frozen := time.Now()
	for i, row := range look(within - 2*time.Second) {
		if !slices.Equal(row.Findings, []overview.Finding{overview.Waiting}) || *row.Waiting != pool {
			t.Errorf("frozen, %v: %+v; response %s", observers[i], row.Evidence, describe(row))
			continue
		}
		response := row.Kind(flow.Response)
		t.Logf("%v: %g wait by %.1f s; one in %.0f was sampled", observers[i], *row.Waiting, time.Since(frozen).Seconds(), response.Count/float64(response.Samples))
	}
	s.signalServers(syscall.SIGCONT)
	for i, row := range look(time.Second) {
		if slices.Contains(row.Findings, overview.Waiting) {
			t.Errorf("thawed, %v: %+v", observers[i], row.Evidence)
		}
	}
}

// Of a busy service's samples, only some are studied for Nagle's delay.
func TestABusyServicesHeldAnswersAreCountedWithoutBias(t *testing.T) {
	choose(t, []pairing{{name: "incidents", traits: quick}}, 0)
	s := newStage(t, unhinderedNetwork(t))
	var held atomic.Int64
	serve := func(r *run) {
		go accept(r.listen(r.address()), func(conn net.Conn) {
			_ = conn.(*net.TCPConn).SetNoDelay(false)
			for request := make([]byte, 1000); ; {
				if _, err := conn.Read(request); err != nil {
					return
				}
				_, _ = io.WriteString(conn, "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\n")
				_, _ = io.WriteString(conn, "ok")
			}
		})
	}
	r, observers := s.open([]pairing{{serve: serve}})[0], s.attach(atDefaults)
	ctx, stop := context.WithTimeout(t.Context(), 10*time.Second)
	defer stop()
	r.until = ctx
	keptUp(200, func(c call) error {
		start := time.Now()
		err := get(0)(c)
		if err == nil && time.Since(start) > 30*time.Millisecond {
			held.Add(1)
		}
		return err
	})(r)
	for _, o := range observers {
		row := o.overview()[r.key()]
		got, want := row.Kind(flow.Response).Widespread(flow.Nagle), float64(held.Load())
		// Most of the count is from the fewest samples, of one in about 80.
		const heaviest = 100
		t.Logf("%v: %g from %d samples, and the clients met %g", o, got.Count, got.Samples, want)
		if !slices.Equal(row.Findings, []overview.Finding{overview.Nagle}) || float64(got.Samples) > 0.9*want || math.Abs(got.Count-want) > countDeviations*math.Sqrt(want*heaviest) {
			t.Errorf("%v: %+v", o, row.Evidence)
		}
	}
}

// unhinderedNetwork has a veth pair, as a wire is too slow to saturate a server.
func unhinderedNetwork(t *testing.T) *lab.Network {
	network := &lab.Network{Client: labtest.Namespace(t), Server: labtest.Namespace(t)}
	must(t, lab.Veth(network.Client, network.Server, lab.Edge, lab.Edge))
	must(t, network.Client.AddAddress(lab.Edge, lab.ClientIP+"/24"))
	must(t, network.Server.AddAddress(lab.Edge, lab.ServerIP+"/24"))
	return network
}
