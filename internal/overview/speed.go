package overview

import (
	"cmp"
	"slices"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
)

// What a latency is held against.
const (
	AgainstMin     = "min"
	AgainstMedian  = "median"
	AgainstEarlier = "earlier"
	AgainstLimit   = "limit"
)

const (
	highestJudged = 0.99
	// So many of the round trips to clients must have been queued. A few are a phone's radio that slept, or a late ACK.
	queuedShare, leastQueued = 0.1, 100

	// A tail is slow at so many times the median, and so much above it.
	tailFactor, tailMargin = 5, float64(250 * time.Millisecond)
	// A resolver that misses its cache may ask across the world, several times.
	resolverMargin = float64(2 * time.Second)
	// A path is slow at so many times its least round trip, plus a margin. For a tenth of
	// the round trips that is queueMargin. For fewer, or for rtt, which can hold a delayed ACK, it is tailMargin.
	pathFactor, queueMargin = 2, float64(50 * time.Millisecond)
)

func (r *Row) judgeSpeed(changes trends) {
	for _, kind := range []flow.Kind{flow.Network, flow.Response} {
		for _, f := range r.directions(kind) {
			if !towardClients(f) || mayBeQueued(f) {
				r.note(Slower, kind, f, changes[trendKey{kind, f.Key}])
			}
		}
	}
	r.judgePaths()
	r.judgeServer()
}

func (r *Row) judgePaths() {
	fromBest := func(kind flow.Kind, upTo, margin float64) {
		if f := r.toward(kind, false); f != nil && f.Min != nil {
			r.note(SlowNetwork, kind, f, beyond(f, upTo, pathFactor**f.Min+margin, *f.Min, AgainstMin))
		}
	}
	fromBest(flow.Network, highestJudged, tailMargin)
	fromBest(flow.Network, 0.9, queueMargin)
	fromBest(flow.RTT, highestJudged, tailMargin) // for connections that never show the path alone
	if f := r.toward(flow.Network, true); f != nil && f.Min != nil && mayBeQueued(f) {
		r.note(SlowNetwork, flow.Network, f, slowTail(f, tailMargin))
		if e := showing(f, flow.Queued, max(queuedShare, leastQueued/f.Count)); e != nil {
			e.Usual, e.Against = *f.Min, AgainstMin
			r.note(SlowNetwork, flow.Network, f, e)
		}
	}
}

// mayBeQueued tells a slow path from a mix of near and far clients, as each was held against its own best.
func mayBeQueued(toClients *query.Flow) bool {
	return toClients.LacksSymptoms || toClients.Widespread(flow.Queued).Samples >= leastSamples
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
		if path.Finding == SlowNetwork && !r.has(Lossy) && path.Toward != flow.ToClients.String() && 2*(path.Value-path.Usual) >= evidence.Value-evidence.Usual {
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
