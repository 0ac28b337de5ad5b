package watch

import (
	"slices"
	"strings"
	"testing"

	tea "charm.land/bubbletea/v2"

	"xdpquant/internal/names"
	"xdpquant/internal/query"
)

func TestTableShowsNamesAndOwners(t *testing.T) {
	fake := newFake()
	s := open(t, fake)
	s.lacks("NAME")
	fake.result.Flows[0].Name, fake.result.Flows[0].Owner, fake.result.OwnerHint = "payments", "nginx.service", "Grant a capability."
	s.refresh()
	s.shows("NAME, OWNER", "p99.9", "TREND", "beta", "payments, n…", "Grant a capability.")
	s.keys('/', 'N', 'g', tea.KeyEnter, tea.KeyEnter)
	s.shows("1 of 1", "payments, owner nginx.service")
	if strings.Count(s.text(), "owner nginx.service") != 1 {
		t.Errorf("want the pane to name the owner once:\n%s", s.text())
	}
	s.send(tea.WindowSizeMsg{Width: 200, Height: 24})
	s.shows("payments, nginx.service")
}

func TestByNameShowsTheNameOnceFromItsStart(t *testing.T) {
	fake := newFakeWithServices()
	name := "payments-" + strings.Repeat("x", 70)
	fake.result.Flows[0].Key, fake.result.Flows[0].Name = name, name
	s := openWith(t, Config{Instance: fake, Request: query.Request{By: "name"}})
	s.shows("by name", "\nNAME", "\npayments-")
	if strings.Count(s.text(), "NAME") != 1 {
		t.Errorf("want one column of names on:\n%s", s.text())
	}
	openWith(t, Config{Instance: newFake(), Request: query.Request{By: "name"}}).shows("needs --by name", "--names or --asn")
}

func TestNamesAndFiltersReachEveryView(t *testing.T) {
	fake, book := newFakeWithServices(), new(names.Book)
	if err := book.ReadFile(strings.NewReader("192.0.2.1 queue\n")); err != nil {
		t.Fatal(err)
	}
	fake.result.Flows[1].Dst = "192.0.2.1"
	request := query.Request{Only: []string{"tcp"}, Except: []string{"22"}}
	s := openWith(t, Config{Instance: fake, Names: book, Request: request})
	for _, key := range []rune{'o', tea.KeyEnter, tea.KeyEscape, 'o'} {
		fake.asked = query.Request{}
		s.keys(key)
		s.shows("NAME", "queue")
		for _, got := range []query.Request{fake.asked, fake.askedRecent} {
			if !slices.Equal(got.Only, request.Only) || !slices.Equal(got.Except, request.Except) {
				t.Errorf("after %q asked %+v", key, got)
			}
		}
	}
}

func TestNamesOwnersAndHintsStayText(t *testing.T) {
	const title = "\x1b]0;x\a\n"
	fake := newFakeWithServices()
	judged, listed := &fake.judged.Rows[0], &fake.result.Flows[1]
	judged.Key, judged.Name, judged.Owner, fake.judged.OwnerHint = title, title, title, title
	listed.Name, listed.Owner, fake.result.OwnerHint = title, title, title
	s := openOverview(t, fake)
	for range 3 {
		s.shows(`\x1b]0`, `\x1b]0`, `\x1b]0`)
		if raw := s.View().Content; strings.Contains(raw, "\x1b]") || strings.Contains(raw, "\a") {
			t.Errorf("the terminal would obey %q", raw)
		}
		s.keys(tea.KeyEnter)
	}
}

func TestAServicesFlowsKeepTheirAddressesBeforeTheirName(t *testing.T) {
	fake := newFakeWithServices()
	fake.result.Flows[1].Key, fake.result.Flows[1].Name = "tcp 192.0.2.7:47374 > 192.0.2.1:5672", "queue"
	s := openOverview(t, fake)
	s.keys(tea.KeyEnter)
	s.shows(fake.result.Flows[1].Key)
	s.send(tea.WindowSizeMsg{Width: 120, Height: 24})
	s.shows(fake.result.Flows[1].Key + " queue")
}
