package summary

import (
	"context"
	"slices"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/sampling"
	"xdpquant/internal/summary/outcomes"
)

// Part is all that is remembered of one kind under one grouping.
type Part struct {
	Kind    flow.Kind
	By      flow.Grouping
	Digests []outcomes.Digest[flow.Key]
	// Recent is how many of the last digests cover about the last minute; 0 if that is not known.
	Recent int
	Floors sampling.Floors
	// Waits are of the moment when it was taken.
	Waits []Waits
}

// lacksWaits goes by the digests, as waits have been kept for as long as errors.
func (p Part) lacksWaits() bool {
	return slices.ContainsFunc(p.Digests, func(d outcomes.Digest[flow.Key]) bool { return d.Unread })
}

// within returns the digests of a period.
func (p Part) within(period query.Period) []outcomes.Digest[flow.Key] {
	switch split := len(p.Digests) - p.Recent; {
	case period == query.Whole:
		return p.Digests
	case p.Recent == 0:
		return nil
	case period == query.Recent:
		return p.Digests[split:]
	default:
		return p.Digests[:split]
	}
}

// Parts returns all that is remembered, for each kind and grouping.
func (m *Monitor) Parts(ctx context.Context) (parts []Part, span query.Span, err error) {
	err = m.inTurn(ctx, 0, func(held cover) {
		span = m.span(held)
		var drafts []func() outcomes.Digest[flow.Key]
		for _, view := range m.views {
			drafts = append(drafts, m.draft(view))
		}
		m.release()
		open := m.finish(drafts)
		for i, view := range m.views {
			part := Part{Kind: view.kind, By: view.grouper.By, Digests: append(held.digests(i), open[i]), Floors: m.floorsSince(held.from, view.kind), Waits: m.waitsOf(i)}
			if m.config.Window > 0 {
				part.Recent = len(m.config.narrow(held, query.Recent).closed) + 1
			}
			parts = append(parts, part)
		}
	})
	return parts, span, err
}

// TopOfParts answers a query over the joined streams of one or more parts of the same kind and grouping.
func TopOfParts(parts []Part, prefixes flow.Prefixes, heading query.Heading, question query.Query) query.Result {
	var digests []outcomes.Digest[flow.Key]
	var floors sampling.Floors
	var waits []Waits
	for _, part := range parts {
		digests = append(digests, part.within(question.Period)...)
		floors.Join(part.Floors)
		waits = append(waits, part.Waits...)
	}
	grouper := flow.Grouper{By: parts[0].By, Prefixes: prefixes}
	selection := selectFlows(question, heading.Theta, parts[0].Kind, grouper)
	answer := outcomes.TopOf(heading.Accuracy(), digests, selection)
	allowFor(floors, grouper.By, answer)
	result := query.NewResult(heading, answer, grouper.Label, question)
	addWaits(&result, waits, !slices.ContainsFunc(parts, Part.lacksWaits), parts[0].Kind, grouper, selection.Match)
	return result
}
