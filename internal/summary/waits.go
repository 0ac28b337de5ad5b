package summary

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
)

// overdueFactor times the last minute's p99 is the least that a request must have waited, beside flow.Overdue.
const overdueFactor = 4

// Waits are those of one key that have the same sign.
type Waits struct {
	Key flow.Key
	query.Waits
}

// SetWaits takes what waits now, in place of what did. Of the requests it keeps those that are overdue
// by the last minute of a monitor that has had the same records, which may be this one.
func (m *Monitor) SetWaits(ctx context.Context, waits []flow.Wait, lately *Monitor) error {
	waits, err := lately.overdue(ctx, waits)
	grouped := make([][]Waits, len(m.views))
	for i, v := range m.views {
		grouped[i] = v.group(waits)
	}
	m.waits.Store(&grouped)
	return err
}

func (m *Monitor) overdue(ctx context.Context, waits []flow.Wait) ([]flow.Wait, error) {
	isRequest := func(wait flow.Wait) bool { return wait.Kind == flow.Response }
	if !slices.ContainsFunc(waits, isRequest) {
		return waits, nil
	}
	by := m.config.Groupings[max(0, slices.Index(m.config.Groupings, flow.ByService))]
	grouper, usual := m.config.Grouper(by), map[string]float64{}
	keyOf := func(wait *flow.Wait) (key flow.Key) {
		grouper.SetKey(&key, &wait.Record)
		return key
	}
	question := query.Query{
		Kind: new(flow.Response), By: &by, Last: min(time.Minute, m.config.Window), Quantiles: []float64{0.99}, Keys: map[flow.Key]bool{},
	}
	for i := range waits {
		question.Keys[keyOf(&waits[i])] = true
	}
	result, err := m.Top(ctx, question)
	for _, row := range result.Flows {
		// A lower bound is the time that others have waited in vain.
		if p99 := row.Quantiles[0]; !p99.AtLeast {
			usual[row.Key] = p99.Value
		}
	}
	return slices.DeleteFunc(slices.Clone(waits), func(wait flow.Wait) bool {
		return isRequest(wait) && float64(wait.Latency) <= overdueFactor*usual[grouper.Label(keyOf(&wait)).Key]
	}), err
}

func (v *view) group(waits []flow.Wait) (groups []Waits) {
	type signedKey struct {
		flow.Key
		flow.Sign
	}
	places, longestFirst := map[signedKey]int{}, func(a, b flow.Wait) int { return cmp.Compare(b.Latency, a.Latency) }
	var members [][]flow.Wait
	for _, wait := range slices.SortedStableFunc(slices.Values(waits), longestFirst) {
		if key := (signedKey{Sign: wait.Sign}); wait.Kind == v.kind {
			v.grouper.SetKey(&key.Key, &wait.Record)
			if _, found := places[key]; !found {
				places[key], groups, members = len(groups), append(groups, Waits{Key: key.Key}), append(members, nil)
			}
			members[places[key]] = append(members[places[key]], wait)
		}
	}
	for i, all := range members {
		sum := query.Waits{Sign: all[0].Sign, Samples: uint64(len(all)), Median: float64(all[len(all)/2].Latency), Longest: float64(all[0].Latency)}
		for _, wait := range all {
			sum.Count, sum.Answered, sum.Halted = sum.Count+wait.Packets, max(sum.Answered, wait.Answered), sum.Halted || wait.Halted
		}
		groups[i].Waits = sum
	}
	return groups
}

// waitsOf returns none before SetWaits.
func (m *Monitor) waitsOf(view int) []Waits {
	if all := m.waits.Load(); all != nil {
		return (*all)[view]
	}
	return nil
}

// addWaits gives a result those that its query asks about. Where they are not known, the rows do not say that none waits.
func addWaits(result *query.Result, waits []Waits, known bool, kind flow.Kind, grouper flow.Grouper, match func(flow.Key) bool) {
	waiting := map[string]float64{}
	for _, group := range waits {
		if match == nil || match(group.Key) {
			group.Label = grouper.Label(group.Key)
			result.Waits = append(result.Waits, group.Waits)
			waiting[group.Label.Key] += group.Count
		}
	}
	for i := 0; i < len(result.Flows) && known && (kind == flow.Response || kind == flow.Connect); i++ {
		result.Flows[i].Waiting = new(math.Round(waiting[result.Flows[i].Key]))
	}
}
