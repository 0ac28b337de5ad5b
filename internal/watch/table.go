package watch

import (
	"fmt"
	"slices"
	"strings"

	"github.com/charmbracelet/x/ansi"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/report"
)

const (
	trendHeader   = "p99 TREND"
	shortestKey   = 20
	shortestTrend = len(trendHeader) + 1
	// figureWidth holds any marked latency, so that columns stay put between refreshes.
	figureWidth = 7
)

// table draws the header and the page of rows that has the cursor.
func (m *model) table(height int) []string {
	if height < 2 || len(m.rows) == 0 {
		return nil
	}
	cursor, page := m.cursor(), height-1
	first := cursor / page * page
	shown := *m.result
	shown.Flows = m.rows[first:min(first+page, len(m.rows))]
	cells := report.Cells(shown)
	cells[0] = append(cells[0], trendHeader)
	cells[0][m.order.column] += m.order.arrow()
	trouble := troubleColumns(shown.Flows)
	captions := captionCells(shown.Flows)
	widths, captionWidth := m.shareRoom(cells, captions, m.width-ansi.StringWidth(trouble[0]))
	trendWidth := widths[m.order.trendColumn()]

	lines := make([]string, len(cells))
	for i, row := range cells {
		line := row[keyColumn]
		if shown.By != flow.ByName.String() { // A name is known by its start.
			line = shortenKey(line, widths[keyColumn])
		}
		line = fill(line, widths[keyColumn])
		if captionWidth > 0 {
			line += " " + fill(captions[i], captionWidth)
		}
		for column := countColumn; column < m.order.trendColumn(); column++ {
			if widths[column] > 0 {
				line += fmt.Sprintf(" %*s", widths[column], row[column])
			}
		}
		line += trouble[i]
		if first+i-1 == cursor && i > 0 {
			line = cursorStyle.Styled(line)
		}
		if trendWidth > 0 && i == 0 {
			line += fmt.Sprintf(" %*s", trendWidth, row[m.order.trendColumn()])
		} else if trendWidth > 0 {
			line += " " + m.trends.sparkline(shown.Flows[i-1].Key, trendWidth)
		}
		lines[i] = line
	}
	lines[0] = headerStyle.Styled(lines[0])
	return lines
}

// troubleColumns returns the text of each line's failures and marks. They are
// the last to be given up, or trouble would look like health.
func troubleColumns(flows []query.Flow) []string {
	cells := report.TroubleCells(flows)
	lines := make([]string, len(cells))
	for column := range cells[0] {
		width := 0
		for _, row := range cells {
			width = max(width, ansi.StringWidth(row[column]))
		}
		for i, row := range cells {
			lines[i] += fmt.Sprintf(" %*s", width, row[column])
		}
	}
	return lines
}

// columnWidths fits the room by giving up the share, then part of the key,
// then whole columns. A width of 0 hides a column; the sorted one always stays.
func (m *model) columnWidths(cells [][]string, room int) []int {
	trend := m.order.trendColumn()
	widths := slices.Repeat([]int{figureWidth}, trend+1)
	for _, row := range cells {
		for column, text := range row[:trend] {
			widths[column] = max(widths[column], ansi.StringWidth(text))
		}
	}
	if widths[trend] = 0; m.hasTrend() {
		widths[trend] = shortestTrend
	}
	spare := func() int { return spareRoom(widths, room) }
	giveUp := func(column int) {
		if spare() < 0 && column != m.order.column {
			widths[column] = 0
		}
	}
	wholeKey := widths[keyColumn]
	giveUp(shareColumn)
	widths[keyColumn] = min(wholeKey, shortestKey)
	for column := trend; column > keyColumn; column-- {
		giveUp(column)
	}
	widths[keyColumn] = max(1, min(wholeKey, widths[keyColumn]+spare()))
	if widths[trend] > 0 {
		widths[trend] = min(longestTrend, widths[trend]+max(0, spare()))
	}
	return widths
}

// spareRoom is what columns leave of the room, with a space between those that show.
func spareRoom(widths []int, room int) int {
	left := room + 1
	for _, width := range widths {
		left -= width + min(1, width)
	}
	return left
}

// fill cuts or pads a text to a width.
func fill(text string, width int) string {
	text = ansi.Truncate(text, width, "…")
	return text + strings.Repeat(" ", width-ansi.StringWidth(text))
}

// shortenKey cuts the start of the longest addresses, as their ends and ports tell flows apart.
func shortenKey(key string, width int) string {
	const shortestWord = 6
	words := strings.Split(key, " ")
	for excess := ansi.StringWidth(key) - width; excess > 0; excess-- {
		longest := slices.MaxFunc(words, func(a, b string) int { return ansi.StringWidth(a) - ansi.StringWidth(b) })
		chars := []rune(longest)
		if len(chars) <= shortestWord {
			break
		}
		words[slices.Index(words, longest)] = "…" + string(chars[2:])
	}
	return ansi.Truncate(strings.Join(words, " "), width, "…")
}
