package metrics

import (
	"math"
	"slices"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/summary/outcomes"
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

// member is a key with series of its own.
type member struct {
	series
	key flow.Key
	load
	lastHeavy time.Time
	// shown is set once a scrape has seen the key.
	shown bool
	// towardServer is set once the series holds a round trip toward the server.
	towardServer bool
}

// roster decides which keys of one kind have series.
type roster struct {
	size  int
	theta float64

	members map[flow.Key]*member
	other   series
	// former members resume their counts, so that a key that leaves and
	// returns between two scrapes does not run backwards. The oldest is first.
	former []*member
	// Failed handshakes have candidates of their own, so that a flood pushes out no others.
	candidates, handshakeCandidates candidates
	// total is the load of all keys.
	total load
	// bar is known to be too little to displace a member.
	bar  float64
	aged time.Time
}

func newRoster(size int, theta float64, now time.Time) *roster {
	return &roster{
		size: size, theta: theta, aged: now, members: map[flow.Key]*member{}, other: newSeries(now),
		candidates: newCandidates(size), handshakeCandidates: newCandidates(size),
	}
}

// count adds a record to the series of its key, or to the other one.
func (r *roster) count(key flow.Key, record *flow.Record, weight float64) {
	added := load{ordinary: weight}
	if outcomes.EndingOf(record).FailedHandshake() {
		added = load{handshakes: weight}
	}
	found := r.credit(r.seriesKey(key), added, record.Inclusion < 1)
	if found == nil {
		r.other.count(record, weight)
		return
	}
	found.towardServer = found.towardServer || key.Toward == flow.ToServer
	found.count(record, weight)
}

// seriesKey gives keys that read alike one series. The round trips toward a local
// server's clients have it until there is one toward the server, and then move on.
func (r *roster) seriesKey(key flow.Key) flow.Key {
	if key.Toward != flow.ToOwnClients {
		return key
	}
	plain := key.Facing(flow.ToServer)
	if holder := r.members[plain]; holder != nil && holder.towardServer {
		holder.lastHeavy = r.aged // or the name would change hands again and again
		return key.Facing(flow.ToClients)
	}
	return plain
}

// credit adds to a key's load, and returns its member if it has or now gets one.
func (r *roster) credit(key flow.Key, added load, sampled bool) *member {
	r.total.add(added)
	found := r.members[key]
	if found == nil {
		if added.handshakes == 0 {
			added.ordinary = r.candidates.add(key, added.ordinary)
		} else if sum := r.handshakeCandidates.add(key, added.handshakes); sampled {
			added.handshakes = outcomes.SureWeight(sum, math.Sqrt(sum*added.handshakes))
		} else {
			added.handshakes = sum
		}
		if !added.reaches(joinShare*r.theta, r.total) || !r.makeRoom(added.standing(r.total)) {
			return nil
		}
		found = r.admit(key)
	}
	if found.add(added); found.reaches(stayShare*r.theta, r.total) {
		found.lastHeavy = r.aged
	}
	return found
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
		if lightest == nil || m.standing(r.total) < lightest.standing(r.total) {
			lightest = m
		}
	}
	if r.bar = advantage * lightest.standing(r.total); weight <= r.bar {
		return false
	}
	r.dismiss(lightest)
	return true
}

func (r *roster) admit(key flow.Key) *member {
	delete(r.candidates.weights, key)
	delete(r.handshakeCandidates.weights, key)
	if at := slices.IndexFunc(r.former, func(m *member) bool { return m.key == key }); at >= 0 {
		r.members[key] = r.former[at]
		r.former = slices.Delete(r.former, at, at+1)
	} else {
		r.members[key] = &member{key: key, series: newSeries(r.aged)}
	}
	return r.members[key]
}

func (r *roster) dismiss(m *member) {
	delete(r.members, m.key)
	r.candidates.add(m.key, m.ordinary)
	r.handshakeCandidates.add(m.key, m.handshakes)
	m.load, m.towardServer = load{}, false
	if !m.shown {
		r.other.absorb(&m.series)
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
	r.aged, r.total, r.bar = now, r.total.times(factor), 0
	fade := func(weight float64) float64 { return weight * factor }
	r.candidates.change(fade)
	r.handshakeCandidates.change(fade)
	for _, m := range r.members {
		m.load = m.times(factor)
		if now.Sub(m.lastHeavy) > linger {
			r.dismiss(m)
		}
	}
}

// show copies the series for a scrape. After a silence any key is heavy at
// first; those that proved light before anyone saw them never become series.
func (r *roster) show() (members []member, other series) {
	members = make([]member, 0, len(r.members))
	for _, m := range r.members {
		if !m.shown && !m.reaches(stayShare*r.theta, r.total) {
			r.dismiss(m)
			continue
		}
		m.shown = true
		members = append(members, *m)
	}
	return members, r.other
}
