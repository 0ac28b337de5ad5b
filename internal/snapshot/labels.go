package snapshot

import (
	"cmp"

	"xdpquant/internal/flow"
	"xdpquant/internal/summary/outcomes"
)

// A snapshot keeps the names and owners of so many keys of each part, and in all.
const labelsPerPart, mostLabels = 1000, 5000

// Described is what a host knew of a key.
type Described struct{ Name, Owner string }

// Describe keeps the names and owners that describe gives to the heaviest keys, as only this host knows them.
func (s *Snapshot) Describe(describe func([]*flow.Label)) {
	var labels []*flow.Label
	listed := map[string]bool{}
	for _, part := range s.Parts {
		grouper := flow.Grouper{By: part.By, Prefixes: s.Prefixes}
		rows := outcomes.TopOf(s.Accuracy(), part.Digests, outcomes.Selection[flow.Key]{Limit: labelsPerPart, Most: 3 * labelsPerPart, AllFailing: true}).Rows
		for _, row := range rows[:min(len(rows), labelsPerPart)] {
			if label := grouper.Label(row.Key); !listed[label.Key] && part.By != flow.ByName && len(labels) < mostLabels {
				labels, listed[label.Key] = append(labels, &label), true
			}
		}
	}
	describe(labels)
	s.Labels = map[string]Described{}
	for _, label := range labels {
		if described := (Described{label.Name, label.Owner}); described != (Described{}) {
			s.Labels[label.Key] = described
		}
	}
}

// recall fills a label from the first snapshots that know it.
func recall(snapshots []Snapshot, label *flow.Label) {
	for _, s := range snapshots {
		known := cmp.Or(s.Labels[label.Key], s.Labels[label.Service()])
		label.Name, label.Owner = cmp.Or(label.Name, known.Name), cmp.Or(label.Owner, known.Owner)
	}
}
