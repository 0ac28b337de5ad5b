package diff

import (
	"slices"

	"xdpquant/internal/flow"
	"xdpquant/internal/overview"
	"xdpquant/internal/query"
)

// hidden are the findings that may move neither a quantile nor the share that failed, with what it is if one comes or goes.
var hidden = map[overview.Finding]struct{ comes, goes Change }{
	overview.BlackHole: {Failing, Recovered}, overview.Waiting: {Failing, Recovered},
	overview.Stalled: {Slower, Faster}, overview.SlowConnect: {Slower, Faster}, overview.Nagle: {Slower, Faster},
}

// compareSymptoms goes by the overview's rules. A side that could not have had them leaves it unsure.
func compareSymptoms(row *Row, waitsBefore, waitsAfter []query.Waits) {
	kind, err := flow.ParseKind(row.Kind)
	if err != nil {
		return // It is of a records file.
	}
	was, now := overview.Symptomatic(kind, row.Before, waitsBefore), overview.Symptomatic(kind, row.After, waitsAfter)
	for finding, change := range hidden {
		before, after := slices.Contains(was, finding), slices.Contains(now, finding)
		if before == after {
			continue
		}
		if row.Symptoms == nil {
			row.Symptoms = map[string]Change{}
		}
		switch {
		case row.Before.LacksSymptoms || row.After.LacksSymptoms:
			row.Symptoms[string(finding)] = Unsure
		case after:
			row.Symptoms[string(finding)] = change.comes
		default:
			row.Symptoms[string(finding)] = change.goes
		}
	}
}
