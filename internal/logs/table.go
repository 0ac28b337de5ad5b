package logs

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

var totalsLabels = []string{"total", "totals", "sum", "grand total"}

// table reads CSV and its kin.
type table struct {
	splitter
	names []string
	// header is nil without one. It may have a marker before the names.
	header []string
	// A row needs leastCells to be sure. With fewer, down to usualCells, it is read with a remark.
	leastCells, usualCells int
	// totalsIsKey is set once a totals label has been seen above the last row.
	totalsIsKey bool
}

// newTable moves the source to the first row.
func newTable(source *lines, head []line, found *sheet, columns selection) *table {
	shape := found.shape
	if slices.ContainsFunc(head[:shape.start-1], func(l line) bool { return !isBlank(l.text) && !isRuler(l.text) }) {
		source.note("The table starts on line %d; the lines above it were left out.", shape.start)
	}
	if shape.hasUnitsRow(columns) {
		source.drop(shape.body[0].line)
	} else {
		source.drop(shape.start - 1)
	}
	last := 0
	for _, column := range columns.all() {
		last = max(last, *column)
	}
	t := &table{splitter: splitter{delimiter: shape.delimiter, wraps: isPsql(head, shape.delimiter)}, names: shape.names, header: shape.header}
	t.leastCells = sureCells(found, last)
	t.usualCells = min(t.leastCells, max(shape.shortestUsualRow(), last+1))
	return t
}

// sureCells is how many cells a row needs for a lost one not to go unnoticed. Losing some moves
// a later column into the last that is read. That shows if one holds numbers and the other text.
func sureCells(found *sheet, last int) int {
	for column := last + 1; column < len(found.Names); column++ {
		if found.Column(column) != nil && found.isNumeric(column) == found.isNumeric(last) || found.Column(column) == nil && found.shape.delimiter == " " {
			return len(found.Names) - (column - last) + 1
		}
	}
	return last + 1
}

func (t *table) fork() cutter {
	forked := *t
	forked.cells = nil
	return &forked
}

func (t *table) next(source *lines) (cells []string, number int, remarked remark, err error) {
	cells, number, err = t.splitter.next(source)
	switch {
	// The header comes again where files were joined.
	case cells == nil, t.header != nil && cells[0] == t.header[0] && slices.Equal(cells[:width(cells)], t.header), t.isTotalsRow(source, cells[0], number):
		return nil, number, comment, err
	case len(cells) < t.usualCells || len(cells) > len(t.names) && width(cells) > len(t.names):
		return nil, number, badRowSkipped, badRow{number, fmt.Sprintf("the table has %d columns, but this row has %d", len(t.names), width(cells))}
	case len(cells) < t.leastCells:
		remarked = short
	}
	return cells, number, remarked, nil
}

// isDecoration tells a comment from a whole row that starts with a key such as #general, or with a spreadsheet's #DIV/0!.
func (t *table) isDecoration() bool {
	rest, isMarked := strings.CutPrefix(t.text, "#")
	return isRuler(t.text) || isMarked && (rest == "" || rest[0] <= ' ' || len(t.cells) != len(t.names))
}

// isTotalsRow knows a spreadsheet's last row by a label that no record had.
func (t *table) isTotalsRow(source *lines, label string, number int) bool {
	if t.totalsIsKey || label == "" || label[0]|0x20 != 't' && label[0]|0x20 != 's' && label[0]|0x20 != 'g' ||
		!slices.ContainsFunc(totalsLabels, func(usual string) bool { return strings.EqualFold(usual, label) }) {
		return false
	}
	t.totalsIsKey = true
	source.changes++
	for ahead := range maxQuotedLines {
		next, err := source.peek(ahead)
		if errors.Is(err, io.EOF) {
			source.note("Line %d was taken for a row of totals, and left out.", number)
			return true
		}
		if err != nil || !isBlank(strings.ReplaceAll(next.text, t.delimiter, "")) {
			break
		}
	}
	return false
}
