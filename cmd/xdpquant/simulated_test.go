package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"testing"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/snapshot"
	"xdpquant/internal/squad"
	"xdpquant/internal/summary"
	"xdpquant/internal/wiretest"
)

// simulated is an instance on a client, fed with made-up requests on a clock of its own.
type simulated struct {
	*summary.Monitor
	*rand.Rand
	elapsed time.Duration
}

func (s *simulated) Elapsed() time.Duration { return s.elapsed }
func (s *simulated) Wall() time.Time        { return time.Unix(1.8e9, 0).Add(s.elapsed) }

func newSimulated(t *testing.T, seed uint64) *simulated {
	s := &simulated{Rand: rand.New(rand.NewPCG(seed, 0))}
	var err error
	if s.Monitor, err = summary.New(summary.Config{
		Kinds: flow.DefaultKinds(), Groupings: []flow.Grouping{flow.ByService}, Prefixes: flow.DefaultPrefixes(), Weight: query.Packets,
		Summary: squad.DefaultConfig(), Window: summary.DefaultWindow, Clock: s,
	}); err != nil {
		t.Fatal(err)
	}
	return s
}

// around is log-normal, with a p99 of about three times the median.
func (s *simulated) around(median time.Duration) time.Duration {
	return time.Duration(float64(median) * math.Exp(s.NormFloat64()/2))
}

// request adds a connection's handshake and its one request.
func (s *simulated) request(service int, path, work time.Duration, outcome flow.Outcome) {
	record := flow.Record{Key: wiretest.Key(flow.TCP, "192.0.2.1:40000", fmt.Sprintf("198.51.100.%d:443", service)), Packets: 1, Inclusion: 1}
	path += s.around(100 * time.Microsecond)
	rtt, network, response := record, record, record
	rtt.Kind, rtt.Latency, network.Kind, network.Latency = flow.RTT, path+min(work, 40*time.Millisecond), flow.Network, path
	response.Kind, response.Latency, response.Outcome = flow.Response, path+work, outcome
	if outcome == flow.Unanswered {
		response.Precision = flow.AtLeast
	}
	s.Add([]flow.Record{rtt, network, response})
}

func (s *simulated) save(t *testing.T, path string) {
	taken, err := snapshot.Take(t.Context(), s.Monitor)
	var content bytes.Buffer
	if err := errors.Join(err, snapshot.Write(&content, taken), os.WriteFile(path, content.Bytes(), 0o600)); err != nil {
		t.Fatal(err)
	}
}

func answerOf[T any](t *testing.T, line string) (answer T) {
	t.Helper()
	got := xdpquant(t, line+" --format json")
	if err := json.Unmarshal([]byte(got.stdout), &answer); err != nil {
		t.Fatalf("%s: %v\n%s", line, err, got.stderr)
	}
	return answer
}
