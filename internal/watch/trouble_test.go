package watch

import (
	"testing"

	tea "charm.land/bubbletea/v2"

	"xdpquant/internal/query"
)

func TestTroubleOutlastsTheOtherColumns(t *testing.T) {
	fake := newFake()
	s := open(t, fake)
	s.lacks("UNANSWERED")
	hangs, dead := &fake.result.Flows[2], &fake.result.Flows[1]
	hangs.Unanswered, hangs.Marks, hangs.Quantiles[1].AtLeast = new(17.0), query.Marks{query.Push}, true
	dead.Refused, dead.Quantiles = new(300.0), []query.Quantile{{Empty: true}, {Empty: true}, {Empty: true}}
	s.refresh()
	s.shows("p99", "UNANSWERED REFUSED MARKS", "alpha", "-", "300", ":443", ">50.0ms", "17", "push", "> at least", "push: ")
	s.keys(tea.KeyRight, tea.KeyRight, tea.KeyRight)
	s.shows("p99▼", "alpha", ":443", "beta")
	s.send(tea.WindowSizeMsg{Width: 50, Height: 24})
	s.shows("UNANSWERED REFUSED MARKS", "17", "push")
}

func TestASampledFloodStaysBelowTheHeavyFlows(t *testing.T) {
	fake := newFake()
	fake.result.Flows[3].Count = 1e6
	open(t, fake).shows("COUNT▼", "beta", "alpha", ":443", "light")
}
