package watch

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"testing"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"

	"xdpquant/internal/flow"
	"xdpquant/internal/overview"
	"xdpquant/internal/query"
)

const longKey = "tcp [2001:db8:1111:2222:3333:4444:5555:6666]:40312 > [2001:db8:7777:8888:9999:aaaa:bbbb:cccc]:443"

// fakeInstance answers with fixed flows. In the shortest span only alpha has traffic.
type fakeInstance struct {
	status             query.Status
	result             query.Result
	recentP99          float64
	err                error
	judged             overview.Overview
	asked, askedRecent query.Request
}

func row(key string, count, milliseconds float64) query.Flow {
	value := milliseconds * 1e6
	low, high := value*0.9, value*1.1
	return query.Flow{
		Label: flow.Label{Key: key}, Count: count, Share: count / 1000, Heavy: count >= 10,
		Unanswered: new(0.0), Refused: new(0.0), Resent: new(0.0), Overlapped: new(0.0),
		Quantiles: []query.Quantile{
			{Q: 0.5, Value: 1e9 / milliseconds, Low: &low, High: &high}, {Q: 0.99, Value: value, Low: &low, High: &high}, {Q: 0.999, Value: value, Low: &low},
		},
		Histogram: []query.Bucket{{Low: low, High: high, Share: 1}},
	}
}

func newFake() *fakeInstance {
	parameters := query.Parameters{Theta: 0.01, Weight: query.Packets}
	return &fakeInstance{
		status: query.Status{PID: 1, Kinds: []string{"rtt", "transit"}, By: []string{"flow", "host"}, Parameters: parameters, WindowSeconds: 900},
		result: query.Result{
			Heading: query.Heading{Unit: query.Nanoseconds, Parameters: parameters}, Quantiles: []float64{0.5, 0.99, 0.999},
			Flows: []query.Flow{row("beta", 600, 20), row("alpha", 300, 10), row(longKey, 99, 50), row("light", 1, 900)},
		},
		recentP99: 1e6,
	}
}

func (f *fakeInstance) Status(context.Context) (query.Status, error) { return f.status, f.err }

func (f *fakeInstance) Top(_ context.Context, request query.Request) (query.Result, error) {
	result := f.result
	result.Flows = slices.Clone(result.Flows)
	result.Kind, result.By = cmp.Or(request.Kind, "rtt"), cmp.Or(request.By, "flow")
	if request.Last == shortest {
		f.askedRecent = request
		result.Flows = []query.Flow{{Label: flow.Label{Key: "alpha"}, Quantiles: []query.Quantile{{Value: f.recentP99}}}}
	} else {
		f.asked = request
	}
	_, err := request.Parse()
	return result, err
}

func (f *fakeInstance) Overview(_ context.Context, request query.Request) (overview.Overview, error) {
	judged := f.judged
	f.asked, judged.By, judged.Rows = request, request.By, slices.Clone(judged.Rows)
	_, err := request.Parse()
	return judged, err
}

// screen drives a model by hand, with no wait between refreshes.
type screen struct {
	*model
	t *testing.T
}

func open(t *testing.T, instance Instance) screen { return openWith(t, Config{Instance: instance}) }

func openWith(t *testing.T, config Config) screen {
	start, err := newModel(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	s := screen{start, t}
	s.send(tea.WindowSizeMsg{Width: 80, Height: 24})
	s.refresh()
	return s
}

func (s screen) send(message tea.Msg) {
	if _, command := s.Update(message); command != nil {
		if got, ok := command().(reading); ok {
			s.Update(got)
		}
	}
}

func (s screen) refresh() { s.send(due{s.round}) }

func (s screen) keys(codes ...rune) {
	for _, code := range codes {
		key := tea.KeyPressMsg{Code: code}
		if code > ' ' && code <= '~' {
			key.Text = string(code)
		}
		s.send(key)
	}
}

func (s screen) text() string { return ansi.Strip(s.View().Content) }

// shows wants the texts on the screen, in this order.
func (s screen) shows(texts ...string) {
	s.t.Helper()
	rest, found := s.text(), false
	for _, text := range texts {
		if _, rest, found = strings.Cut(rest, text); !found {
			s.t.Fatalf("want %q, in that order, on:\n%s", texts, s.text())
		}
	}
}

func (s screen) lacks(text string) {
	s.t.Helper()
	if strings.Contains(s.text(), text) {
		s.t.Fatalf("want no %q on:\n%s", text, s.text())
	}
}

func (s screen) fillsEverySize() {
	s.t.Helper()
	for _, width := range []int{0, 1, 2, 9, 30, 50, 80, 300} {
		for _, height := range []int{1, 2, 3, 4, 5, 8, 24, 90} {
			s.send(tea.WindowSizeMsg{Width: width, Height: height})
			lines := strings.Split(s.text(), "\n")
			for _, line := range lines {
				if len(lines) != height || ansi.StringWidth(line) > width {
					s.t.Fatalf("at %dx%d:\n%s", width, height, s.text())
				}
			}
		}
	}
}
