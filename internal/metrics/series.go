package metrics

import (
	"math"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"xdpquant/internal/flow"
	"xdpquant/internal/summary/outcomes"
)

// The counters of a key.
const (
	clocks = iota
	answered
	unanswered
	refused
	resent
	overlapped
	counterCount
)

var counterDescs = [counterCount]*prometheus.Desc{
	clocks:     describeCounter("clocks", "whose timing ended in any way"),
	answered:   describeCounter("answered", "that were answered"),
	unanswered: describeCounter("unanswered", "that waited for an answer in vain"),
	refused:    describeCounter("refused", "that were refused by a RST or an ICMP error"),
	resent:     describeCounter("resent", "that went out again"),
	overlapped: describeCounter("overlapped", "of requests that waited beside another"),
}

func describeCounter(name, which string) *prometheus.Desc {
	return describe(name+"_total", "Packets or bytes "+which+".", "kind", "by", "key")
}

// series is all that is counted under one key.
type series struct {
	latency  histogram
	counters [counterCount]float64
}

func newSeries(now time.Time) series { return series{latency: histogram{created: now}} }

// count observes a lower bound at its value, so that a service that hangs looks slow.
func (s *series) count(record *flow.Record, weight float64) {
	if outcomes.EndingOf(record).Note()&outcomes.Untimed == 0 {
		s.latency.observe(record.Latency.Seconds(), weight)
	}
	s.counters[clocks] += weight
	switch record.Outcome {
	case flow.Answered:
		s.counters[answered] += weight
	case flow.Unanswered:
		s.counters[unanswered] += weight
	case flow.Refused:
		s.counters[refused] += weight
	case flow.Resent:
		s.counters[resent] += weight
	}
	if record.Traits&flow.Overlapped != 0 {
		s.counters[overlapped] += weight
	}
}

func (s *series) absorb(other *series) {
	s.latency.absorb(&other.latency)
	for i, weight := range other.counters {
		s.counters[i] += weight
	}
}

// collect sends the zeros too, or rate() would miss a key's first failures.
func (s *series) collect(out chan<- prometheus.Metric, labels ...string) {
	out <- s.latency.metric(labels...)
	for i, weight := range s.counters {
		out <- counter(counterDescs[i], uint64(math.Round(weight)), labels...)
	}
}
