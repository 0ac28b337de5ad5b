// Package records reads (key, latency, weight) records from CSV, TSV and JSON
// Lines, as people and spreadsheets save them, in fixed memory. It works out the
// layout from the first lines, and says so wherever it had to assume anything.
package records

import (
	"bufio"
	"errors"
	"fmt"
	"strings"

	"golang.org/x/text/unicode/norm"
)

const (
	// maxLineBytes bounds a line, and maxKeyBytes a key, so that memory is bounded.
	maxLineBytes = 1 << 20
	maxKeyBytes  = 2048

	// maxWeight keeps sums, and sums of squares, finite.
	maxWeight = 1e30
	// badRowsShown are described one by one; the rest are only counted.
	badRowsShown = 5
)

// Record is one row.
type Record struct {
	Key           string
	Value, Weight float64
}

// fields are the cells of one row that make a record.
type fields struct {
	line               int
	key, value, weight string
	hasWeight          bool
}

// rows is a format. Its next returns a badRow for a row that can be skipped,
// and io.EOF at the end.
type rows interface {
	next() (fields, error)
}

// badRow spoils one row only.
type badRow struct {
	line  int
	cause string
}

func (b badRow) Error() string { return fmt.Sprintf("line %d: %s", b.line, b.cause) }

// Reader streams the records of one file.
type Reader struct {
	options  Options
	lines    *lines
	rows     rows
	numbers  numbers
	unit     unitState
	weighted bool
	skipped  int
	negative int
	notes    []string
}

// NewReader reads enough of the input to learn its layout.
func NewReader(input *bufio.Reader, options Options) (*Reader, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	r := &Reader{options: options}
	r.lines = newLines(decode(input, options.Encoding), r.note)
	head, err := r.lines.head()
	if err != nil {
		return nil, err
	}
	open := openTable
	if isJSON(head) && options.Delimiter == "" {
		open = openJSONLines
	}
	found, err := open(r.lines, head, options, r.note)
	if err != nil {
		return nil, err
	}
	r.rows, r.weighted = found.rows, found.weighted
	r.unit = newUnitState(options.Unit, found.unit)
	r.numbers = newNumbers(options.Decimal, found.semicolons, found.sample, r.note)
	return r, nil
}

// layout is what a format learned from the first lines.
type layout struct {
	rows       rows
	sample     []fields
	unit       string
	weighted   bool
	semicolons bool
}

// Next returns the next record, or io.EOF.
func (r *Reader) Next() (Record, error) {
	for {
		row, err := r.rows.next()
		var record Record
		if err == nil {
			record, err = r.convert(row)
		}
		if err == nil {
			return record, nil
		}
		bad, isBad := errors.AsType[badRow](err)
		switch {
		case !isBad:
			return Record{}, err
		case !r.options.SkipBad:
			return Record{}, fmt.Errorf("%w: mend the row, or pass over such rows with --skip-bad", bad)
		}
		if r.skipped++; r.skipped <= badRowsShown {
			r.note("Skipped %v.", bad)
		}
	}
}

func (r *Reader) convert(row fields) (record Record, err error) {
	switch {
	case row.key == "":
		return Record{}, badRow{row.line, "the key is empty"}
	case len(row.key) > maxKeyBytes:
		return Record{}, badRow{row.line, fmt.Sprintf("the key is longer than the limit of %d bytes", maxKeyBytes)}
	}
	if record.Weight, err = r.weight(row); err != nil {
		return Record{}, err
	}
	if record.Value, err = r.value(row); err != nil {
		return Record{}, err
	}
	if record.Value < 0 {
		r.negative++
	}
	// A copy, as a kept key would otherwise keep its whole line in memory.
	record.Key = strings.Clone(norm.NFC.String(row.key))
	return record, nil
}

func (r *Reader) value(row fields) (float64, error) {
	parsed, err := r.numbers.parse(row.value)
	var value float64
	if err == nil {
		value, err = r.unit.convert(parsed)
	}
	return value, describe(err, row.line, "latency", row.value)
}

func (r *Reader) weight(row fields) (float64, error) {
	if !row.hasWeight {
		return 1, nil
	}
	r.weighted = true
	parsed, err := r.numbers.parse(row.weight)
	var weight float64
	if err == nil {
		weight, err = parsed.scaled(0)
	}
	switch {
	case err != nil:
	case parsed.suffix != "":
		err = errNotNumber
	case weight <= 0:
		err = errors.New("is not above zero")
	case weight > maxWeight:
		err = fmt.Errorf("is above the limit of %g", maxWeight)
	}
	return weight, describe(err, row.line, "weight", row.weight)
}

// ambiguity concerns the whole file: skipping such rows would bend the result.
type ambiguity struct{ error }

// describe turns the predicate in err into a sentence about a cell.
func describe(err error, line int, column, text string) error {
	if err == nil {
		return nil
	}
	if text == "" {
		return badRow{line, "the " + column + " is empty"}
	}
	cause := fmt.Sprintf("the %s %s %v", column, quote(text), err)
	if _, ok := errors.AsType[ambiguity](err); ok {
		return fmt.Errorf("line %d: %s", line, cause)
	}
	return badRow{line, cause}
}

func quote(text string) string {
	const longest = 40
	if len([]rune(text)) > longest {
		return fmt.Sprintf("%.*q...", longest, text)
	}
	return fmt.Sprintf("%q", text)
}

func (r *Reader) note(format string, args ...any) {
	r.notes = append(r.notes, fmt.Sprintf(format, args...))
}

// Unit is that of the values returned so far, such as "ms", or empty if unknown.
func (r *Reader) Unit() string { return r.unit.name }

// Weighted reports whether the file gives weights.
func (r *Reader) Weighted() bool { return r.weighted }

// Skipped counts the bad rows passed over.
func (r *Reader) Skipped() int { return r.skipped }

// Notes say what was chosen, assumed or left out so far.
func (r *Reader) Notes() []string {
	if r.negative == 0 {
		return r.notes
	}
	return append(r.notes[:len(r.notes):len(r.notes)], fmt.Sprintf("Negative latencies, counted as they are: %d.", r.negative))
}
