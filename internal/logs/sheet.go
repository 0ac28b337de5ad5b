package logs

import (
	"errors"
	"slices"
	"strings"

	"xdpquant/internal/logs/formats"
)

// sheet is one way to see the first lines of a file: as named columns, and perhaps as a known format.
type sheet struct {
	formats.Sample
	formats.Reading
	isKnown bool
	// A table has a shape, and any other sheet a syntax.
	shape  *shape
	syntax formats.Syntax
	isJSON bool
}

// isPlain reports whether the columns could be read without knowing their producer.
func (s *sheet) isPlain() bool { return s.shape != nil || s.isJSON }

// findLayout tries what is most particular first.
func findLayout(head []line, options Options) (*sheet, selection, error) {
	var content []string
	for _, l := range head {
		if !isBlank(l.text) {
			content = append(content, l.text)
		}
	}
	if err := refuseOtherSyntax(content); err != nil && options.Delimiter == "" {
		return nil, selection{}, err
	}
	selectIn := func(found *sheet, err error) (_ *sheet, columns selection, _ error) {
		if err == nil {
			columns, err = selectColumns(found, options)
		}
		return found, columns, err
	}
	asTable := func() (*sheet, selection, error) { return selectIn(tableSheet(head, options)) }
	// Numbers for both columns count cells, whatever the file is.
	if options.Delimiter != "" || !isJSON(content) && (options.byNumber() || startsWithHeader(head, options)) {
		if found, columns, err := asTable(); err == nil || !options.byNumber() || options.Delimiter != "" {
			return found, columns, err
		}
	}
	log, isLog := formats.FindInDocker(content, options.conditions())
	if !isLog && isJSON(content) {
		return selectIn(jsonSheet(content, options))
	}
	if !isLog {
		log, isLog = formats.FindLog(content, options.conditions())
	}
	if !isLog {
		return asTable()
	}
	found, columns, err := selectIn(&sheet{Sample: log.Sample, Reading: log.Reading, isKnown: true, syntax: log.Syntax}, nil)
	if err != nil && log.Loose {
		if table, columns, tableErr := asTable(); tableErr == nil {
			return table, columns, nil
		}
	}
	return found, columns, err
}

// opening is the first characters that are neither space nor comment.
func opening(content []string) (start string) {
	for _, text := range content {
		if len(start) < 3 && !formats.IsComment(text) {
			start += strings.Join(strings.Fields(text), "")
		}
	}
	return start
}

// isJSON is not misled by a key such as {id} or [::1].
func isJSON(content []string) bool {
	start := strings.TrimPrefix(opening(content), "[")
	return strings.HasPrefix(start, `{"`) || strings.HasPrefix(start, "{}")
}

func refuseOtherSyntax(content []string) error {
	switch start := opening(content); {
	case isJSON(content) && strings.HasPrefix(start, "["):
		return errors.New("this JSON array has comments before it: remove them")
	case strings.HasPrefix(start, "<?xml"):
		return errors.New("this is XML: export it as CSV. For JMeter, set jmeter.save.saveservice.output_format=csv")
	case strings.HasPrefix(start, "-[RECORD"):
		return errors.New("this is psql's expanded display: run the query again with psql --csv")
	}
	return nil
}

func jsonSheet(content []string, options Options) (*sheet, error) {
	found := &sheet{Sample: formats.SampleOf(formats.CutJSON, content, options.conditions()), syntax: formats.CutJSON, isJSON: true}
	if len(found.Names) == 0 {
		return nil, errors.New("no line is a whole JSON object: put one on each line, as jq -c does")
	}
	found.sortColumns()
	if found.Reading, found.isKnown = formats.OfObjects(found.Sample); found.isKnown {
		found.syntax = formats.CutJSONAmongText
	} else {
		found.Reading = formats.Reading{Name: "JSON Lines"}
	}
	return found, nil
}

// sortColumns gives fields numbers that do not depend on the order in a line.
func (s *sheet) sortColumns() {
	sorted, places := slices.Sorted(slices.Values(s.Names)), map[string]int{}
	for place, name := range s.Names {
		places[name] = place
	}
	for i, row := range s.Rows {
		s.Rows[i] = make([]string, len(sorted))
		for column, name := range sorted {
			s.Rows[i][column] = formats.Cell(row, places[name])
		}
	}
	s.Names = sorted
}

var tableNames = map[string]string{",": "CSV", ";": "CSV with semicolons", "\t": "TSV", " ": "a table with spaces", "|": "a table with bars", "│": "a table with bars"}

func tableSheet(head []line, options Options) (*sheet, error) {
	shape, err := findShape(head, options)
	if err != nil {
		return nil, err
	}
	found := &sheet{Sample: formats.Sample{Names: shape.names, Chosen: options.conditions()}, shape: &shape}
	for _, r := range shape.body {
		found.Rows = append(found.Rows, r.cells)
	}
	if found.Reading, found.isKnown = formats.OfTable(found.Sample); found.isKnown {
		return found, nil
	}
	found.Reading = formats.Reading{Name: tableNames[shape.delimiter]}
	if len(shape.names) == 1 {
		found.Name, found.OneGroup = "a single column", true
	} else if found.Name == "" {
		found.Name = "a table with " + quote(shape.delimiter)
	}
	return found, nil
}

// isNumeric reports whether most cells of a column are numbers. In JSON one is enough.
func (s *sheet) isNumeric(column int) bool {
	numbers, empty := 0, 0
	for _, row := range s.Rows {
		if cell := formats.Cell(row, column); looksNumeric(cell) {
			numbers++
		} else if cell == "" {
			empty++
		}
	}
	if s.shape == nil {
		return numbers > 0
	}
	return 2*numbers >= len(s.Rows) || numbers > 0 && numbers+empty == len(s.Rows)
}
