package overview

import (
	"math"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
)

const (
	// One stall of this length is a finding by itself.
	longStall = float64(5 * time.Second)
	// A second write may follow a delayed ACK by chance, and a few do in a login.
	nagleShare, leastNagled = 0.1, 15
	// A path that loses too little to be lossy delays some connections too.
	slowConnectShare = 0.02
)

// judgeSymptoms names the causes that the packets show.
func (r *Row) judgeSymptoms() {
	for _, kind := range []flow.Kind{flow.Response, flow.RTT} {
		for _, f := range r.directions(kind) {
			r.note(BlackHole, kind, f, showing(f, flow.BlackHole, failingShare))
			r.note(Nagle, kind, f, showing(f, flow.Nagle, max(nagleShare, leastNagled/f.Count)))
			if s := f.Widespread(flow.Stalled); areSerious(s.Samples, s.Longest) && r.stallsMatter(s.Toward, float64(s.Samples)) {
				r.note(Stalled, kind, f, &Evidence{Toward: s.Toward, Count: float64(s.Samples), Value: s.Median})
			}
		}
	}
}

func areSerious(stalls uint64, longest float64) bool {
	return stalls >= leastSamples || longest >= longStall
}

// stallsMatter allows for a proxy, which is one client and passes on the pauses of many.
func (r *Row) stallsMatter(toward string, stalls float64) bool {
	response := r.Kind(flow.Response)
	return toward != flow.ToClients.String() || response == nil || r.byBytes || stalls >= failingShare*response.Count
}

// judgeOpening leaves a service that mostly never answers to unanswered, unless its packets were seen to arrive.
func (r *Row) judgeOpening() {
	for _, kind := range []flow.Kind{flow.Connect, flow.Response} {
		f := r.Kind(kind)
		if f == nil || !f.HasOutcomes() {
			continue
		}
		if e := showing(f, flow.Ignored, slowConnectShare); e != nil {
			e.Ignored = true
			r.note(SlowConnect, kind, f, e)
		} else if e := showing(f, flow.SlowOpen, slowConnectShare); e != nil && (kind == flow.Connect || f.Min != nil) && e.Share*f.Count >= *f.Unanswered {
			if kind == flow.Connect {
				e.Share = min(1, e.Share+*f.Unanswered/f.Count)
			}
			r.note(SlowConnect, kind, f, e)
		}
	}
}

// waitsOfKind are a row's waits of one sign.
type waitsOfKind struct {
	kind flow.Kind
	query.Waits
}

// isOutage holds them against the last seconds alone. One sample of many is enough where all traffic has stopped.
func (w waitsOfKind) isOutage() bool {
	return !w.Sign.Isolated && w.Count >= max(leastSamples, w.Answered/2) && (w.Samples >= leastSamples || w.Halted)
}

// judgeWaits names what is going on now by its cause, where that is known.
func (r *Row) judgeWaits() {
	var stalled bool
	for _, w := range r.waits {
		e := Evidence{Finding: Waiting, Kind: w.kind.String(), Count: math.Round(w.Count), Value: w.Median, Ongoing: true}
		isFound := w.isOutage()
		switch w.Sign.Symptom {
		case flow.BlackHole:
			e.Finding, e.Toward, isFound = BlackHole, w.Sign.Toward().String(), !w.Sign.Isolated && w.Samples >= leastSamples
		case flow.Stalled:
			e.Finding, e.Toward = Stalled, w.Sign.Toward().String()
			isFound = !w.Sign.Isolated && areSerious(w.Samples, w.Longest) && r.stallsMatter(e.Toward, w.Count)
			stalled = stalled || isFound
		case flow.Ignored:
			e.Finding, e.Ignored, isFound = SlowConnect, true, w.Samples >= leastSamples
		default:
			isFound = isFound && (w.kind != flow.Connect && w.Sign.Symptom != flow.SlowOpen || !r.has(SlowConnect))
		}
		if isFound {
			r.add(e)
		}
	}
	if stalled {
		r.drop(Waiting)
	}
}

// Symptomatic returns the findings that one kind's symptoms and waits give by themselves.
func Symptomatic(kind flow.Kind, f *query.Flow, waits []query.Waits) []Finding {
	row := Row{Kinds: map[string]*query.Flow{kind.String(): f}}
	for _, w := range waits {
		if w.Label.Key == f.Key {
			row.waits = append(row.waits, waitsOfKind{kind, w})
		}
	}
	row.judgeSymptoms()
	row.judgeOpening()
	row.judgeWaits()
	return row.Findings
}
