package report

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Plain escapes whatever a terminal would obey instead of showing.
func Plain(text string) string {
	var plain strings.Builder
	for _, char := range text {
		if unicode.IsGraphic(char) {
			plain.WriteRune(char)
		} else {
			plain.WriteString(strings.Trim(strconv.QuoteRuneToASCII(char), "'"))
		}
	}
	return plain.String()
}

// cell keeps a spreadsheet from taking text for a formula.
func cell(text string) string {
	text = Plain(text)
	if strings.IndexAny(strings.TrimSpace(text), "=+-@") == 0 {
		return "'" + text
	}
	return text
}

// grid is rows of cells. The first column is aligned left, and the rest right.
type grid [][]string

func (g grid) columnWidths() []int {
	widths := make([]int, len(g[0]))
	for _, row := range g {
		for i, text := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(text))
		}
	}
	return widths
}

func (g grid) width(gap int) int {
	total := -gap
	for _, width := range g.columnWidths() {
		total += width + gap
	}
	return total
}

func (g grid) render(gap int) string {
	var out strings.Builder
	widths := g.columnWidths()
	for _, row := range g {
		fmt.Fprintf(&out, "%-*s", widths[0], row[0])
		for i, text := range row[1:] {
			fmt.Fprintf(&out, "%*s", gap+widths[i+1], text)
		}
		out.WriteByte('\n')
	}
	return out.String()
}
