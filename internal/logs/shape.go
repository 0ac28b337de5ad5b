package logs

import (
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"xdpquant/internal/logs/formats"
)

// delimiters are tried in this order. The comma is late since it may be a decimal mark.
var delimiters = []string{"\t", ";", "|", "│", ","}

// shape is where a table starts, and how it is cut.
type shape struct {
	delimiter string
	// names are empty without a header.
	names []string
	// header is the row that they are from, if there is one.
	header []string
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
	source, cut := replay(head), splitter{delimiter: delimiter, wraps: isPsql(head, delimiter)}
	for {
		cells, number, err := cut.next(source)
		if errors.Is(err, io.EOF) {
			return all
		} else if cells != nil && !isRuler(cut.text) {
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
	if found, ok := shapeOfOneColumn(head, decimalMarks[options.Decimal]); ok && options.Delimiter == "" {
		return found, nil
	}
	// Spaces come last of all, or a title such as "Service latency" would be a header.
	for _, group := range [][]string{candidates, lastResort} {
		rows := map[string][]row{}
		for _, delimiter := range group {
			rows[delimiter] = splitHead(head, delimiter)
		}
		for _, find := range []func([]row, Options) (shape, bool){shapeByProducer, shapeByNames, shapeByLook} {
			for _, delimiter := range group {
				if found, ok := find(rows[delimiter], options); ok {
					found.delimiter = delimiter
					return found, nil
				}
			}
		}
	}
	return shape{}, errors.New("found no known log, and no table with a numeric latency: give CSV, TSV or JSON Lines, " +
		"and name an unusual separator with --delimiter")
}

// startsWithHeader tells a table whose cells hold the lines of a log from that log.
func startsWithHeader(head []line, options Options) bool {
	const titleLines = 10
	return slices.ContainsFunc(delimiters, func(delimiter string) bool {
		found, ok := shapeByNames(splitHead(head[:min(len(head), titleLines)], delimiter), options)
		return ok && !strings.HasPrefix(strings.ToLower(found.header[0]), "#fields")
	})
}

func shapeByProducer(rows []row, _ Options) (shape, bool) {
	if len(rows) == 0 {
		return shape{}, false
	}
	_, isKnown := formats.OfTable(formats.Sample{Names: rows[0].cells})
	return headerAt(rows, 0), isKnown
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

// marker is what may stand before the names, as in "# path latency" or "#Fields: path latency".
var marker = regexp.MustCompile(`^(#.*|[^\pL\pN]+|\pL+:)$`)

func headerAt(rows []row, i int) shape {
	header := rows[i].cells[:width(rows[i].cells)]
	found := shape{names: header, header: header, start: rows[i].line, body: rows[i+1:]}
	// "#" can also be the name of a column, which then has cells below it.
	widest := 0
	for _, r := range found.body {
		if r.hasNumber() && !strings.HasPrefix(r.cells[0], "#") {
			widest = max(widest, len(r.cells))
		}
	}
	if widest > 0 && widest < len(header) && marker.MatchString(header[0]) && !keyRole.isNamed(header[0]) && !valueRole.isNamed(header[0]) {
		found.names = header[1:]
	}
	return found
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
	// A dissector leaves the last cells empty where a packet has no such field.
	isSparse := func(r row) bool { return len(r.cells) >= usual && width(r.cells) < usual }
	if first < 0 {
		return shape{}, false
	}
	sparse := len(rows) - first - len(slices.DeleteFunc(slices.Clone(rows[first:]), isSparse))
	if 2*(widths[usual]+sparse) < len(rows)-first {
		return shape{}, false
	}
	// A row whose first cell comes again below is a bad record, not a title or a header.
	recurs := func(r row) bool {
		return r.cells[0] != "" && slices.ContainsFunc(rows[first:], func(below row) bool { return below.cells[0] == r.cells[0] && below.hasNumber() })
	}
	for first > 0 && (recurs(rows[first-1]) || sparse > 0 && isSparse(rows[first-1])) {
		first--
	}
	if above := first - 1; above >= 0 && !rows[above].hasNumber() && width(rows[above].cells) >= usual {
		return headerAt(rows, above), true
	}
	return shape{names: make([]string, usual), start: rows[first].line, body: rows[first:]}, true
}

// unitsRow returns a column's unit if a row of units follows the header.
func (s *shape) unitsRow(column int) string {
	if s.header == nil || len(s.body) == 0 || len(s.body[0].cells) <= column {
		return ""
	}
	if cell := s.body[0].cells[column]; len(wordsOf(cell)) == 1 {
		return unitOf(cell)
	}
	return ""
}

// hasUnitsRow also knows one that gives the latency no unit, by its having no key either.
func (s *shape) hasUnitsRow(columns selection) bool {
	if s.unitsRow(columns.value) != "" {
		return true
	}
	return s.header != nil && len(s.body) > 1 && formats.Cell(s.body[0].cells, columns.value) == "-" && formats.IsUnset(columns.key(s.body[0].cells))
}

// shortestUsualRow allows for a producer that leaves out empty cells at the end. Between spaces, any could be lost.
func (s *shape) shortestUsualRow() int {
	const leastRows, leastShare = 3, 5
	lengths := make([]int, len(s.body))
	for i, r := range s.body {
		lengths[i] = len(r.cells)
	}
	slices.Sort(lengths)
	if usual := max(leastRows-1, len(lengths)/leastShare); usual < len(lengths) && s.delimiter != " " {
		return lengths[usual]
	}
	return len(s.names)
}
