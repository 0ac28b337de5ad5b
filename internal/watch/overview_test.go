package watch

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"

	"xdpquant/internal/flow"
	"xdpquant/internal/overview"
	"xdpquant/internal/query"
)

func service(address string, port uint16, evidence ...overview.Evidence) overview.Row {
	figures := row("", 500, 20)
	figures.Quantiles = append(figures.Quantiles, figures.Quantiles[2])
	return overview.Row{
		Label: flow.Label{Key: fmt.Sprintf("tcp %s:%d", address, port), Proto: "tcp", Dst: address, DstPort: &port},
		Count: 500, Evidence: evidence, Kinds: map[string]*query.Flow{"response": &figures},
	}
}

var refusal = overview.Evidence{Finding: overview.Refused, Kind: "rtt", Share: 0.5}

// newFakeWithServices has one service in trouble and two healthy ones. Of its flows only alpha is TCP.
func newFakeWithServices() *fakeInstance {
	fake := newFake()
	fake.status.Kinds, fake.status.By = []string{"network", "rtt", "response"}, []string{"service", "flow", "name"}
	fake.judged = overview.Overview{
		Unit: query.Nanoseconds, Judged: 3, Troubled: 1,
		Rows: []overview.Row{service("192.0.2.1", 5672, refusal), service("192.0.2.2", 443), service("2001:db8::3", 80)},
	}
	fake.result.Flows[0].Proto, fake.result.Flows[1].Proto = "udp", "tcp"
	return fake
}

func openOverview(t *testing.T, instance Instance) screen {
	return openWith(t, Config{Instance: instance, Overview: true})
}

func (s screen) styles(look ansi.Style, start string) {
	s.t.Helper()
	if !strings.Contains(s.View().Content, look.String()+start) {
		s.t.Fatalf("want %q in the style %q on:\n%q", start, look, s.View().Content)
	}
}

func TestAKeySwitchesBetweenTableAndOverview(t *testing.T) {
	s := open(t, newFakeWithServices())
	s.shows("network by service", "beta", "o overview")
	late := s.ask()()
	s.keys('o')
	s.Update(late)
	s.shows("overview by service", ":5672", "! refused: 50", ":443", "Trouble in 1 of 3", "o table")
	s.styles(alertStyle, "  ! refused")
	s.styles(cursorStyle, "tcp 192.0.2.1:5672")
	s.keys('k', 'r', tea.KeyLeft, 'o')
	s.shows("network by service", "COUNT▼", "beta")
}

func TestAWideOverviewHasMoreColumns(t *testing.T) {
	fake := newFakeWithServices()
	fake.judged.Rows[0].Name = "message-queue"
	s := openOverview(t, fake)
	s.lacks("RTT")
	s.send(tea.WindowSizeMsg{Width: 200, Height: 24})
	s.shows("RTT", "p99.9", "message-queue")
}

func TestSelectionKeepsItsServiceAndScrolls(t *testing.T) {
	fake := newFakeWithServices()
	for port := range uint16(40) {
		fake.judged.Rows = append(fake.judged.Rows, service("192.0.2.9", 1000+port, refusal))
	}
	s := openOverview(t, fake)
	s.keys(tea.KeyDown)
	slices.Reverse(fake.judged.Rows)
	s.refresh()
	s.shows("42 of 43")
	s.styles(cursorStyle, "tcp 192.0.2.2:443")
	s.lacks(":1039")
	s.keys(tea.KeyHome)
	for port := 1039; port >= 1000; port-- {
		s.styles(cursorStyle, fmt.Sprint("tcp 192.0.2.9:", port))
		s.shows(fmt.Sprint(":", port), "! refused")
		s.keys(tea.KeyDown)
	}
}

func TestEnterGoesDownToTheFlowsAndEscComesBack(t *testing.T) {
	fake := newFakeWithServices()
	s := openOverview(t, fake)
	asked := func(kind, endpoint string) {
		t.Helper()
		for _, got := range []query.Request{fake.asked, fake.askedRecent} {
			if got.Kind != kind || got.By != "flow" || got.Endpoint != endpoint {
				t.Errorf("asked %+v, want %s of %s", got, kind, endpoint)
			}
		}
	}
	s.keys(tea.KeyEnter, 'b')
	asked("rtt", "192.0.2.1:5672")
	s.shows("rtt of tcp 192.0.2.1:5672", "alpha", "esc back")
	s.lacks("beta")
	s.keys('k')
	asked("response", "192.0.2.1:5672")
	s.keys(tea.KeyEnter, tea.KeyEscape)
	s.shows("esc back")
	s.keys(tea.KeyEscape, '/', '2', '0', '0', '1', tea.KeyEnter, tea.KeyEnter)
	asked("response", "[2001:db8::3]:80")
	s.shows("alpha")
	s.keys(tea.KeyEscape)
	s.shows("overview", "1 of 1", "/2001")
	s.keys(tea.KeyEscape)
	s.shows("3 of 3")
	s.keys('o')
	s.shows("network by service", "beta")
}

func TestAServiceWithoutPortsHasTheFlowsToItsAddress(t *testing.T) {
	fake := newFakeWithServices()
	fake.judged.Rows[0].Label = flow.Label{Key: "icmp 192.0.2.1", Proto: "icmp", Dst: "192.0.2.1"}
	fake.result.Flows[0].Label = flow.Label{Key: "outward", Proto: "icmp", Dst: "192.0.2.1"}
	fake.result.Flows[1].Label = flow.Label{Key: "inward", Proto: "icmp", Src: "192.0.2.1"}
	s := openOverview(t, fake)
	s.keys(tea.KeyEnter)
	s.shows("1 of 1", "outward")
}

func TestAMissingGroupingIsExplained(t *testing.T) {
	fake := newFakeWithServices()
	fake.status.By = []string{"host"}
	s := openOverview(t, fake)
	s.shows("overview needs --by service", "attach again with --by host,service", "o shows the table")
	s.lacks("Asking")
	s.keys(tea.KeyEnter, 'b', tea.KeyEnter)
	s.shows("overview by host", ":5672")
	s.lacks("⏎")

	fake.status.By = []string{"service"}
	s.refresh()
	s.keys('b', tea.KeyEnter)
	s.shows("flows needs --by flow", "attach again with --by service,flow", "esc goes back")
	s.keys(tea.KeyEscape)
	s.shows("overview", ":5672")
}

func TestOverviewNotesAndAlerts(t *testing.T) {
	fake := newFakeWithServices()
	fake.judged.Judged, fake.judged.Unjudged, fake.judged.Incomplete, fake.judged.OwnerHint = 900, true, true, "Grant a capability."
	fake.judged.Span = &query.Span{Seconds: 61}
	s := openOverview(t, fake)
	s.shows("(1m1s)", "incomplete", ":5672", "/ searches all", "too many keys", "Grant a capability.")
	fake.err = errors.New("gone")
	s.refresh()
	s.shows("NO ANSWER", "from the last answer", ":5672")
	fake.err = nil
	s.keys('/', 'z', tea.KeyEnter, tea.KeyEnter)
	s.shows("No service matches")
	fake.judged.Rows = nil
	s.refresh()
	s.shows("No rows")
}

func TestEveryViewFillsEverySizeExactly(t *testing.T) {
	fake := newFakeWithServices()
	fake.judged.Incomplete = true
	fake.judged.Rows[0].Name, fake.result.Flows[1].Owner = strings.Repeat("名", 30), strings.Repeat("名", 30)
	s := openOverview(t, fake)
	for _, key := range []rune{tea.KeyHome, tea.KeyEnd, tea.KeyEnter, tea.KeyEscape, 'o'} {
		s.keys(key)
		s.fillsEverySize()
	}
}

func TestTheKeysFitEightyColumns(t *testing.T) {
	for _, help := range []string{tableHelp, descentHelp, overviewHelp + descendHelp} {
		if ansi.StringWidth(help) > 80 {
			t.Errorf("too wide: %s", help)
		}
	}
}

func TestALimitMakesASteadyServiceSlow(t *testing.T) {
	fake := newFakeWithServices()
	fake.judged.Rows = fake.judged.Rows[1:]
	fake.judged.Rows[1].Kinds["response"].Quantiles[2].Low = new(20e6)
	limits, err := overview.ParseLimits([]string{"80=19ms", "443=1m"})
	if err != nil {
		t.Fatal(err)
	}
	s := openWith(t, Config{Instance: fake, Overview: true, Limits: limits})
	s.shows("! slow server", "19.0ms", "Trouble in 1 of 2")
	s.styles(cursorStyle, "tcp 2001:db8::3:80")
}
