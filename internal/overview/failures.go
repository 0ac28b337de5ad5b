package overview

import (
	"math"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
)

const (
	failingShare = 0.01
	// Most servers give the odd 500.
	errorShare = 0.02
	// Every busy sender loses a little, which is how it finds its rate.
	lossyShare, leastResends = 0.02, 5
	// A SYN is resent if it or its answer is lost, and a burst of connections loses its SYNs together.
	openingsPerLoss = 4
	mostlyNamed     = 0.75
)

func failing(f *query.Flow, part *float64, leastShare, samples float64) *Evidence {
	if f == nil || part == nil || *part < leastShare*f.Count || *part*float64(f.Samples) < samples*f.Count {
		return nil
	}
	return &Evidence{Share: *part / f.Count}
}

// showing is failing for a symptom that is not isolated. The part must be there beyond the error of sampling.
func showing(f *query.Flow, symptom flow.Symptom, leastShare float64) *Evidence {
	s := f.Widespread(symptom)
	if s.Samples < leastSamples || surely(s.Count, float64(s.Samples), f) < leastShare*f.Count {
		return nil
	}
	return &Evidence{Toward: s.Toward, Share: min(1, s.Count/f.Count), Value: s.Median}
}

// surely takes two standard errors off a part of a row. Without sampling there are none.
func surely(part, samples float64, f *query.Flow) float64 {
	return part * (1 - 2*math.Sqrt(max(0, 1-float64(f.Samples)/f.Count)/samples))
}

// judgeFailures asks the round trips too, as data that is due no answer is still due an ACK.
func (r *Row) judgeFailures() {
	for _, finding := range []Finding{Unanswered, Refused} {
		for _, kind := range []flow.Kind{flow.Response, flow.RTT, flow.Network, flow.Connect} {
			if f := r.toward(kind, false); f != nil {
				r.note(finding, kind, f, failing(f, r.failedPart(finding, f), failingShare, leastSamples))
				if kind != flow.Response {
					break // Those of the later kinds are among them.
				}
			}
		}
	}
	if f := r.toward(flow.RTT, true); f != nil {
		r.note(Unanswered, flow.RTT, f, showing(f, flow.Unacknowledged, failingShare))
	}
	if f := r.Kind(flow.Response); f != nil {
		e := failing(f, f.Errors, errorShare, leastSamples)
		if e != nil && surely(*f.Errors, e.Share*float64(f.Samples), f) >= errorShare*f.Count {
			r.note(Errors, flow.Response, f, e)
		}
	}
}

// failedPart leaves out the black holes of a few clients, and what slow-connect has named. That must
// be most, since a server that answers nobody also fills its accept queue.
func (r *Row) failedPart(finding Finding, f *query.Flow) *float64 {
	if finding == Refused || !f.HasOutcomes() {
		return f.Refused
	}
	part := *f.Unanswered - f.CountOf(flow.BlackHole) + f.Widespread(flow.BlackHole).Count
	if connect := r.Kind(flow.Connect); connect != nil && r.has(SlowConnect) {
		if named := *connect.Unanswered + f.CountOf(flow.SlowOpen) + f.CountOf(flow.Ignored); named >= mostlyNamed*part {
			part -= named
		}
	}
	return &part
}

// judgeLoss prefers the round trips, which know the resends that were needless. DNS has none, nor has a server's own host.
func (r *Row) judgeLoss() {
	opening := r.EvidenceOf(SlowConnect)
	for _, f := range r.directions(flow.RTT) {
		// A full accept queue drops the first packets of a connection, and a few clients have a bad path.
		if (opening == nil && !towardClients(f)) || f.LacksSymptoms || showing(f, flow.Lost, lossyShare/2) != nil {
			r.note(Lossy, flow.RTT, f, failing(f, lostPart(f), lossyShare, leastResends))
		}
	}
	if f := r.Kind(flow.Response); f != nil && r.toward(flow.RTT, false) == nil && opening == nil {
		r.note(Lossy, flow.Response, f, failing(f, f.Resent, lossyShare, leastResends))
	}
	if opening, loss := r.EvidenceOf(SlowConnect), r.EvidenceOf(Lossy); opening != nil && loss != nil && !opening.Ignored && opening.Share <= openingsPerLoss*loss.Share {
		r.drop(SlowConnect)
	}
}

func lostPart(f *query.Flow) *float64 {
	if !f.HasOutcomes() {
		return nil
	}
	return new(*f.Resent - f.CountOf(flow.Resized))
}
