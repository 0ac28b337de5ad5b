package watch

import (
	"slices"
	"strings"

	"github.com/charmbracelet/x/ansi"

	"xdpquant/internal/query"
	"xdpquant/internal/report"
)

// The starts of the remarks under a row of report.OverviewLines.
const findingStart, markStart = "  ! ", "  ? "

// overviewBody returns exactly height lines. The header and the cursor's row come before the notes.
func (m *model) overviewBody(height int) []string {
	shown := *m.judged
	shown.Rows = m.services
	header, rows := report.OverviewLines(shown, m.width)
	cursor := m.cursor()
	header = head(header, height-1)
	free := height - len(header)
	notes := head(m.paragraphs(m.notes(), noteStyle), min(free-len(rows[cursor]), max(height/3, free-len(slices.Concat(rows...)))))
	free -= len(notes)

	var lines []string
	for i := pageStart(rows, cursor, free); i < len(rows) && len(lines) < free; i++ {
		if len(lines) > 0 && len(lines)+len(rows[i]) > free {
			break // Without its findings a row would look healthy.
		}
		lines = append(lines, highlight(rows[i], i == cursor)...)
	}
	lines = head(lines, free)
	for i, line := range header {
		header[i] = headerStyle.Styled(line)
	}
	return slices.Concat(header, lines, make([]string, free-len(lines)), notes)
}

// pageStart is the first row of the cursor's page, where pages hold whole rows.
func pageStart(rows [][]string, cursor, height int) (first int) {
	used := 0
	for i, row := range rows[:cursor+1] {
		if used += len(row); used > height {
			first, used = i, len(row)
		}
	}
	return first
}

// highlight styles a row's figures, and the remarks under them, each of which may wrap.
func highlight(row []string, selected bool) (lines []string) {
	var look ansi.Style
	if selected {
		look = cursorStyle
	}
	for i, line := range row {
		if i > 0 && strings.HasPrefix(line, findingStart) {
			look = alertStyle
		} else if i > 0 && strings.HasPrefix(line, markStart) {
			look = noteStyle
		}
		lines = append(lines, look.Styled(report.Plain(line)))
	}
	return lines
}

func (m *model) overviewNotes() (lines []string) {
	switch {
	case len(m.judged.Rows) == 0:
		lines = []string{"No rows: nothing was timed, or --only and --except leave nothing. o shows the table, which tells more."}
	case len(m.services) == 0 && len(m.judged.Listed()) > 0:
		return []string{"No " + m.judged.By + " matches the filter: esc clears it."}
	default:
		legend := *m.judged
		legend.Span = nil // The title has it.
		lines = report.OverviewLegend(legend)
		lines[0] = strings.Replace(lines[0], "-n 0 lists all", "/ searches all", 1)
	}
	return slices.Concat(report.ScanLines(*m.judged), lines, report.OverviewCaveats(*m.judged))
}

func (m *model) overviewWarnings() []string {
	return report.Warnings(query.Result{Incomplete: m.judged.Incomplete})
}
