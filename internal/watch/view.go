package watch

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"

	"xdpquant/internal/query"
	"xdpquant/internal/report"
)

// Bubble Tea removes the colours under NO_COLOR, so none carries a meaning alone.
var (
	headerStyle = ansi.Style{}.Bold()
	cursorStyle = ansi.Style{}.Reverse(true)
	alertStyle  = ansi.Style{}.Bold().ForegroundColor(ansi.Yellow)
	trendStyle  = ansi.Style{}.ForegroundColor(ansi.Cyan)
	noteStyle   = ansi.Style{}.Faint()
)

func (m *model) View() tea.View {
	lines := slices.Concat([]string{m.title()}, m.body(max(0, m.height-2)), []string{m.footer()})
	lines = head(lines, m.height)
	for i, line := range lines {
		lines[i] = ansi.Truncate(line, m.width, "…")
	}
	view := tea.NewView(strings.Join(lines, "\n"))
	view.AltScreen = true
	return view
}

func (m *model) title() string {
	var state string
	switch {
	case m.paused:
		state = alertStyle.Styled("PAUSED") + "  "
	case m.err != nil:
		state = alertStyle.Styled("NO ANSWER") + "  "
	}
	parts := []string{"xdpquant"}
	if m.status != nil {
		parts = append(parts, m.subject(), m.span())
	}
	if keys, _ := m.listing(); len(keys) > 0 {
		parts = append(parts, fmt.Sprintf("↑↓ %d of %d", m.cursor()+1, len(keys)))
		if m.result != nil && m.result.More {
			parts[len(parts)-1] += " heaviest"
		}
	}
	if m.filter != "" {
		parts = append(parts, "/"+m.filter)
	}
	return state + headerStyle.Styled(report.Plain(strings.Join(parts, " · ")))
}

// span names the span asked for, and the time that the answer really covers.
func (m *model) span() string {
	text := "whole window"
	if m.Request.Last != "" {
		text = "last " + m.Request.Last
	} else if !m.hasTrend() && m.Overview {
		return "since attach"
	} else if !m.hasTrend() {
		return "since attach (--window 0: no trend)"
	}
	var covered *query.Span
	if m.result != nil {
		covered = m.result.Span
	} else if m.judged != nil {
		covered = m.judged.Span
	}
	if covered != nil {
		text += fmt.Sprintf(" (%v)", time.Duration(math.Round(covered.Seconds))*time.Second)
	}
	return text
}

// hasTrend is false for an instance that never forgets, as it has no recent span.
func (m *model) hasTrend() bool { return m.status != nil && m.status.WindowSeconds > 0 }

func (m *model) footer() string {
	switch {
	case m.typing:
		return "filter: " + m.filter + cursorStyle.Styled(" ") + filterHelp
	case m.Overview && m.canDescend():
		return overviewHelp + descendHelp
	case m.Overview:
		return overviewHelp
	case m.descent != nil:
		return descentHelp
	}
	return tableHelp
}

// body returns exactly height lines. Alerts have the first claim on them, then
// one row of the table, the pane, the notes, and the other rows.
func (m *model) body(height int) []string {
	alerts := head(m.paragraphs(m.alerts(), alertStyle), height)
	free := height - len(alerts)
	if len(m.services) > 0 {
		return append(alerts, m.overviewBody(free)...)
	}
	oneRow := 2 * min(1, len(m.rows))
	pane := head(m.pane(), free-oneRow)
	free -= len(pane)
	notes := head(m.paragraphs(m.notes(), noteStyle), min(free-oneRow, max(height/3, free-1-len(m.rows))))
	if len(m.rows) == 0 {
		notes = head(m.paragraphs(m.notes(), nil), free)
		return slices.Concat(alerts, notes, make([]string, free-len(notes)))
	}
	table := m.table(free - len(notes))
	return slices.Concat(alerts, table, make([]string, free-len(notes)-len(table)), pane, notes)
}

func (m *model) alerts() (lines []string) {
	if m.err != nil {
		lines = []string{m.err.Error(), "Still trying."}
		if m.result != nil || m.judged != nil {
			lines[1] += " These figures are from the last answer."
		}
	}
	if m.result != nil {
		lines = append(lines, report.Warnings(*m.result)...)
	} else if m.judged != nil {
		lines = append(lines, m.overviewWarnings()...)
	}
	return append(lines, m.lack()...)
}

func (m *model) notes() []string {
	switch {
	case m.judged != nil:
		return m.overviewNotes()
	case m.result == nil && m.err == nil && m.lack() == nil:
		return []string{"Asking the instance..."}
	case m.result == nil:
		return nil
	case len(m.rows) == 0 && len(m.result.Flows) > 0 && m.filter != "":
		return []string{"No " + m.result.By + " matches the filter: esc clears it."}
	}
	shown := *m.result
	shown.Flows = m.rows
	return report.Notes(shown)
}

// pane shows the intervals and the distribution of the flow under the cursor.
func (m *model) pane() (lines []string) {
	if !m.detail || len(m.rows) == 0 {
		return nil
	}
	row := m.rows[m.cursor()]
	caption := report.Caption(&row.Label)
	row.Name, row.Owner = "", "" // They get lines of their own, which wrap.
	for line := range strings.SplitSeq(report.FlowDetail(*m.result, row), "\n") {
		if len(lines) == 0 {
			lines = m.paragraphs([]string{line}, headerStyle) // the whole key, however long
			if caption != "" {
				lines = append(lines, m.paragraphs([]string{"  " + caption}, nil)...)
			}
		} else if line != "" {
			lines = append(lines, line)
		}
	}
	return lines
}

// paragraphs makes text harmless, and wraps it.
func (m *model) paragraphs(texts []string, look ansi.Style) (lines []string) {
	for _, text := range texts {
		for line := range strings.SplitSeq(ansi.Wrap(report.Plain(text), m.width, ""), "\n") {
			lines = append(lines, look.Styled(line))
		}
	}
	return lines
}

func head(lines []string, count int) []string { return lines[:min(len(lines), max(0, count))] }
