package summary

import (
	"slices"
	"sync"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/sampling"
	"xdpquant/internal/summary/outcomes"
)

// planLog remembers, slice by slice, the lowest probabilities that were in force.
type planLog struct {
	mutex   sync.Mutex
	current sampling.Plan
	past    []pastPlans // oldest first
}

type pastPlans struct {
	// until is when the latest of these plans ended.
	until  time.Duration
	floors [flow.KindCount]sampling.Floors
}

// NotePlan takes the probabilities that are in force from now on.
func (m *Monitor) NotePlan(plan sampling.Plan) {
	l, now := &m.probabilities, m.clock.Elapsed()
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if len(l.past) == 0 || m.config.sliceStart(l.past[len(l.past)-1].until) < m.config.sliceStart(now) {
		l.past = slices.DeleteFunc(l.past, func(p pastPlans) bool { return p.until+m.config.Timeout < m.config.oldest(now) })
		l.past = append(l.past, pastPlans{})
	}
	ended := &l.past[len(l.past)-1]
	for _, kind := range m.config.Kinds {
		ended.floors[kind].Note(l.current, kind)
	}
	ended.until, l.current = now, plan
}

// floorsSince covers the records that came from a time on, whose draws may be a timeout older.
func (m *Monitor) floorsSince(from time.Duration, kind flow.Kind) (floors sampling.Floors) {
	l := &m.probabilities
	l.mutex.Lock()
	defer l.mutex.Unlock()
	floors.Note(l.current, kind)
	for _, p := range l.past {
		if p.until+m.config.Timeout >= from {
			floors.Join(p.floors[kind])
		}
	}
	return floors
}

// allowFor has the rows' intervals allow for the lowest probabilities that their keys could have met.
func allowFor(floors sampling.Floors, by flow.Grouping, answer outcomes.Answer[flow.Key]) {
	for _, row := range answer.Rows {
		row.LowestChance = floors.Of(row.Key, by)
	}
}
