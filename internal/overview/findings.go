package overview

import (
	"cmp"
	"slices"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
)

// Finding is a sort of trouble.
type Finding string

// The findings.
const (
	Unanswered  Finding = "unanswered"
	Refused     Finding = "refused"
	Lossy       Finding = "lossy"
	Slower      Finding = "slower"
	SlowNetwork Finding = "slow-network"
	SlowServer  Finding = "slow-server"
)

var worstFirst = []Finding{Unanswered, Refused, Lossy, Slower, SlowNetwork, SlowServer}

// Evidence is what a finding rests on.
type Evidence struct {
	Finding Finding `json:"finding"`
	Kind    string  `json:"kind"`
	Toward  string  `json:"toward,omitempty"`
	// SeenIn is the snapshot that showed it, among several.
	SeenIn string `json:"seen_in,omitempty"`
	// Share is the part of the count that failed.
	Share float64 `json:"share,omitempty"`
	// Of a slow one: the quantile Q is Value, against Usual, which is the row's
	// "min" or "median", the same quantile "earlier", or the "limit" of --slow.
	Q       float64 `json:"q,omitempty"`
	Value   float64 `json:"value,omitempty"`
	Usual   float64 `json:"usual,omitempty"`
	Against string  `json:"against,omitempty"`
}

// What a latency is held against.
const (
	AgainstMin     = "min"
	AgainstMedian  = "median"
	AgainstEarlier = "earlier"
	AgainstLimit   = "limit"
)

const (
	// leastSamples must show a trouble, so that no single event is a finding.
	leastSamples  = 3
	failingShare  = 0.01
	highestJudged = 0.99
	// Every busy sender loses a little, which is how it finds its rate.
	lossyShare, leastResends = 0.02, 5

	// A tail is slow at so many times the median, and so much above it.
	tailFactor, tailMargin = 5, float64(250 * time.Millisecond)
	// A resolver that misses its cache may ask across the world, several times.
	resolverMargin = float64(2 * time.Second)
	// A path is slow at so many times its least round trip, plus a margin. For a tenth of
	// the round trips that is queueMargin. For fewer, or for rtt, which can hold a delayed ACK, it is tailMargin.
	pathFactor, queueMargin = 2, float64(50 * time.Millisecond)
)

func (r *Row) has(finding Finding) bool { return slices.Contains(r.Findings, finding) }

func (r *Row) severity() int {
	if r.Folded {
		return -1
	} else if len(r.Findings) == 0 {
		return 0
	}
	return len(worstFirst) - slices.Index(worstFirst, r.Findings[0])
}

// note keeps the first evidence for each finding.
func (r *Row) note(finding Finding, kind flow.Kind, f *query.Flow, evidence *Evidence) {
	if evidence != nil && !r.has(finding) {
		evidence.Finding, evidence.Kind, evidence.Toward = finding, kind.String(), f.Toward
		r.Findings, r.Evidence = append(r.Findings, finding), append(r.Evidence, *evidence)
	}
}

func (r *Row) adopt(evidence []Evidence, host string) {
	for _, e := range evidence {
		if !r.has(e.Finding) {
			at, _ := slices.BinarySearchFunc(r.Findings, e.Finding, func(a, b Finding) int { return slices.Index(worstFirst, a) - slices.Index(worstFirst, b) })
			e.SeenIn = host
			r.Findings, r.Evidence = slices.Insert(r.Findings, at, e.Finding), slices.Insert(r.Evidence, at, e)
		}
	}
}

// judge goes through the findings, worst first.
func (r *Row) judge(changes trends, speed bool) {
	r.Findings, r.Evidence = []Finding{}, []Evidence{}
	r.judgeFailures()
	if r.has(Unanswered) {
		return // The resends and the long waits are its effects.
	}
	r.judgeLoss()
	if !speed {
		return
	}
	for _, kind := range []flow.Kind{flow.Network, flow.Response} {
		for _, f := range r.directions(kind) {
			r.note(Slower, kind, f, changes[trendKey{kind, f.Key}])
		}
	}
	r.judgePaths()
	r.judgeServer()
}

// judgeFailures leaves out the clients that went away, which is no fault of their server.
// It asks the round trips too, as data that is due no answer is still due an ACK.
func (r *Row) judgeFailures() {
	for _, finding := range []Finding{Unanswered, Refused} {
		for _, kind := range []flow.Kind{flow.Response, flow.RTT, flow.Network} {
			if f := r.toward(kind, false); f != nil {
				r.note(finding, kind, f, failing(f, map[Finding]*float64{Unanswered: f.Unanswered, Refused: f.Refused}[finding], failingShare, leastSamples))
				if kind == flow.RTT {
					break // Those of network are among them.
				}
			}
		}
	}
}

// judgeLoss prefers the round trips, which know the resends that were needless. DNS has none, nor has a server's own host.
func (r *Row) judgeLoss() {
	for _, f := range r.directions(flow.RTT) {
		r.note(Lossy, flow.RTT, f, failing(f, f.Resent, lossyShare, leastResends))
	}
	if f := r.Kind(flow.Response); f != nil && r.toward(flow.RTT, false) == nil {
		r.note(Lossy, flow.Response, f, failing(f, f.Resent, lossyShare, leastResends))
	}
}

func failing(f *query.Flow, part *float64, leastShare, samples float64) *Evidence {
	if part == nil || *part < leastShare*f.Count || *part*float64(f.Samples) < samples*f.Count {
		return nil
	}
	return &Evidence{Share: *part / f.Count}
}

func (r *Row) judgePaths() {
	if r.has(Lossy) {
		return // Repairs lengthen the round trips by themselves.
	}
	fromBest := func(kind flow.Kind, upTo, margin float64) {
		if f := r.toward(kind, false); f != nil && f.Min != nil {
			r.note(SlowNetwork, kind, f, beyond(f, upTo, pathFactor**f.Min+margin, *f.Min, AgainstMin))
		}
	}
	fromBest(flow.Network, highestJudged, tailMargin)
	fromBest(flow.Network, 0.9, queueMargin)
	fromBest(flow.RTT, highestJudged, tailMargin) // for connections that never show the path alone
	// Clients are near and far, so the nearest is no measure.
	if f := r.toward(flow.Network, true); f != nil {
		r.note(SlowNetwork, flow.Network, f, slowTail(f, tailMargin))
	}
}

func (r *Row) judgeServer() {
	f := r.Kind(flow.Response)
	if f == nil || len(f.Marks.Doubts()) > 0 || hidesItsWaits(f) {
		return
	}
	evidence := slowTail(cmp.Or(f.Judged, f), serverMargin(f))
	if evidence == nil || !r.isLocal() && r.has(Lossy) {
		return
	}
	// The path is blamed alone if it explains half of the excess.
	for _, path := range r.Evidence {
		if path.Finding == SlowNetwork && path.Toward != flow.ToClients.String() && 2*(path.Value-path.Usual) >= evidence.Value-evidence.Usual {
			return
		}
	}
	r.note(SlowServer, flow.Response, f, evidence)
}

// hidesItsWaits is true of a push row whose waits on purpose are not kept apart, as in a snapshot of version 2.
func hidesItsWaits(response *query.Flow) bool {
	return slices.Contains(response.Marks, query.Push) && response.Judged == nil
}

// serverMargin takes all UDP for DNS, as no other UDP has a response, whatever its port.
func serverMargin(response *query.Flow) float64 {
	const dnsPort = 53
	if response.Proto == flow.UDP.String() || response.DstPort != nil && *response.DstPort == dnsPort {
		return resolverMargin
	}
	return tailMargin
}

func slowTail(f *query.Flow, margin float64) *Evidence {
	median := f.Quantiles[0]
	if median.Empty {
		return nil
	}
	return beyond(f, highestJudged, max(tailFactor*median.Value, median.Value+margin), median.Value, AgainstMedian)
}

// beyond returns the highest quantile, up to one, that enough samples put surely over a limit.
func beyond(f *query.Flow, upTo, limit, usual float64, against string) *Evidence {
	ranked := float64(f.Samples)
	if f.HasOutcomes() && f.Count > 0 {
		ranked *= 1 - *f.Refused/f.Count
	}
	for _, q := range slices.Backward(f.Quantiles) {
		if q.Q <= upTo && (1-q.Q)*ranked > leastSamples-0.01 && !q.AtLeast && q.Low != nil && *q.Low >= limit {
			return &Evidence{Q: q.Q, Value: q.Value, Usual: usual, Against: against}
		}
	}
	return nil
}
