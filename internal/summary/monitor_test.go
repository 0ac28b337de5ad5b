package summary

import (
	"context"
	"errors"
	"math"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/squad"
)

func newMonitor(t *testing.T, weight query.Weight, groupings ...flow.Grouping) *Monitor {
	t.Helper()
	m, err := New(Config{
		Kinds: flow.DefaultKinds(), Groupings: groupings, Prefixes: flow.DefaultPrefixes(), Weight: weight,
		Summary: squad.Config{Theta: 0.05, Epsilon: 0.05, Delta: 0.01, Seed: 1},
	})
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// records are those of a client port, with latencies of 1 to count times step.
func records(port uint16, count int, step time.Duration, bytes float64) (batch []flow.Record) {
	key := flow.Key{
		Proto: flow.TCP, Src: flow.AddrFrom(netip.MustParseAddr("10.0.0.1")), SrcPort: port,
		Dst: flow.AddrFrom(netip.MustParseAddr("10.0.1.2")), DstPort: 80,
	}
	for i := range count {
		batch = append(batch, flow.Record{Key: key, Latency: time.Duration(i+1) * step, Packets: 1, Bytes: bytes, Inclusion: 1})
	}
	return batch
}

func top(t *testing.T, m *Monitor, request query.Request) query.Result {
	t.Helper()
	question, err := request.Parse()
	if err != nil {
		t.Fatal(err)
	}
	result, err := m.Top(t.Context(), question)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestSelectionAndOrder(t *testing.T) {
	batch := slices.Concat(records(3, 60, 1, 10), records(1, 30, 10, 1000), records(2, 9, 100, 100), records(4, 1, 9999, 1))
	for _, test := range []struct {
		weight  query.Weight
		request query.Request
		ports   []uint16
		more    bool
	}{
		{query.Packets, query.Request{}, []uint16{3, 1, 2, 4}, false},
		{query.Bytes, query.Request{}, []uint16{1, 2, 3, 4}, false},
		{query.Packets, query.Request{Limit: 4}, []uint16{3, 1, 2, 4}, false},
		{query.Packets, query.Request{Limit: 2}, []uint16{3, 1}, true},
		{query.Packets, query.Request{Limit: 2, Sort: "key"}, []uint16{1, 3}, true},
		{query.Packets, query.Request{Limit: 2, Sort: "p90"}, []uint16{2, 1}, true}, // 4 is slower, but light
		{query.Packets, query.Request{Limit: 9, Sort: "p90"}, []uint16{4, 2, 1, 3}, false},
		{query.Packets, query.Request{Endpoint: "10.0.0.1:2"}, []uint16{2}, false},
		{query.Packets, query.Request{Endpoint: "10.0.0.2"}, nil, false},
	} {
		m := newMonitor(t, test.weight, flow.ByFlow)
		m.Add(batch)
		result := top(t, m, test.request)
		var ports []uint16
		for _, row := range result.Flows {
			ports = append(ports, *row.SrcPort)
		}
		if !slices.Equal(ports, test.ports) || result.More != test.more || result.Flows == nil {
			t.Errorf("%s, %+v: ports %v, more %t; want %v, %t", test.weight, test.request, ports, result.More, test.ports, test.more)
		}
	}
}

func TestFigures(t *testing.T) {
	m := newMonitor(t, query.Bytes, flow.ByService, flow.ByFlow)
	m.Add(slices.Concat(records(1, 9, time.Millisecond, 100.1), records(2, 1, time.Second, 100.1)))
	result := top(t, m, query.Request{Quantiles: []string{"0.45", "P99.9", "0.999"}, Histogram: true})
	if result.By != "service" || result.Total != 1001 || result.Samples != 10 || len(result.Flows) != 1 {
		t.Fatalf("%+v", result)
	}
	row := result.Flows[0]
	if row.Count != 1001 || math.Abs(row.Share-1) > 1e-9 || !row.Heavy || !slices.Equal(result.Quantiles, []float64{0.45, 0.999}) ||
		row.Quantiles[0].Value != 5e6 || row.Quantiles[1].Value != 1e9 {
		t.Errorf("%+v", row)
	}
	// Ten buckets over three decades each span a factor of 1.995.
	for i, want := range []float64{0.1, 0.2, 0.4, 0.2, 0, 0, 0, 0, 0, 0.1} {
		if got := row.Histogram[i]; math.Abs(got.Share-want) > 1e-9 {
			t.Errorf("bucket %d is %+v, want a share of %g", i, got, want)
		}
	}
}

func TestUnkeptQueriesNameTheRemedy(t *testing.T) {
	m := newMonitor(t, query.Packets, flow.ByHost, flow.ByFlow)
	for remedy, question := range map[string]query.Query{
		"--by host,flow,subnet": {By: new(flow.BySubnet)},
		"--by flow":             {Endpoint: &flow.Endpoint{HasPort: true}},
	} {
		if _, err := m.Top(t.Context(), question); !errors.As(err, new(query.NotKeptError)) || !strings.Contains(err.Error(), remedy) {
			t.Errorf("got %v, want a mention of %s", err, remedy)
		}
	}
}

func TestAddDoesNotAllocate(t *testing.T) {
	m := newMonitor(t, query.Packets, flow.ByFlow, flow.ByService, flow.ByHost, flow.BySubnet)
	batch := records(1, 1000, 1, 1)
	for range 200 {
		m.Add(batch)
	}
	if allocations := testing.AllocsPerRun(50, func() { m.Add(batch) }); allocations != 0 {
		t.Errorf("%g allocations for each batch", allocations)
	}
}

// gatedSummary makes each copy last until the test lets it end.
type gatedSummary struct {
	squad.Summary[flow.Key]
	gate chan struct{}
}

func (s gatedSummary) Top(limit int, match func(flow.Key) bool) squad.Answer[flow.Key] {
	<-s.gate
	return s.Summary.Top(limit, match)
}

func TestQueriesWaitAwayFromTheInsertLock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := newMonitor(t, query.Packets, flow.ByFlow)
		gate := make(chan struct{})
		m.views[0].summary.Timed = gatedSummary{m.views[0].summary.Timed, gate}
		ctx, cancel := context.WithCancel(t.Context())
		var queries sync.WaitGroup
		errs := make([]error, 50)
		for i := range errs {
			queries.Go(func() { _, errs[i] = m.Top(ctx, query.Query{}) })
		}
		synctest.Wait() // never returns while a goroutine waits on a mutex
		cancel()
		synctest.Wait()
		close(gate)
		queries.Wait()
		if ran := slices.DeleteFunc(errs, func(err error) bool { return err != nil }); len(ran) != 1 {
			t.Errorf("%d queries reached the summary, want 1", len(ran))
		}
	})
}
