package sampling

import (
	"math"
	"slices"
	"time"

	"xdpquant/internal/flow"
)

const (
	// LeastRate is the timings a second that a busy service takes, however few its tails need.
	LeastRate = 1500
	// leastHandshakeRate is for a service whose data gives it LeastRate already.
	leastHandshakeRate = LeastRate / 3
	// tailRate times ln(2/δ) are the records a second that bound a p99 in 30 s, and so a p99.9 in 5 minutes.
	tailRate = 1 / (0.01 * 30)
	// roundingRoom is what cutting a probability to two digits can take. swingRoom is for traffic that
	// slackens: the records of its peak stay the heaviest, and a higher probability later does not make up for them.
	roundingRoom, swingRoom = 1.1, 1.4
	// doubt is how far the weight of a flow may be overrated. The lightest of many alike is underrated instead.
	doubt = 0.4

	// A service keeps its whole share for this long, while its flows are measured. One record of
	// too low a probability would widen their intervals for as long as it is remembered.
	settling = 2 * time.Second
	// The weight of a flow fades by a factor of e in this time.
	fading = 5 * time.Second

	// As parts of theta: the least that a flow is provided for as, from where it may be heavy, and below where it is forgotten.
	barelyHeavy, maybeHeavy, forgettable = 0.85, 0.7, 0.05
	// A flow that needs so many times what the budget can give is not pursued.
	outOfReach = 2
)

// Accuracy says which flows are heavy, and how sure their intervals are.
type Accuracy struct{ Theta, Delta float64 }

// Timing is one record.
type Timing struct {
	Class Class
	// End is its server's, and Flow a hash of its key.
	End, Flow uint64
	Kind      flow.Kind
	// Weight is Size, that of its packet, scaled for sampling.
	Size, Weight float64
}

// tails follows the flows of a busy service, to know the least probability that bounds the heavy ones' tails.
type tails struct {
	age time.Duration
	// seconds, totals and the flows' weights fade together. The totals are of all services.
	seconds float64
	totals  [flow.KindCount]float64
	flows   map[flowOfKind]flowWeight
}

type flowOfKind struct {
	hash uint64
	kind uint64
}

type flowWeight struct{ sum, largest float64 }

func (t *tails) note(timing *Timing) {
	key := flowOfKind{timing.Flow, uint64(timing.Kind)}
	known := t.flows[key]
	t.flows[key] = flowWeight{known.sum + timing.Weight, max(known.largest, timing.Size)}
}

// endEpoch takes the epoch's totals, and returns the probability that is needed. Most is all that the budget could give.
//
// An interval is bounded once the weight beyond its quantile is ln(2/δ) times that of the heaviest record.
func (t *tails) endEpoch(elapsed time.Duration, totals [flow.KindCount]float64, accuracy Accuracy, most float64) float64 {
	t.age, t.seconds = t.age+elapsed, t.seconds+elapsed.Seconds()
	for kind, total := range totals {
		t.totals[kind] += total
	}
	records := swingRoom * tailRate * math.Log(2/accuracy.Delta) * t.seconds
	fade := math.Exp(-elapsed.Seconds() / fading.Seconds())
	needs := []float64{0}
	for key, weight := range t.flows {
		heavy := accuracy.Theta * t.totals[key.kind]
		if own := records * weight.largest / max(weight.sum, barelyHeavy*heavy); weight.sum >= maybeHeavy*heavy && own <= outOfReach*most {
			needs = append(needs, own)
		}
		if weight.sum < forgettable*heavy || weight.sum < forgettable*weight.largest {
			delete(t.flows, key)
		} else {
			t.flows[key] = flowWeight{fade * weight.sum, weight.largest}
		}
	}
	t.seconds *= fade
	for kind := range t.totals {
		t.totals[kind] *= fade
	}
	if t.age < settling {
		return 1
	}
	slices.Sort(needs)
	highest := needs[len(needs)-1]
	unlike, _ := slices.BinarySearch(needs, highest*(1-doubt))
	return highest * (1 + doubt/math.Sqrt(float64(len(needs)-unlike)))
}

// NoteTiming counts a record.
func (g *Governor) NoteTiming(timing *Timing) {
	g.totals[timing.Kind] += timing.Weight
	if d := g.tallies[timing.Class].find(timing.End); d != nil && d.tails != nil {
		d.tails.note(timing)
	}
}

// WantsTimings reports whether NoteTiming is of any use.
func (g *Governor) WantsTimings() bool { return g.accuracy != Accuracy{} }

// moderate lowers what a measured service wants to what its tails need.
func (g *Governor) moderate(class Class, d *demand, elapsed time.Duration) {
	least := float64(LeastRate)
	if data := g.tallies[Data].find(d.End); class == Handshakes && data != nil && data.rate > LeastRate {
		least = leastHandshakeRate
	}
	switch d.wants = d.rate; {
	case !g.WantsTimings() || d.rate <= least:
		d.tails = nil
	case d.tails == nil:
		d.tails = &tails{flows: map[flowOfKind]flowWeight{}}
	default:
		needed := d.tails.endEpoch(elapsed, g.totals, g.accuracy, min(1, g.budget/d.rate))
		d.wants = min(d.rate, roundingRoom*max(least, needed*d.rate))
	}
}
