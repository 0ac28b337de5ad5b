package watch

import (
	"cmp"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"

	tea "charm.land/bubbletea/v2"

	"xdpquant/internal/flow"
	"xdpquant/internal/overview"
	"xdpquant/internal/query"
)

// descent is the step from a row of the overview down to its flows.
type descent struct {
	service flow.Label
	kind    string
	// filter is the overview's, which is back on return.
	filter string
}

// endpoint has no port if the protocol has none.
func (d *descent) endpoint() string {
	if d.service.DstPort == nil {
		return d.service.Dst
	}
	return net.JoinHostPort(d.service.Dst, strconv.Itoa(int(*d.service.DstPort)))
}

// has narrows what the endpoint lets through: any protocol, and either end.
func (d *descent) has(label flow.Label) bool {
	return label.Proto == d.service.Proto && (d.service.DstPort != nil || label.Dst == d.service.Dst)
}

// kindOfInterest is that of the row's worst finding, or else the first that it has.
func kindOfInterest(row *overview.Row) string {
	if len(row.Evidence) > 0 {
		return row.Evidence[0].Kind
	}
	for _, kind := range []flow.Kind{flow.Response, flow.RTT, flow.Network, flow.Connect} {
		if row.Kind(kind) != nil {
			return kind.String()
		}
	}
	return ""
}

// question is what the present view asks.
func (m *model) question() query.Request {
	request := m.Request
	if m.Overview {
		return query.Request{By: m.overviewBy, Last: request.Last, Only: request.Only, Except: request.Except}
	}
	request.Sort, request.Quantiles = "", m.order.quantileTexts()
	if m.descent != nil {
		request.Kind, request.By, request.Endpoint = m.descent.kind, flow.ByFlow.String(), m.descent.endpoint()
	}
	return request
}

// restart asks a new question. The old figures go at once, so that they never stand under a new title.
func (m *model) restart() tea.Cmd {
	m.result, m.judged, m.err, m.paused = nil, nil, nil, false
	m.arrange()
	return m.ask()
}

func (m *model) show(overview bool, down *descent, filter string) tea.Cmd {
	m.Overview, m.descent, m.filter = overview, down, filter
	m.trends, m.selected, m.detail = trends{}, "", false
	return m.restart()
}

func (m *model) switchView() tea.Cmd {
	if m.descent != nil {
		return m.show(true, nil, m.descent.filter)
	}
	return m.show(!m.Overview, nil, "")
}

func (m *model) descend() tea.Cmd {
	if len(m.services) == 0 || !m.canDescend() {
		return nil
	}
	row := &m.services[m.cursor()]
	m.selectedService = row.Key
	return m.show(false, &descent{service: row.Label, kind: kindOfInterest(row), filter: m.filter}, "")
}

func (m *model) canDescend() bool { return m.overviewBy == flow.ByService.String() }

func keeps(status *query.Status, by string) bool { return by == "" || slices.Contains(status.By, by) }

// lack says why the instance cannot fill this view and what to do, if that is so.
func (m *model) lack() []string {
	by := m.question().By
	if m.status == nil || keeps(m.status, by) {
		return nil
	}
	view, meanwhile := "This table", "b shows a grouping that it keeps"
	if m.Overview {
		view, meanwhile = "The overview", "b judges by a grouping that it keeps, and o shows the table"
	} else if m.descent != nil {
		view, meanwhile = "The list of a service's flows", "esc goes back"
	}
	kept := strings.Join(m.status.By, ",")
	flags := "--by " + kept + "," + by
	if by == flow.ByName.String() {
		flags += " and --names or --asn"
	}
	return []string{
		fmt.Sprintf("%s needs --by %s, but the instance keeps only --by %s.", view, by, kept),
		"Detach it, and attach again with " + flags + ".",
		"Meanwhile, " + meanwhile + ".",
	}
}

// subject names the view in the title.
func (m *model) subject() string {
	request := m.question()
	if m.Overview {
		return "overview by " + request.By
	}
	kind := cmp.Or(request.Kind, m.status.Kinds[0])
	if m.descent != nil {
		return kind + " of " + m.descent.service.Key
	}
	return kind + " by " + cmp.Or(request.By, m.status.By[0])
}
