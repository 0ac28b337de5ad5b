package records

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
	selection
	hasHeader bool
	// lastColumn is the last one that a row must have.
	lastColumn int
	// totalsIsKey is set once a totals label has been seen above the last row.
	totalsIsKey bool
	note        func(string, ...any)
}

func openTable(source *lines, head []line, options Options, note func(string, ...any)) (layout, error) {
	shape, err := findShape(head, options)
	if err != nil {
		return layout{}, err
	}
	columns, err := selectColumns(shape.names, shape.numericColumns(), options)
	if err != nil {
		return layout{}, err
	}
	note("%s", columns.describe())
	if slices.ContainsFunc(head[:shape.start-1], func(l line) bool { return !isBlank(l.text) }) {
		note("The table starts on line %d; the lines above it were left out.", shape.start)
	}
	source.drop(shape.start - 1)
	t := &table{
		splitter: splitter{lines: source, delimiter: shape.delimiter}, selection: columns, hasHeader: shape.hasHeader,
		lastColumn: max(slices.Max(columns.keys), columns.value, columns.weight), note: note,
	}
	found := layout{rows: t, unit: columns.unit(), weighted: columns.weight >= 0, semicolons: shape.delimiter == ";"}
	if unit := t.unitsRow(shape); unit != "" {
		found.unit = unit
		source.drop(shape.body[0].line - shape.start + 1)
	}
	for _, r := range shape.body {
		if len(r.cells) > t.lastColumn {
			found.sample = append(found.sample, t.pick(r.line, func(column int) string { return r.cells[column] }))
		}
	}
	return found, nil
}

// unitsRow returns the latency's unit if a row of units follows the header.
func (t *table) unitsRow(shape shape) string {
	if !shape.hasHeader || len(shape.body) == 0 || len(shape.body[0].cells) <= t.value {
		return ""
	}
	if cell := shape.body[0].cells[t.value]; len(wordsOf(cell)) == 1 {
		return unitOf(cell)
	}
	return ""
}

func (t *table) next() (fields, error) {
	for {
		cells, number, err := t.splitter.next()
		switch {
		case err != nil:
			return fields{}, err
		// The header comes again where files were joined.
		case t.hasHeader && slices.Equal(cells[:width(cells)], t.names), t.isTotalsRow(cells, number):
			continue
		case len(cells) <= t.lastColumn || width(cells) > len(t.names):
			return fields{}, badRow{number, fmt.Sprintf("the table has %d columns, but this row has %d", len(t.names), width(cells))}
		}
		return t.pick(number, func(column int) string { return cells[column] }), nil
	}
}

// isTotalsRow knows a spreadsheet's last row by a label that no record had.
func (t *table) isTotalsRow(cells []string, number int) bool {
	if t.totalsIsKey || !slices.ContainsFunc(totalsLabels, func(label string) bool { return strings.EqualFold(label, cells[0]) }) {
		return false
	}
	t.totalsIsKey = true
	for ahead := range maxQuotedLines {
		next, err := t.lines.peek(ahead)
		if errors.Is(err, io.EOF) {
			t.note("Line %d was taken for a row of totals, and left out.", number)
			return true
		}
		if err != nil || !isBlank(strings.ReplaceAll(next.text, t.delimiter, "")) {
			break
		}
	}
	return false
}
