package outcomes

import (
	"math"
	"slices"

	"xdpquant/internal/squad"
)

// sureDeviations is how much of their sampling error is taken off a key's failed
// handshakes. Up to four sampled ones then count for nothing.
const sureDeviations = 2

// Counts are the weight of some records, and that of those among them with each fact.
type Counts struct {
	All, Unanswered, Refused, Resent, Overlapped, Guessed, Push, Cut, Unjudged, OneWay float64
}

// Add counts the facts of a note, but not All.
func (c *Counts) Add(note Note, weight float64) {
	for bit, count := range [...]*float64{&c.Unanswered, &c.Refused, &c.Resent, &c.Overlapped, &c.Guessed, &c.Push, &c.Cut, &c.Unjudged, &c.OneWay} {
		if note&(Unanswered<<bit) != 0 {
			*count += weight
		}
	}
}

// Row is what is known of one key.
type Row[K comparable] struct {
	Key K
	Counts
	// RankedRecords are those of Records that have a place in the quantiles.
	Records, RankedRecords uint64
	// UnjudgedRecords are those of the weight Unjudged.
	UnjudgedRecords uint64
	// Heavy tells whether the key may hold Theta of all records, of all but the
	// failed handshakes, or of the exact ones.
	Heavy bool
	// Partial is set if some of the records are from before outcomes were kept.
	Partial bool
	// Errors is the weight of the server errors. Unread is as in a Digest, for some of the records. The
	// caller may set HasStatus, where every answer had one and only the errors were noted.
	Errors            float64
	Unread, HasStatus bool
	// Signs has the other symptoms.
	Signs []Signed
	// LowestChance is the least that a packet of the key could have had of being drawn. The caller may set it.
	LowestChance float64

	// waits are the unjudged values, of so many records.
	values, bounds, waits []*squad.Distribution
	waitRecords           uint64
	failureBounds         int // how many of bounds are from failures
	// The weights of some of the records.
	exact, bounded, waited, handshakes, successes float64
	handshakeDeviation                            float64
	// unseen is the most weight of values and lower bounds that the summaries have forgotten.
	unseen float64
}

func (r *Row[K]) addTimed(item squad.Item[K]) {
	r.All, r.exact, r.Records = r.All+item.Weight, r.exact+item.Weight, r.Records+item.Records
	r.values, r.RankedRecords = append(r.values, item.Distribution), r.RankedRecords+item.Records
}

func (r *Row[K]) addNoted(side int, item squad.Item[Noted[K]]) {
	if item.Key.Note&signed != 0 {
		r.addSigned(item.Key.Note.sign(), item)
		return
	}
	r.Add(item.Key.Note, item.Weight)
	if side == tags {
		return
	}
	r.All, r.Records = r.All+item.Weight, r.Records+item.Records
	if item.Key.Note&LowerBound != 0 {
		r.bounds, r.bounded = append(r.bounds, item.Distribution), r.bounded+item.Weight
		r.RankedRecords += item.Records
		if side == failures {
			r.failureBounds++
		}
	} else if item.Key.Note.hasValue() {
		r.waits, r.waited, r.waitRecords = append(r.waits, item.Distribution), r.waited+item.Weight, r.waitRecords+item.Records
		r.RankedRecords += item.Records
	}
	if item.Key.Note&Unjudged != 0 {
		r.UnjudgedRecords += item.Records
	}
	if side == handshakes {
		r.handshakes += item.Weight
		r.handshakeDeviation = math.Hypot(r.handshakeDeviation, item.Distribution.Deviation())
	}
}

// standing is the weight by which a row competes. Of the many keys of a sampled
// flood, the few that were drawn have the weight of all; they must not win by it.
func (r *Row[K]) standing() float64 {
	return r.All - r.handshakes + SureWeight(r.handshakes, r.handshakeDeviation)
}

// SureWeight is what an estimate of failed handshakes counts for, given its standard error.
func SureWeight(estimate, deviation float64) float64 {
	return max(0, estimate-sureDeviations*deviation)
}

// Ranked is the weight that has a place in the quantiles.
func (r *Row[K]) Ranked() float64 { return r.exact + r.bounded + r.waited }

// Judged returns the row without its unjudged waits, or nil if it has none.
func (r *Row[K]) Judged() *Row[K] {
	if len(r.waits) == 0 {
		return nil
	}
	judged := *r
	judged.waits, judged.waited, judged.RankedRecords = nil, 0, r.RankedRecords-r.waitRecords
	return &judged
}

// Distribution returns the exact values and lower bounds of a row that has some. It sorts them.
func (r *Row[K]) Distribution() squad.Censored {
	return squad.NewCensored(slices.Concat(r.values, r.waits), r.bounds, r.unseen)
}

// Min is the least exact value, or infinite if there is none.
func (r *Row[K]) Min() float64 {
	least := math.Inf(1)
	for _, values := range slices.Concat(r.values, r.waits) {
		least = min(least, values.Quantile(0).Value)
	}
	return least
}
