package query

import (
	"xdpquant/internal/flow"
	"xdpquant/internal/summary/outcomes"
)

// Symptom is the part of a row's records that showed one; docs/latency.md defines each.
type Symptom struct {
	Name string `json:"symptom"`
	// Toward is the direction of the data that suffered.
	Toward string `json:"toward"`
	// Isolated is set if it lay with fewer than a tenth of the service's clients.
	Isolated bool    `json:"isolated,omitempty"`
	Count    float64 `json:"count"`
	Samples  uint64  `json:"samples"`
	// Median and Longest are of the time that it took.
	Median  float64 `json:"median"`
	Longest float64 `json:"longest"`
}

func symptomsOf(signs []outcomes.Signed, weight Weight) (symptoms []Symptom) {
	for _, s := range signs {
		symptoms = append(symptoms, Symptom{s.Symptom.String(), s.Toward().String(), s.Isolated, weight.round(s.Weight), s.Records, s.Median, s.Longest})
	}
	return symptoms
}

// Widespread returns the heavier direction of a symptom that is not isolated. Its count is zero if there is none.
func (f *Flow) Widespread(symptom flow.Symptom) (found Symptom) {
	for _, s := range f.Symptoms {
		if s.Name == symptom.String() && !s.Isolated && s.Count > found.Count {
			found = s
		}
	}
	return found
}

// CountOf sums a symptom over both directions, isolated or not.
func (f *Flow) CountOf(symptom flow.Symptom) (count float64) {
	for _, s := range f.Symptoms {
		if s.Name == symptom.String() {
			count += s.Count
		}
	}
	return count
}

// Waits are the overdue requests or SYNs of one row, or its connections that are stuck, as far as they have the same sign.
type Waits struct {
	Label flow.Label
	Sign  flow.Sign
	// Count is of requests, whatever the weight.
	Count   float64
	Samples uint64
	// Median and Longest are of the time so far.
	Median, Longest float64
	// Answered and Halted are as in flow.Wait.
	Answered float64
	Halted   bool
}

// Listener is what the kernel tells of a listening socket.
type Listener struct {
	// Queued connections wait to be accepted, of Backlog at most. Drops counts from when it was opened.
	Queued  uint32 `json:"queued"`
	Backlog uint32 `json:"backlog"`
	Drops   uint32 `json:"drops"`
}
