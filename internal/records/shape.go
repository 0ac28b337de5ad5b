package records

import (
	"errors"
	"io"
	"slices"
	"strings"
)

// delimiters are tried in this order. The comma is late since it may be a decimal mark.
var delimiters = []string{"\t", ";", "|", ","}

// shape is where a table starts, and how it is cut.
type shape struct {
	delimiter string
	// names are empty without a header.
	names     []string
	hasHeader bool
	// start is the line of the header, or else of the first record.
	start int
	// body is the head's rows below the header.
	body []row
}

type row struct {
	line  int
	cells []string
}

func splitHead(head []line, delimiter string) (all []row) {
	source := splitter{lines: replay(head), delimiter: delimiter}
	for {
		cells, number, err := source.next()
		if errors.Is(err, io.EOF) {
			return all
		} else if err == nil {
			all = append(all, row{number, slices.Clone(cells)})
		}
	}
}

func (r row) hasNumber() bool { return slices.ContainsFunc(r.cells, looksNumeric) }

// findShape prefers a header that it knows by its names, under any delimiter,
// and otherwise goes by the look of the rows.
func findShape(head []line, options Options) (shape, error) {
	candidates, lastResort := delimiters, []string{" "}
	if hint, found := strings.CutPrefix(head[0].text, "sep="); found && len(hint) == 1 && hint != `"` {
		candidates, head = []string{hint}, head[1:] // Excel's way to name it.
	}
	if options.Delimiter != "" {
		candidates, lastResort = []string{options.delimiter()}, nil
	}
	// Spaces come last of all, or a title such as "Service latency" would be a header.
	for _, group := range [][]string{candidates, lastResort} {
		for _, find := range []func([]row, Options) (shape, bool){shapeByNames, shapeByLook} {
			for _, delimiter := range group {
				if found, ok := find(splitHead(head, delimiter), options); ok {
					found.delimiter = delimiter
					return found, nil
				}
			}
		}
	}
	return shape{}, errors.New("found no table with a key and a numeric latency: give CSV, TSV or JSON Lines, " +
		"and name an unusual separator with --delimiter")
}

// shapeByNames finds a row that names the key and the latency. Of several, as
// when export details stand above, it takes the last before any record.
func shapeByNames(rows []row, options Options) (found shape, ok bool) {
	wantedKey := strings.Join(options.KeyColumns[:min(1, len(options.KeyColumns))], "")
	value := 0
	for i, candidate := range rows {
		keys, values := namedColumns(keyRole, candidate, wantedKey), namedColumns(valueRole, candidate, options.ValueColumn)
		switch {
		case keys != nil && values != nil && keys[0] != values[0]:
			found, ok, value = headerAt(rows, i), true, values[0]
		case ok && value < len(candidate.cells) && looksNumeric(candidate.cells[value]):
			return found, true
		}
	}
	return found, ok
}

// namedColumns leaves out columns given by number, which any row would match.
func namedColumns(r role, candidate row, wanted string) []int {
	if looksNumeric(wanted) {
		return nil
	}
	return r.candidates(candidate.cells, wanted)
}

func headerAt(rows []row, i int) shape {
	return shape{names: rows[i].cells[:width(rows[i].cells)], hasHeader: true, start: rows[i].line, body: rows[i+1:]}
}

// shapeByLook takes for records the rows with a number and the commonest width.
// The row above the first of them is a header if it has no number.
func shapeByLook(rows []row, _ Options) (shape, bool) {
	widths, usual := map[int]int{}, 0
	for _, r := range rows {
		if w := width(r.cells); w > 1 && r.hasNumber() {
			if widths[w]++; widths[w] > widths[usual] {
				usual = w
			}
		}
	}
	first := slices.IndexFunc(rows, func(r row) bool { return width(r.cells) == usual && r.hasNumber() })
	if first < 0 || 2*widths[usual] < len(rows)-first {
		return shape{}, false
	}
	// A row whose first cell comes again below is a bad record, not a title or a header.
	recurs := func(r row) bool {
		return r.cells[0] != "" && slices.ContainsFunc(rows[first:], func(below row) bool { return below.cells[0] == r.cells[0] && below.hasNumber() })
	}
	for first > 0 && recurs(rows[first-1]) {
		first--
	}
	if above := first - 1; above >= 0 && !rows[above].hasNumber() && width(rows[above].cells) >= usual {
		return headerAt(rows, above), true
	}
	return shape{names: make([]string, usual), start: rows[first].line, body: rows[first:]}, true
}

// numericColumns tells for each column whether most of its cells are numbers.
func (s shape) numericColumns() []bool {
	numeric := make([]bool, len(s.names))
	for column := range numeric {
		count := 0
		for _, r := range s.body {
			if column < len(r.cells) && looksNumeric(r.cells[column]) {
				count++
			}
		}
		numeric[column] = 2*count >= len(s.body)
	}
	return numeric
}
