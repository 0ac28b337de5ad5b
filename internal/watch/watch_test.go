package watch

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	tea "charm.land/bubbletea/v2"

	"xdpquant/internal/query"
	"xdpquant/internal/stats"
)

func TestSortsByEachColumn(t *testing.T) {
	s := open(t, newFake())
	s.shows("COUNT▼", "beta", "alpha", ":443", "light")
	s.keys(tea.KeyLeft)
	s.shows("FLOW▲", "alpha", "beta", "light", ":443")
	s.keys(tea.KeyLeft)
	s.shows("TREND▼", "alpha", "beta")
	s.keys(tea.KeyLeft, tea.KeyLeft)
	s.shows("p99▼", ":443", "beta", "alpha", "light")
	s.keys('r')
	s.shows("p99▲", "alpha", "beta", ":443", "light")
	s.keys(tea.KeyLeft)
	s.shows("p50▼", "alpha", "beta", ":443")
	s.keys(tea.KeyLeft)
	s.shows("SHARE▼", "60.0%", "30.0%")
}

func TestSwitchesAmongWhatTheInstanceKeeps(t *testing.T) {
	fake := newFake()
	fake.result.Span = &query.Span{Seconds: 321.4}
	s := open(t, fake)
	late := s.ask()()
	s.keys('k', 'b', 's', 's')
	s.Update(late)
	s.shows("transit by host · last 5m (5m21s)", "HOST")
	if got := fake.asked; got.Kind != "transit" || got.By != "host" || got.Last != "5m" {
		t.Errorf("asked %+v", got)
	}
	s.keys('k', 'b', 's')
	s.shows("rtt by flow · whole window")

	fake.status.WindowSeconds = 0
	s.refresh()
	s.keys('s')
	s.shows("since attach")
	s.lacks("TREND")
}

func TestFilterSearchesAllFlows(t *testing.T) {
	fake := newFake()
	s := open(t, fake)
	s.keys('/', 'A', 'l', 'q')
	s.shows("No flow matches", "filter: Alq")
	s.keys(tea.KeyBackspace, tea.KeyEnter)
	s.shows("1 of 1", "alpha", "q quit")
	if fake.asked.Limit != 0 {
		t.Errorf("the filter searched only %d flows", fake.asked.Limit)
	}
	s.keys(tea.KeyEscape)
	s.shows("1 of 4")
}

func TestTrendFollowsTheRecentSpanAndPauses(t *testing.T) {
	fake := newFake()
	s := open(t, fake)
	for _, fake.recentP99 = range []float64{1.05e6, 8e6, 128e6} {
		s.refresh()
	}
	s.shows("alpha", " ▁▁▄█\n")
	s.keys('p')
	fake.result.Flows = fake.result.Flows[1:]
	s.refresh()
	s.shows("PAUSED", "beta")
	s.keys('p')
	s.shows("alpha", "▁▁▄█  █\n")
	s.lacks("beta")
}

func TestDetailFollowsTheSelectedFlow(t *testing.T) {
	s := open(t, newFake())
	s.keys(tea.KeyDown, tea.KeyEnter, tea.KeyLeft)
	s.shows("\nalpha\n", "300 packets", "p99 ", "10.0ms", "9.00ms", "11.0ms", "unbounded", "100%  ####")
	s.send(tea.WindowSizeMsg{Width: 80, Height: 13})
	s.shows("####", "~ too few samples", "* below theta")
}

func TestMarksAndReasons(t *testing.T) {
	fake := newFake()
	fake.result.Incomplete = true
	s := open(t, fake)
	s.shows("This answer is incomplete", "~20.0ms", "]:40312 > …", "*1 ", "~ too few samples", "* below theta")
	fake.result.Probe = &stats.Probe{Interfaces: []stats.Interface{{Name: "eth0", Ingress: stats.HookGone}}}
	s.refresh()
	s.shows("A hook is gone on eth0", "in all")
	fake.result.Flows, fake.result.Probe = nil, &stats.Probe{}
	s.refresh()
	s.shows("No flows: no packets were seen")
}

func TestSurvivesAbsenceAndRestart(t *testing.T) {
	fake := newFake()
	gone := errors.New("no instance is running")
	fake.err = gone
	s := open(t, fake)
	s.keys('k', 'b', 's', tea.KeyDown, tea.KeyEnter, tea.KeyEnter)
	s.shows("NO ANSWER", gone.Error())
	fake.err = nil
	s.refresh()
	fake.err = gone
	s.refresh()
	s.shows("NO ANSWER", "from the last answer", "alpha", "▁")
	fake.err, fake.status.PID, fake.recentP99 = nil, 2, 1e9
	s.refresh()
	s.lacks("NO ANSWER")
	s.lacks("█")
}

func TestTextFromOutsideStaysText(t *testing.T) {
	const title = "\x1b]0;x\a\n"
	fake := newFake()
	fake.result.Flows[0].Key, fake.status.Kinds[0] = title, title
	s := open(t, fake)
	fake.err = errors.New(title)
	s.refresh()
	s.keys(tea.KeyEnter)
	s.shows(`\x1b]0;x\a\n by flow`, `\x1b]0`, `\x1b]0`, `\x1b]0`)
	before := s.View().Content
	s.keys('/')
	s.send(tea.PasteMsg{Content: title})
	if raw := before + s.View().Content; strings.Contains(raw, "\x1b]") || strings.Contains(raw, "\a") {
		t.Errorf("the terminal would obey %q", raw)
	}
}

func TestFillsEverySizeExactly(t *testing.T) {
	fake := newFake()
	fake.result.Incomplete = true
	s := open(t, fake)
	for _, key := range []rune{tea.KeyEnd, tea.KeyEnter, tea.KeyLeft, tea.KeyLeft, '/', '!'} {
		s.keys(key)
		s.fillsEverySize()
	}
}

func TestRunEndsOnKeysAndOnItsContext(t *testing.T) {
	for typed, limit := range map[string]time.Duration{"q": time.Minute, "/\x03": time.Minute, "x": 50 * time.Millisecond} {
		ctx, cancel := context.WithTimeout(t.Context(), limit)
		var terminal strings.Builder
		err := Run(ctx, Config{Instance: newFake(), Interval: time.Hour}, strings.NewReader(typed), &terminal)
		if err != nil || (ctx.Err() != nil) != (typed == "x") {
			t.Errorf("after %q: error %v, context %v", typed, err, ctx.Err())
		}
		cancel()
	}
}
