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

var (
	errorsDesc   = describeCounter("errors", "of requests whose answer said that the server failed")
	symptomsDesc = describe("symptoms_total", "Packets or bytes that showed a symptom.", "kind", "by", "key", "symptom", "toward")
)

func describeCounter(name, which string) *prometheus.Desc {
	return describe(name+"_total", "Packets or bytes "+which+".", "kind", "by", "key")
}

// series is all that is counted under one key.
type series struct {
	latency  histogram
	counters [counterCount]float64
	// symptoms are by direction too: toward the server, and toward its clients.
	symptoms [flow.SymptomCount][2]float64
}

func newSeries(now time.Time) series { return series{latency: histogram{created: now}} }

// count observes a lower bound at its value, so that a service that hangs looks slow.
func (s *series) count(record *flow.Record, weight float64) {
	if s.symptoms[record.Sign.Symptom][record.Sign.Toward()-flow.ToServer] += weight; record.Outcome == flow.Noted {
		return
	}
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
	for symptom, weights := range other.symptoms {
		s.symptoms[symptom][0] += weights[0]
		s.symptoms[symptom][1] += weights[1]
	}
}

// collect sends the zeros too, or rate() would miss a key's first failures.
func (s *series) collect(out chan<- prometheus.Metric, labels ...string) {
	out <- s.latency.metric(labels...)
	for i, weight := range s.counters {
		out <- counter(counterDescs[i], uint64(math.Round(weight)), labels...)
	}
	// Where no status was ever read, errors are unknown. Symptoms are too rare for zeros.
	if errors := s.symptoms[flow.ServerError][0]; errors+s.symptoms[flow.Success][0] > 0 {
		out <- counter(errorsDesc, uint64(math.Round(errors)), labels...)
	}
	for symptom := flow.ServerError + 1; symptom < flow.SymptomCount; symptom++ {
		for i, toward := range []flow.Toward{flow.ToServer, flow.ToClients} {
			if weight := s.symptoms[symptom][i]; weight > 0 {
				out <- counter(symptomsDesc, uint64(math.Round(weight)), append(labels, symptom.String(), toward.String())...)
			}
		}
	}
}
