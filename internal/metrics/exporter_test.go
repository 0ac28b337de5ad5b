package metrics

import (
	"context"
	"io"
	"net/http"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/live"
	"xdpquant/internal/query"
	"xdpquant/internal/stats"
	"xdpquant/internal/summary"
)

type fixedSource struct{ status stats.Probe }

func (fixedSource) Pending() flow.Pending          { return flow.Pending{} }
func (fixedSource) Flush()                         {}
func (s fixedSource) Status() (stats.Probe, error) { return s.status, nil }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newLive(t *testing.T, config Config, status stats.Probe, records ...flow.Record) *live.Live {
	summaries, err := summary.New(config.Monitor)
	must(t, err)
	summaries.Add(records)
	return &live.Live{Monitor: summaries, Source: fixedSource{status}, Started: time.Now(), Now: time.Now}
}

func serve(t *testing.T, config Config, instance Instance) string {
	exporter, err := Listen("127.0.0.1:0", config)
	must(t, err)
	t.Cleanup(exporter.Close)
	exporter.Serve(instance)
	return exporter.URL()
}

func request(method, url string) (code int, body string) {
	asked, err := http.NewRequest(method, url, nil)
	if err != nil {
		return 0, err.Error()
	}
	response, err := http.DefaultClient.Do(asked)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body) // a short body fails the caller's checks
	return response.StatusCode, string(text)
}

func TestAScrapeHasTheHeavyKeysAndEveryCounter(t *testing.T) {
	status := stats.Probe{
		Interfaces: []stats.Interface{{Name: "a\"\xff", Ingress: "tc", Egress: stats.HookGone}},
		Sample:     map[string]float64{"rtt": 0.25},
	}
	want := []string{
		`xdpquant_recent_latency_seconds{by="service",key="tcp [::]:1",kind="rtt",q="0.99"} 0.02`,
		`xdpquant_recent_traffic_ratio{by="service",key="tcp [::]:1",kind="rtt"} 0.6`,
		`xdpquant_sample_probability{kind="rtt"} 0.25`,
		`xdpquant_hook_attached{direction="egress",interface="\"a\\\"\\xff\""} 0`,
	}
	counters := reflect.ValueOf(&status.Counters).Elem()
	for i := range counters.NumField() {
		counters.Field(i).SetUint(uint64(7000 + i))
		want = append(want, " "+strconv.Itoa(7000+i))
	}
	status.Stamps = map[string]uint64{"rtt": status.Counters.Stamps}

	for _, window := range []time.Duration{0, 45 * time.Second, summary.DefaultWindow} {
		for keys, wantShares := range map[int]int{1: 1, DefaultKeys: 2} {
			config := testConfig(keys)
			config.Monitor.Window = window
			live := newLive(t, config, status, record(1, 20*time.Millisecond, 600), record(2, 1, 399), record(3, 1, 1))
			_, body := request(http.MethodGet, serve(t, config, live))
			for _, line := range want {
				if !strings.Contains(body, line+"\n") {
					t.Fatalf("with a window of %v, %q is missing from:\n%s", window, line, body)
				}
			}
			if got := strings.Count(body, "xdpquant_recent_traffic_ratio{"); got != wantShares {
				t.Errorf("%d keys under a cap of %d, want %d", got, keys, wantShares)
			}
		}
	}
}

type namesAll string

func (name namesAll) Name(flow.Addr, uint16, bool) string { return string(name) }

func TestAKeyNamedOtherHasSeriesOfItsOwn(t *testing.T) {
	config, named := testConfig(1), record(1, time.Millisecond, 7)
	config.By, config.Monitor.Groupings, config.Monitor.Namer = flow.ByName, []flow.Grouping{flow.ByName}, namesAll(otherKey)
	exporter, err := Listen("127.0.0.1:0", config)
	must(t, err)
	defer exporter.Close()
	exporter.Add([]flow.Record{named})
	exporter.Serve(newLive(t, config, stats.Probe{}, named))
	_, body := request(http.MethodGet, exporter.URL())
	for _, line := range []string{
		`xdpquant_clocks_total{by="name",key="other",kind="rtt"} 0`,
		`xdpquant_clocks_total{by="name",key="other (named)",kind="rtt"} 7`,
		`xdpquant_recent_traffic_ratio{by="name",key="other (named)",kind="rtt"} 1`,
	} {
		if !strings.Contains(body, line+"\n") {
			t.Fatalf("%q is missing from:\n%s", line, body)
		}
	}
}

func TestOnlyReadsOfOneRouteAreServed(t *testing.T) {
	config := testConfig(1)
	base := strings.TrimSuffix(serve(t, config, newLive(t, config, stats.Probe{})), "/metrics")
	for line, want := range map[string]int{
		"HEAD /metrics": http.StatusOK, "POST /metrics": http.StatusMethodNotAllowed,
		"GET /": http.StatusNotFound, "POST /v1/detach": http.StatusNotFound,
	} {
		method, path, _ := strings.Cut(line, " ")
		if got, body := request(method, base+path); got != want {
			t.Errorf("%s: status %d, want %d: %s", line, got, want, body)
		}
	}
}

// stalled holds each query until it is released, and then fails it.
type stalled struct {
	Instance
	entered, released chan struct{}
}

func (s stalled) Top(context.Context, query.Query) (query.Result, error) {
	s.entered <- struct{}{}
	<-s.released
	return query.Result{}, io.ErrUnexpectedEOF
}

func TestOneScrapeTooManyIsRefusedAndAFailureIsNoEmptyAnswer(t *testing.T) {
	instance := stalled{entered: make(chan struct{}, maxScrapes+1), released: make(chan struct{})}
	url, codes := serve(t, testConfig(1), instance), make(chan int, maxScrapes+1)
	scrape := func() {
		code, _ := request(http.MethodGet, url)
		codes <- code
	}
	for range maxScrapes {
		go scrape()
		<-instance.entered
	}
	go scrape()
	select {
	case code := <-codes:
		if code != http.StatusServiceUnavailable {
			t.Errorf("one scrape too many got status %d", code)
		}
	case <-instance.entered:
		t.Error("one scrape too many was let in")
	}
	close(instance.released)
	for range maxScrapes {
		if code := <-codes; code != http.StatusInternalServerError {
			t.Errorf("a failed query gave status %d", code)
		}
	}
}
