package metrics

import (
	"math"
	"slices"
	"time"

	"xdpquant/internal/flow"
)

const (
	// halfLife is how fast past traffic stops counting toward a key's share.
	halfLife    = 30 * time.Second
	agingPeriod = time.Second

	// A key joins a little below theta, as its weight until then can be
	// underestimated. It leaves after a time of linger below half of theta, or
	// for a key that has several times its weight. The gaps prevent flapping.
	joinShare = 0.9
	stayShare = 0.5
	linger    = 5 * time.Minute
	advantage = 2
)

// member is a key with a histogram of its own.
type member struct {
	histogram
	key flow.Key
	// weight fades with the halfLife.
	weight    float64
	lastHeavy time.Time
	// shown is set once a scrape has seen the key.
	shown bool
}

// roster decides which keys of one kind have histograms.
type roster struct {
	size  int
	theta float64

	members map[flow.Key]*member
	other   histogram
	// former members resume their counts, so that a key that leaves and
	// returns between two scrapes does not run backwards. The oldest is first.
	former     []*member
	candidates candidates
	// total is the faded weight of all keys.
	total float64
	// bar is known to be too little to displace a member.
	bar  float64
	aged time.Time
}

func newRoster(size int, theta float64, now time.Time) *roster {
	return &roster{
		size: size, theta: theta, aged: now,
		members: map[flow.Key]*member{}, other: histogram{created: now}, candidates: newCandidates(size),
	}
}

// credit adds to a key's weight, and returns the histogram for its record.
func (r *roster) credit(key flow.Key, weight float64) *histogram {
	r.total += weight
	found := r.members[key]
	if found == nil {
		weight = r.candidates.add(key, weight)
		if weight < joinShare*r.theta*r.total || !r.makeRoom(weight) {
			return &r.other
		}
		found = r.admit(key)
	}
	if found.weight += weight; found.weight >= stayShare*r.theta*r.total {
		found.lastHeavy = r.aged
	}
	return &found.histogram
}

func (r *roster) makeRoom(weight float64) bool {
	if len(r.members) < r.size {
		return true
	}
	if weight <= r.bar {
		return false
	}
	var lightest *member
	for _, m := range r.members {
		if lightest == nil || m.weight < lightest.weight {
			lightest = m
		}
	}
	if r.bar = advantage * lightest.weight; weight <= r.bar {
		return false
	}
	r.dismiss(lightest)
	return true
}

func (r *roster) admit(key flow.Key) *member {
	delete(r.candidates.weights, key)
	if at := slices.IndexFunc(r.former, func(m *member) bool { return m.key == key }); at >= 0 {
		r.members[key] = r.former[at]
		r.former = slices.Delete(r.former, at, at+1)
	} else {
		r.members[key] = &member{key: key, histogram: histogram{created: r.aged}}
	}
	return r.members[key]
}

func (r *roster) dismiss(m *member) {
	delete(r.members, m.key)
	r.candidates.add(m.key, m.weight)
	m.weight = 0
	if !m.shown {
		r.other.absorb(&m.histogram)
		return
	}
	// One more than size, as a newcomer's place is made before it is looked up here.
	if r.former = append(r.former, m); len(r.former) > r.size+1 {
		r.former = slices.Delete(r.former, 0, 1)
	}
}

// age fades the weights, and dismisses the members that have been light for long.
func (r *roster) age(now time.Time) {
	elapsed := now.Sub(r.aged)
	if elapsed < agingPeriod {
		return
	}
	factor := math.Exp2(-elapsed.Seconds() / halfLife.Seconds())
	r.aged, r.total, r.bar = now, r.total*factor, 0
	r.candidates.change(func(weight float64) float64 { return weight * factor })
	for _, m := range r.members {
		m.weight *= factor
		if now.Sub(m.lastHeavy) > linger {
			r.dismiss(m)
		}
	}
}

// show copies the histograms for a scrape. After a silence any key is heavy at
// first; those that proved light before anyone saw them never become series.
func (r *roster) show() (members []member, other histogram) {
	members = make([]member, 0, len(r.members))
	for _, m := range r.members {
		if !m.shown && m.weight < stayShare*r.theta*r.total {
			r.dismiss(m)
			continue
		}
		m.shown = true
		members = append(members, *m)
	}
	return members, r.other
}
