package watch

import (
	"slices"
	"strings"

	"github.com/charmbracelet/x/ansi"

	"xdpquant/internal/query"
	"xdpquant/internal/report"
)

const (
	// shortestCaption is what names and owners get at the cost of other columns.
	shortestCaption = 12
	// roomForCaptions is the least that also holds a key and a few figures.
	roomForCaptions = 56
)

// captionCells returns the header and each flow's name and owner, or nil if no flow has either.
// They share a column, as two would leave a narrow screen no figures.
func captionCells(flows []query.Flow) []string {
	cells := []string{""}
	var nameTitle, ownerTitle string
	for _, flow := range flows {
		name := flow.Name
		if name == flow.Key {
			name = ""
		}
		if name != "" {
			nameTitle = "NAME"
		}
		if flow.Owner != "" {
			ownerTitle = "OWNER"
		}
		cells = append(cells, report.Plain(joinPresent(name, flow.Owner)))
	}
	if cells[0] = joinPresent(nameTitle, ownerTitle); cells[0] == "" {
		return nil
	}
	return cells
}

func joinPresent(texts ...string) string {
	return strings.Join(slices.DeleteFunc(texts, func(text string) bool { return text == "" }), ", ")
}

// shareRoom gives the captions their least, and then what would only lengthen the trend.
func (m *model) shareRoom(cells [][]string, captions []string, room int) (widths []int, caption int) {
	if captions == nil || room < roomForCaptions {
		return m.columnWidths(cells, room), 0
	}
	whole := 0
	for _, text := range captions {
		whole = max(whole, ansi.StringWidth(text))
	}
	caption = min(whole, shortestCaption)
	if m.descent != nil { // One service's flows differ in their addresses, so those come first.
		plain := m.columnWidths(cells, room)
		least := slices.Clone(plain)
		least[len(least)-1] = min(least[len(least)-1], shortestTrend)
		if spareRoom(least, room) <= caption {
			return plain, 0
		}
	}
	widths = m.columnWidths(cells, room-caption-1)
	trend := &widths[m.order.trendColumn()]
	*trend = min(*trend, shortestTrend)
	caption += min(whole-caption, max(0, spareRoom(widths, room-caption-1)))
	if *trend > 0 {
		*trend = min(longestTrend, *trend+max(0, spareRoom(widths, room-caption-1)))
	}
	return widths, caption
}
