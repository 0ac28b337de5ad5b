package watch

import (
	"cmp"
	"context"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/overview"
	"xdpquant/internal/query"

	tea "charm.land/bubbletea/v2"
)

// model is the state of the screen.
type model struct {
	ctx context.Context
	Config
	width, height int

	// round numbers the questions, so that a late answer to an old one is dropped.
	round int
	// status, and result or judged, are the last that arrived, if any; err is why there are no newer ones.
	status *query.Status
	result *query.Result
	judged *overview.Overview
	err    error
	trends trends

	order  order
	filter string
	// rows are the flows of result that pass the filter, in order.
	rows []query.Flow
	// selected is the key that the cursor follows, or "" while it rests on the first row.
	selected               string
	typing, paused, detail bool

	overviewBy string
	// services and selectedService are the overview's rows and selected.
	services        []overview.Row
	selectedService string
	// descent is set while the table holds the flows of one service.
	descent *descent
}

// due says that the wait after a round is over.
type due struct{ round int }

func newModel(ctx context.Context, config Config) (*model, error) {
	question, err := config.Request.Parse()
	if err != nil {
		return nil, err
	}
	// Distributions come with every answer, so that the pane opens while paused.
	config.Request.Histogram = true
	overviewBy := flow.ByService.String()
	if config.Overview {
		overviewBy = cmp.Or(config.Request.By, overviewBy)
	}
	return &model{ctx: ctx, Config: config, order: newOrder(question), overviewBy: overviewBy}, nil
}

func (m *model) Init() tea.Cmd { return m.ask() }

func (m *model) Update(message tea.Msg) (tea.Model, tea.Cmd) {
	switch message := message.(type) {
	case tea.WindowSizeMsg:
		m.width, m.height = message.Width, message.Height
	case tea.KeyPressMsg:
		return m, m.press(message)
	case tea.PasteMsg:
		if m.typing {
			return m, m.setFilter(m.filter + message.Content)
		}
	case due:
		if message.round == m.round {
			return m, m.ask()
		}
	case reading:
		if message.round == m.round {
			m.accept(message)
			return m, m.wait()
		}
	}
	return m, nil
}

func (m *model) ask() tea.Cmd {
	m.round++
	if m.paused {
		m.trends.skip()
		return m.wait()
	}
	round, config, request, all := m.round, m.Config, m.question(), m.filter != ""
	return func() tea.Msg {
		got := read(m.ctx, config, request, all)
		got.round = round
		return got
	}
}

func (m *model) wait() tea.Cmd {
	round := m.round
	return tea.Tick(m.Interval, func(time.Time) tea.Msg { return due{round} })
}

func (m *model) accept(got reading) {
	if got.status != nil {
		if m.status != nil && (got.status.PID != m.status.PID || got.status.UptimeSeconds < m.status.UptimeSeconds) {
			m.result, m.judged, m.trends = nil, nil, trends{} // they were another instance's
		}
		m.status = got.status
	}
	if m.err = got.err; m.err != nil {
		m.trends.skip()
	} else if m.result, m.judged = got.table, got.judged; got.table != nil {
		m.trends.add(got.table.Flows, got.recent.Flows)
	}
	m.arrange()
}
