package query

import (
	"slices"
	"testing"

	"xdpquant/internal/summary/outcomes"
)

func TestEachMarkHasItsShare(t *testing.T) {
	for _, test := range []struct {
		mark             string
		marked, unmarked outcomes.Counts
	}{
		{Guessed, outcomes.Counts{Guessed: 5000}, outcomes.Counts{Guessed: 4999}},
		{Overlapped, outcomes.Counts{Overlapped: 200}, outcomes.Counts{Overlapped: 199}},
		{Truncated, outcomes.Counts{Cut: 200}, outcomes.Counts{Cut: 199}},
		{Push, outcomes.Counts{Push: 5000, Unjudged: 5000}, outcomes.Counts{Push: 4999}},
		{Unjudged, outcomes.Counts{Unjudged: 10}, outcomes.Counts{Unjudged: 9}},
		{OneWay, outcomes.Counts{OneWay: 5000}, outcomes.Counts{OneWay: 4999}},
	} {
		test.marked.All, test.unmarked.All = 10_000, 10_000
		if marked, unmarked := marksOf(test.marked, 3), marksOf(test.unmarked, 3); !slices.Equal(marked, Marks{test.mark}) || len(unmarked) > 0 {
			t.Errorf("%s: the marks are %q, and just below %q", test.mark, marked, unmarked)
		}
	}
	if marks := marksOf(outcomes.Counts{All: 10, Unjudged: 2}, 2); len(marks) > 0 {
		t.Errorf("two unjudged waits give the marks %q", marks)
	}
}
