package metrics

import (
	"maps"
	"slices"
	"testing"
	"time"

	"xdpquant/internal/flow"
)

func failure(port int, weight float64, outcome flow.Outcome, timing flow.Precision, traits flow.Traits) flow.Record {
	failed := record(port, time.Second, weight)
	failed.Outcome, failed.Precision, failed.Traits = outcome, timing, traits
	return failed
}

func (r *rig) counts(which int) map[string]float64 {
	byKey := map[string]float64{}
	for key, metric := range r.written(counterDescs[which]) {
		byKey[key] = metric.Counter.GetValue()
	}
	return byKey
}

func TestEachOutcomeHasACounter(t *testing.T) {
	r := newRig(t, testConfig(5))
	r.add([]flow.Record{
		record(1, 0, 64), failure(1, 32, flow.Unanswered, flow.AtLeast, flow.Overlapped), failure(1, 16, flow.Refused, flow.Untimed, 0),
		failure(1, 8, flow.Resent, flow.Exact, flow.Overlapped), failure(1, 4, flow.Resent, flow.Untimed, 0), failure(1, 2, flow.Ambiguous, flow.Untimed, 0),
		failure(2, 50, flow.Refused, flow.Untimed, flow.Handshake),
	})
	for which, want := range [][2]float64{clocks: {126, 50}, answered: {64, 0}, unanswered: {32, 0}, refused: {16, 50}, resent: {12, 0}, overlapped: {40, 0}} {
		if got := r.counts(which); !maps.Equal(got, map[string]float64{first: want[0], second: want[1], otherKey: 0}) {
			t.Errorf("%s: got %v, want %v", counterDescs[which], got, want)
		}
	}
	if got := r.scrape()[first]; got.GetSampleCount() != 104 || got.GetSampleSum() != 40 {
		t.Errorf("%d observations of %v s, want 104 of 40 s", got.GetSampleCount(), got.GetSampleSum())
	}
}

func TestALocalServersClientsGiveWayToItsOwnRoundTrips(t *testing.T) {
	r, toClients := newRig(t, testConfig(5)), record(1, time.Second, 100)
	toClients.Key, toClients.SrcIsServer, toClients.Traits = toClients.Key.Reverse(), true, flow.LocalServer
	r.add([]flow.Record{toClients})
	if got := r.counts(clocks); !maps.Equal(got, map[string]float64{first: 100, otherKey: 0}) {
		t.Errorf("alone they have %v", got)
	}
	r.add([]flow.Record{record(1, time.Second, 1)})
	for range 20 {
		r.clock = r.clock.Add(time.Minute)
		r.add([]flow.Record{toClients})
	}
	if got := r.counts(clocks); !maps.Equal(got, map[string]float64{first: 101, first + " > clients": 2000, otherKey: 0}) {
		t.Errorf("after one toward the server, %v", got)
	}
}

func TestASampledScanTakesNoSeries(t *testing.T) {
	r, port := newRig(t, testConfig(3)), 0
	for range 600 {
		for i := range 50 {
			port++
			probe := failure(100+port, 1000, flow.Refused, flow.Untimed, flow.Handshake)
			if probe.Inclusion = 0.001; i == 0 {
				probe.Key.DstPort = 3 // a service that is down
			}
			r.add([]flow.Record{probe})
		}
		r.second(10, 1)
		if got := r.scrape(); got[first] == nil || got[second] == nil {
			t.Fatalf("the series are %v", slices.Collect(maps.Keys(got)))
		}
	}
	if got := r.counts(refused); got[third] < 570_000 || got[third]+got[otherKey] != float64(1000*port) {
		t.Errorf("refused: %v", got)
	}
}

func TestErrorsAreAbsentWhereNoStatusWasRead(t *testing.T) {
	signed := func(port int, weight float64, outcome flow.Outcome, sign flow.Sign) flow.Record {
		one := record(port, time.Second, weight)
		one.Outcome, one.Sign = outcome, sign
		return one
	}
	r := newRig(t, testConfig(5))
	r.add([]flow.Record{
		signed(1, 64, flow.Answered, flow.Sign{Symptom: flow.Success}), signed(1, 16, flow.Answered, flow.Sign{Symptom: flow.ServerError}),
		record(2, 0, 50), signed(2, 40, flow.Noted, flow.Sign{Symptom: flow.Nagle, ToClients: true}),
	})
	if errors := r.written(errorsDesc); len(errors) != 1 || errors[first].Counter.GetValue() != 16 {
		t.Errorf("errors: %v", errors)
	}
	if symptoms := r.written(symptomsDesc); len(symptoms) != 1 || symptoms[second].Counter.GetValue() != 40 {
		t.Errorf("symptoms: %v", symptoms)
	}
	if got := r.counts(clocks); !maps.Equal(got, map[string]float64{first: 80, second: 50, otherKey: 0}) {
		t.Errorf("timings: %v", got)
	}
}
