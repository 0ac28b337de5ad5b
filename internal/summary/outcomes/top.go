package outcomes

import (
	"cmp"
	"slices"

	"xdpquant/internal/squad"
)

// sideCandidates is the fewest notes that each side summary puts forward. A key's
// weight is split among notes and summaries, so the limit alone would be too few.
const sideCandidates = 256

// Selection says which keys to answer for.
type Selection[K comparable] struct {
	// Limit is how many of the heaviest keys are needed; 0 is all. The answer may have more.
	Limit int
	// Most, unless it is 0, bounds the memory of an answer from digests. The answer has about so many keys at most.
	Most int
	// AllFailing adds every key with a record that was unanswered, refused or resent, or had a symptom.
	AllFailing bool
	// Match keeps only some keys, unless it is nil.
	Match func(K) bool
	// Kin and ShownAs are set where keys may share a row. Kin returns all the keys
	// that bear on the row of one, and ShownAs the key of that row.
	Kin     func(K) []K
	ShownAs func(key K, present func(K) bool) K
}

// Answer is the result of a query.
type Answer[K comparable] struct {
	// Total and Records cover the whole stream, with all outcomes.
	Total   float64
	Records uint64
	// Forgotten is the most weight of failures of one sort that a row may lack.
	Forgotten float64
	// Short is set if keys were left out for lack of memory.
	Short bool
	// Rows has the heavy keys first, and then goes by the weight that is sure.
	Rows []*Row[K]
}

// gathered are what each source knows of the same keys.
type gathered[K comparable] struct {
	timed           squad.Answer[K]
	sides           [sideCount]squad.Answer[Noted[K]]
	partial, unread []squad.Item[K]
	short           bool
}

// within lowers a limit, of which 0 is none, to a part of Most.
func (s Selection[K]) within(limit, parts int) int {
	if most := (s.Most + parts - 1) / parts; limit == 0 || most > 0 && most < limit {
		return most
	}
	return limit
}

func (s *sources[K]) answer(selection Selection[K]) Answer[K] {
	found := s.find(selection)
	answer := Answer[K]{Total: found.timed.Total, Records: found.timed.Records, Short: found.short, Rows: found.rows(selection)}
	for _, side := range found.sides[:tags] {
		answer.Total += side.Total
		answer.Records += side.Records
		answer.Forgotten += side.Floor + side.Nameless
	}
	share, timed := found.timed.HeavyShare, found.timed.Total
	reaches := func(weight, total float64) bool { return weight > 0 && weight >= share*total }
	for _, row := range answer.Rows {
		row.Heavy = reaches(row.exact, timed) || reaches(row.standing(), answer.Total) ||
			reaches(row.All-row.handshakes, timed+found.sides[failures].Total)
	}
	slices.SortStableFunc(answer.Rows, func(a, b *Row[K]) int {
		return cmp.Or(HeavyFirst(a.Heavy, b.Heavy), cmp.Compare(b.standing(), a.standing()), cmp.Compare(b.All, a.All))
	})
	return answer
}

// HeavyFirst compares two rows by whether they are heavy. Under a flood that is
// not the order of their weights.
func HeavyFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	}
	return 1
}

// find takes candidates from each source, and then looks them up in all.
func (s *sources[K]) find(selection Selection[K]) (found gathered[K]) {
	limit := selection.within(selection.Limit, 1)
	found.timed = s.timed.top(limit, selection.Match)
	found.short = found.timed.Nameless > 0 || limit != selection.Limit && found.timed.Cut > 0
	copied := make(map[K]bool, len(found.timed.Items)) // by candidate: whether found.timed has it
	var keys []K
	propose := func(key K) {
		kin := []K{key}
		if selection.Kin != nil {
			kin = selection.Kin(key)
		}
		for _, key := range kin {
			if _, known := copied[key]; !known {
				copied[key], keys = false, append(keys, key)
			}
		}
	}
	for _, item := range found.timed.Items {
		propose(item.Key)
		copied[item.Key] = true
	}
	for side := range s.sides {
		items, short := s.candidates(side, selection)
		for _, item := range items {
			propose(item.Key.Key)
		}
		found.short = found.short || short
	}

	isCandidate := func(key K) bool { _, known := copied[key]; return known }
	if len(copied) > len(found.timed.Items) {
		rest := s.timed.top(0, func(key K) bool { done, known := copied[key]; return known && !done }, keys...)
		rest.Items = append(found.timed.Items, rest.Items...)
		found.timed = rest
	}
	noted := make([]Noted[K], len(keys))
	for i, key := range keys {
		noted[i].Key = key
	}
	for i, side := range s.sides {
		found.sides[i] = side.top(selection.within(0, 2), func(noted Noted[K]) bool { return isCandidate(noted.Key) }, noted...)
		found.sides[i].Floor += found.sides[i].Cut
	}
	found.partial, found.unread = s.partial.top(0, isCandidate).Items, s.unread.top(0, isCandidate).Items
	return found
}

func (s *sources[K]) candidates(side int, selection Selection[K]) (items []squad.Item[Noted[K]], short bool) {
	if side == tags && !selection.AllFailing {
		return nil, false // they add no weight
	}
	limit := 0
	if selection.Limit > 0 && !selection.AllFailing {
		limit = max(selection.Limit, sideCandidates)
	}
	var match func(Noted[K]) bool
	if selection.Match != nil || side == tags {
		match = func(noted Noted[K]) bool {
			return (side != tags || noted.Note.isFailure()) && (selection.Match == nil || selection.Match(noted.Key))
		}
	}
	found := s.sides[side].top(selection.within(limit, 3), match)
	return found.Items, found.Cut > 0 && selection.within(limit, 3) != limit
}

// rows puts together what was found of each key.
func (f gathered[K]) rows(selection Selection[K]) (rows []*Row[K]) {
	shownAs, byKey := f.naming(selection), map[K]*Row[K]{}
	rowOf := func(key K) *Row[K] {
		if key = shownAs(key); byKey[key] == nil {
			byKey[key] = &Row[K]{Key: key}
			rows = append(rows, byKey[key])
		}
		return byKey[key]
	}
	for _, item := range f.timed.Items {
		rowOf(item.Key).addTimed(item)
	}
	for side, answer := range f.sides {
		for _, item := range answer.Items {
			rowOf(item.Key.Key).addNoted(side, item)
		}
	}
	for _, item := range f.partial {
		rowOf(item.Key).Partial = true
	}
	for _, item := range f.unread {
		rowOf(item.Key).Unread = true
	}
	for _, row := range rows {
		// What handshakes has forgotten stays out, or a flood would unbound every interval.
		row.unseen = float64(max(0, lowerBoundNotes-row.failureBounds)) * f.sides[failures].Floor
		if len(row.values) == 0 {
			row.unseen += f.timed.Floor
		}
	}
	return slices.DeleteFunc(rows, func(row *Row[K]) bool { return row.All == 0 })
}

func (f gathered[K]) naming(selection Selection[K]) (shownAs func(K) K) {
	if selection.ShownAs == nil {
		return func(key K) K { return key }
	}
	present := map[K]bool{}
	for _, item := range f.timed.Items {
		present[item.Key] = true
	}
	for _, side := range f.sides[:tags] {
		for _, item := range side.Items {
			present[item.Key.Key] = true
		}
	}
	return func(key K) K { return selection.ShownAs(key, func(other K) bool { return present[other] }) }
}
