package logs

import (
	"slices"
	"strings"
)

// shapeOfOneColumn finds a list of numbers, which may have a name. Its decimal commas and the
// spaces before its units must not be taken for delimiters.
func shapeOfOneColumn(head []line, decimal byte) (shape, bool) {
	delimiter := "\t"
	for _, other := range []string{";", ","} {
		// A spreadsheet may save an empty column beside it.
		if slices.ContainsFunc(head, func(l line) bool { return strings.HasSuffix(l.text, other) }) {
			delimiter = other
		}
	}
	rows := splitHead(head, delimiter)
	isNumber := func(r row) bool { return width(r.cells) == 1 && looksNumeric(r.cells[0]) }
	first := slices.IndexFunc(rows, isNumber)
	if first < 0 {
		return shape{}, false
	}
	var numbers, pairs int
	for _, r := range rows[first:] {
		if isNumber(r) {
			numbers++
			if scanned, _ := scanNumber(r.cells[0]); strings.ContainsAny(scanned.digits, ", ") {
				pairs++
			}
		}
	}
	const titleLines, oneBadIn = 10, 5
	if oneBadIn*(len(rows)-first-numbers) > len(rows)-first || first > titleLines {
		return shape{}, false
	}
	if first == 0 {
		return shape{delimiter: delimiter, names: []string{""}, start: rows[0].line, body: rows}, pairs < numbers || decimal == ','
	}
	above := first - 1
	if len(wordsOf(rows[above].cells[0])) == 1 && unitOf(rows[above].cells[0]) != "" && above > 0 && valueRole.isNamed(rows[above-1].cells[0]) {
		above--
	}
	name := rows[above].cells[0]
	isOneCell := width(rows[above].cells) == 1 && !strings.ContainsAny(name, ",;|") && !slices.ContainsFunc(strings.Fields(name), looksNumeric)
	found := headerAt(rows, above)
	found.delimiter = delimiter
	return found, isOneCell && (pairs < numbers || decimal == ',' || valueRole.isNamed(name))
}

// mayBeOneColumn reports whether a table of two columns could as well be numbers with decimal commas.
func (s *shape) mayBeOneColumn() bool {
	isWhole := func(cell string) bool { return cell != "" && strings.Trim(cell, "0123456789") == "" }
	return s.delimiter == "," && s.header == nil && !slices.ContainsFunc(s.body, func(r row) bool {
		return len(r.cells) != 2 || !isWhole(r.cells[0]) || !isWhole(r.cells[1])
	})
}
