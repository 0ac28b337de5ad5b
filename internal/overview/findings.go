package overview

import (
	"cmp"
	"slices"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
)

// Finding is a sort of trouble.
type Finding string

// The findings.
const (
	BlackHole   Finding = "black-hole"
	Stalled     Finding = "stalled"
	Unanswered  Finding = "unanswered"
	Waiting     Finding = "waiting"
	Refused     Finding = "refused"
	Errors      Finding = "errors"
	SlowConnect Finding = "slow-connect"
	Lossy       Finding = "lossy"
	Nagle       Finding = "nagle"
	Slower      Finding = "slower"
	SlowNetwork Finding = "slow-network"
	SlowServer  Finding = "slow-server"
)

var worstFirst = []Finding{BlackHole, Stalled, Unanswered, Waiting, Refused, Errors, SlowConnect, Lossy, Nagle, Slower, SlowNetwork, SlowServer}

// effects are what a cause brings with it. They are left out beside it.
var effects = map[Finding][]Finding{
	BlackHole:   {Unanswered, Waiting, SlowConnect, Lossy, Slower, SlowNetwork, SlowServer},
	Stalled:     {Lossy, Slower, SlowNetwork, SlowServer},
	Unanswered:  {Waiting, SlowConnect, Lossy, Slower, SlowNetwork, SlowServer},
	SlowConnect: {Slower, SlowNetwork, SlowServer},
	Lossy:       {SlowNetwork, Nagle},
	Nagle:       {Slower},
}

// Evidence is what a finding rests on.
type Evidence struct {
	Finding Finding `json:"finding"`
	Kind    string  `json:"kind"`
	Toward  string  `json:"toward,omitempty"`
	// SeenIn is the snapshot that showed it, among several.
	SeenIn string `json:"seen_in,omitempty"`
	// Share is the part of the count that failed, or showed the symptom.
	Share float64 `json:"share,omitempty"`
	// Count is of the requests that wait, or of the stalls.
	Count float64 `json:"count,omitempty"`
	// Of a slow one: the quantile Q is Value, against Usual, which is the row's "min" or "median",
	// the same quantile "earlier", or the "limit" of --slow. Of a symptom or a wait, Value is its median time.
	Q       float64 `json:"q,omitempty"`
	Value   float64 `json:"value,omitempty"`
	Usual   float64 `json:"usual,omitempty"`
	Against string  `json:"against,omitempty"`
	// Ongoing is set if it rests on what waits now.
	Ongoing bool `json:"ongoing,omitempty"`
	// Ignored is set if the SYNs had reached the host that measured. Listener is that host's, if its kernel tells.
	Ignored  bool            `json:"ignored,omitempty"`
	Listener *query.Listener `json:"listener,omitempty"`
}

// leastSamples must show a trouble, so that no single event is a finding.
const leastSamples = 3

// EvidenceOf returns nil if the row lacks the finding.
func (r *Row) EvidenceOf(finding Finding) *Evidence {
	if at := slices.Index(r.Findings, finding); at >= 0 {
		return &r.Evidence[at]
	}
	return nil
}

func (r *Row) has(finding Finding) bool { return slices.Contains(r.Findings, finding) }

func (r *Row) severity() int {
	if r.Folded {
		return -1
	} else if len(r.Findings) == 0 {
		return 0
	}
	return len(worstFirst) - slices.Index(worstFirst, r.Findings[0])
}

// note takes evidence from a kind's row, unless it is nil.
func (r *Row) note(finding Finding, kind flow.Kind, f *query.Flow, evidence *Evidence) {
	if evidence != nil {
		evidence.Finding, evidence.Kind, evidence.Toward = finding, kind.String(), cmp.Or(evidence.Toward, f.Toward)
		r.add(*evidence)
	}
}

// add keeps the first evidence for each finding, worst first.
func (r *Row) add(e Evidence) {
	at, found := slices.BinarySearchFunc(r.Findings, e.Finding, func(a, b Finding) int { return slices.Index(worstFirst, a) - slices.Index(worstFirst, b) })
	if !found {
		r.Findings, r.Evidence = slices.Insert(r.Findings, at, e.Finding), slices.Insert(r.Evidence, at, e)
	}
}

func (r *Row) drop(finding Finding) {
	if at := slices.Index(r.Findings, finding); at >= 0 {
		r.Findings, r.Evidence = slices.Delete(r.Findings, at, at+1), slices.Delete(r.Evidence, at, at+1)
	}
}

func (r *Row) dropEffects() {
	for at := 0; at < len(r.Findings); at++ {
		for _, effect := range effects[r.Findings[at]] {
			r.drop(effect)
		}
	}
}

// judge finds the causes first, as the other rules allow for them.
func (r *Row) judge(changes trends, speed bool) {
	r.Findings, r.Evidence = []Finding{}, []Evidence{}
	r.judgeSymptoms()
	r.judgeOpening()
	r.judgeWaits()
	r.judgeFailures()
	r.judgeLoss()
	if r.dropEffects(); speed {
		r.judgeSpeed(changes)
		r.dropEffects()
	}
}
