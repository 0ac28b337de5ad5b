package snapshot

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/summary"
	"xdpquant/internal/summary/outcomes"
)

// mixed stands for the algorithm or sketch of snapshots that differ in it.
const mixed = "mixed"

// Merge answers a query over the joined streams of one or more snapshots. The
// notes say what a user should know of the merge.
func Merge(snapshots []Snapshot, question query.Query) (result query.Result, notes []string, err error) {
	first := snapshots[0]
	for _, other := range snapshots[1:] {
		if err := first.mergesWith(other); err != nil {
			return query.Result{}, nil, fmt.Errorf("%s and %s cannot be merged: %w", first.Name, other.Name, err)
		}
	}
	joined, notes := joinParameters(snapshots)
	if first.Keyed != nil {
		result, err = mergeKeyed(snapshots, joined, question)
	} else {
		result, err = mergeFlows(snapshots, joined, question)
	}
	if math.IsInf(result.Total, 0) {
		return query.Result{}, nil, errors.New("the snapshots cannot be merged: their weights add up to more than a number can hold")
	}
	result.Incomplete = slices.ContainsFunc(snapshots, func(s Snapshot) bool { return s.Incomplete })
	result.Span = joinSpans(snapshots)
	return result, append(notes, overlaps(snapshots)...), err
}

// CheckComparable refuses two snapshots whose figures mean different things.
func CheckComparable(a, b Snapshot) error {
	if err := a.mergesWith(b); err != nil {
		return fmt.Errorf("%s and %s cannot be compared: %w", a.Name, b.Name, err)
	}
	return nil
}

// CommonKinds are those that every snapshot has.
func CommonKinds(snapshots []Snapshot) (kinds []flow.Kind) {
	for _, part := range snapshots[0].Parts {
		lacks := func(s Snapshot) bool {
			return !slices.ContainsFunc(s.Parts, func(p summary.Part) bool { return p.Kind == part.Kind })
		}
		if !slices.Contains(kinds, part.Kind) && !slices.ContainsFunc(snapshots, lacks) {
			kinds = append(kinds, part.Kind)
		}
	}
	return kinds
}

func (s Snapshot) mergesWith(other Snapshot) error {
	switch {
	case (s.Keyed == nil) != (other.Keyed == nil):
		return errors.New("one is of packets and the other of a records file; show them one at a time")
	case s.Weight != other.Weight:
		return fmt.Errorf("one counts %s and the other %s; save both with the same --weight", s.Weight, other.Weight)
	case s.Unit != other.Unit:
		return fmt.Errorf("their units are %q and %q; analyze both with the same --unit", s.Unit, other.Unit)
	}
	return nil
}

// joinParameters takes the loosest accuracy, which is the one that all keep.
func joinParameters(snapshots []Snapshot) (joined query.Parameters, notes []string) {
	joined = snapshots[0].Parameters
	differ := false
	for _, s := range snapshots {
		differ = differ || s.Accuracy() != snapshots[0].Accuracy()
		joined.Theta, joined.Epsilon, joined.Delta = max(joined.Theta, s.Theta), max(joined.Epsilon, s.Epsilon), max(joined.Delta, s.Delta)
		if s.Algorithm != joined.Algorithm {
			joined.Algorithm = mixed
		}
		if s.Sketch != joined.Sketch {
			joined.Sketch = mixed
		}
	}
	if joined.Algorithm == mixed {
		notes = append(notes, "The snapshots differ in algorithm, so the proven bound is 1.75 epsilon. The intervals hold.")
	}
	if differ {
		notes = append(notes, fmt.Sprintf("The snapshots differ in accuracy, so the loosest holds: theta %g, epsilon %g, delta %g.",
			joined.Theta, joined.Epsilon, joined.Delta))
	}
	return joined, notes
}

func mergeKeyed(snapshots []Snapshot, joined query.Parameters, question query.Query) (query.Result, error) {
	if question.Kind != nil || question.By != nil {
		return query.Result{}, fmt.Errorf("%s is of a records file, which has no kinds or groupings: leave out --kind and --by", snapshots[0].Name)
	}
	if !question.Filter.IsEmpty() {
		return query.Result{}, fmt.Errorf("%s is of a records file, whose keys are no addresses: leave out --only and --except", snapshots[0].Name)
	}
	var digests []outcomes.Digest[string]
	for _, s := range snapshots {
		digests = append(digests, *s.Keyed)
	}
	return summary.TopOfKeyed(digests, snapshots[0].Unit, joined, question), nil
}

func mergeFlows(snapshots []Snapshot, joined query.Parameters, question query.Query) (query.Result, error) {
	first := snapshots[0]
	kind, by := *cmp.Or(question.Kind, &first.Parts[0].Kind), *cmp.Or(question.By, &first.Parts[0].By)
	if err := question.CheckGrouping(by); err != nil {
		return query.Result{}, err
	}
	var parts []summary.Part
	for _, s := range snapshots {
		at := slices.IndexFunc(s.Parts, func(part summary.Part) bool { return part.Kind == kind && part.By == by })
		if at < 0 {
			return query.Result{}, fmt.Errorf("%s has no %s by %s, only %s: choose with --kind and --by", s.Name, kind, by, s.contents())
		}
		if by == flow.BySubnet && s.Prefixes != first.Prefixes {
			return query.Result{}, fmt.Errorf("%s and %s cannot be merged by subnet: save both with the same --subnet-v4 and --subnet-v6", first.Name, s.Name)
		}
		if parts = append(parts, s.Parts[at]); s.isSuperseded(snapshots) {
			parts[len(parts)-1].Waits = nil
		}
	}
	result := summary.TopOfParts(parts, first.Prefixes, query.Heading{Kind: kind.String(), By: by.String(), Unit: first.Unit, Parameters: joined}, question)
	for _, label := range result.Labels() {
		recall(snapshots, label)
	}
	return result, nil
}

func (s Snapshot) contents() string {
	var list []string
	for _, part := range s.Parts {
		list = append(list, fmt.Sprintf("%s by %s", part.Kind, part.By))
	}
	return strings.Join(list, ", ")
}

// joinSpans runs from the earliest start to the latest end, if all have a span.
func joinSpans(snapshots []Snapshot) *query.Span {
	if slices.ContainsFunc(snapshots, func(s Snapshot) bool { return s.Span == nil }) {
		return nil
	}
	joined := *snapshots[0].Span
	for _, s := range snapshots[1:] {
		if s.Span.From.Before(joined.From) {
			joined.From = s.Span.From
		}
		if s.Span.To.After(joined.To) {
			joined.To = s.Span.To
		}
		joined.Seconds = joined.To.Sub(joined.From).Seconds()
	}
	return &joined
}

func overlaps(snapshots []Snapshot) []string {
	for i, a := range snapshots {
		for _, b := range snapshots[:i] {
			sameTime := a.Span != nil && b.Span != nil && a.Span.From.Before(b.Span.To) && b.Span.From.Before(a.Span.To)
			if a.Name == b.Name || sameTime && a.Instance == b.Instance {
				return []string{fmt.Sprintf("Warning: %s and %s overlap, so what both saw is counted twice.", b.Name, a.Name)}
			}
		}
	}
	return nil
}
