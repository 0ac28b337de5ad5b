package watch

import (
	"cmp"
	"slices"

	tea "charm.land/bubbletea/v2"

	"xdpquant/internal/report"
)

const (
	keyHelp    = "q quit  ←→ sort  r reverse  k kind  b by  s span  / filter  p pause  ⏎ detail"
	filterHelp = "  ⏎ keep  esc clear"
)

func (m *model) press(key tea.KeyPressMsg) tea.Cmd {
	switch name := key.String(); {
	case name == "ctrl+c":
		return tea.Quit
	case name == "ctrl+z":
		return tea.Suspend
	case m.typing:
		return m.edit(key)
	default:
		return m.command(name)
	}
}

func (m *model) command(name string) tea.Cmd {
	switch name {
	case "q":
		return tea.Quit
	case "k", "b", "s":
		return m.switchQuestion(name)
	case "p", "space":
		m.paused = !m.paused
		return m.ask()
	case "/":
		m.typing = true
	case "enter":
		m.detail = !m.detail
	case "esc":
		if !m.detail {
			return m.setFilter("")
		}
		m.detail = false
	case "left", "right":
		m.order.step(name == "right", m.hasTrend())
		m.arrange()
	case "r":
		m.order.reversed = !m.order.reversed
		m.arrange()
	default:
		page := max(1, m.height/2)
		m.move(map[string]int{"up": -1, "down": 1, "pgup": -page, "pgdown": page, "home": -len(m.rows), "end": len(m.rows)}[name])
	}
	return nil
}

func (m *model) edit(key tea.KeyPressMsg) tea.Cmd {
	switch key.String() {
	case "enter":
		m.typing = false
		return nil
	case "esc":
		m.typing = false
		return m.setFilter("")
	case "backspace", "ctrl+h":
		chars := []rune(m.filter)
		return m.setFilter(string(chars[:max(0, len(chars)-1)]))
	}
	return m.setFilter(m.filter + key.Text)
}

// setFilter asks anew when a filter starts, as it searches the light flows too.
func (m *model) setFilter(text string) tea.Cmd {
	starts := m.filter == "" && text != ""
	m.filter = report.Plain(text)
	m.arrange()
	if starts {
		return m.ask()
	}
	return nil
}

// switchQuestion moves to the next kind, grouping or span that the instance
// has. The old figures go at once, so that they never stand under a new title.
func (m *model) switchQuestion(name string) tea.Cmd {
	if m.status == nil {
		return nil
	}
	field, choices := &m.Request.Last, spans(m.status.WindowSeconds)
	switch name {
	case "k":
		field, choices = &m.Request.Kind, m.status.Kinds
	case "b":
		field, choices = &m.Request.By, m.status.By
	}
	current := cmp.Or(*field, choices[0])
	next := choices[(slices.Index(choices, current)+1)%len(choices)]
	if next == current {
		return nil
	}
	if name != "s" {
		m.trends = trends{}
	}
	*field, m.result, m.rows, m.err, m.paused = next, nil, nil, nil, false
	return m.ask()
}

func (m *model) move(rows int) {
	if rows != 0 && len(m.rows) > 0 {
		m.selected = m.rows[min(max(m.cursor()+rows, 0), len(m.rows)-1)].Key
	}
}
