// Package logs reads (key, latency, weight) records from logs, tables and JSON
// Lines, as programs, people and spreadsheets save them, in fixed memory. It works out
// the layout from the first lines, and says so wherever it had to assume anything.
package logs

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"xdpquant/internal/flow"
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

// Record is one row. If it is unanswered, its Value is the time waited, or flow.Never.
type Record struct {
	Key           string
	Value, Weight float64
	Outcome       flow.Outcome
	// Status is set for an answer that has one.
	Status flow.Symptom
}

// Reader reads any number of files as one stream, in one unit.
type Reader struct {
	options  Options
	unit     unitState
	weighted bool
	tally    tally
	// first is where each remark was first made.
	first [remarkCount]string

	blockBytes, workers int
}

// NewReader checks the options.
func NewReader(options Options) (*Reader, error) {
	return &Reader{options: options, blockBytes: usualBlockBytes, workers: usualWorkers()}, options.Validate()
}

// Read passes a file's records to sink, in order. The sink must not keep the slice. The notes
// say what the file was taken for. A name, if given, tells its lines from those of other files.
// After an error, one read of the input may still be under way.
func (r *Reader) Read(input *bufio.Reader, name string, sink func([]Record)) (notes []string, err error) {
	text, wasSpread := asJSONLines(decode(input, r.options.Encoding))
	ahead := readAhead(&blocks{text: text, size: r.blockBytes}, r.workers)
	defer ahead.stop()
	source := &lines{journal: new(journal), more: ahead.text}
	if wasSpread {
		source.note("This JSON does not have one object a line, so the numbers of lines count its objects.")
	}
	p, err := newParser(source, r.options, r.unit)
	if err == nil {
		err = r.run(p, ahead, name, sink)
		r.unit, r.weighted = p.unit, r.weighted || p.weighted
	}
	return source.notes, err
}

func (r *Reader) run(p *parser, ahead *lookout, name string, sink func([]Record)) error {
	batch := make([]Record, 0, 1024)
	flush := func() {
		sink(batch)
		batch = batch[:0]
	}
	defer flush()
	for {
		for p.lines.betweenBlocks() {
			flush()
			ahead.advance(p, &r.tally, sink)
		}
		record, remarked, err := p.next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if bad, isBad := errors.AsType[badRow](err); isBad && !r.options.SkipBad {
			return fmt.Errorf("%w: mend the row, or pass over such rows with --skip-bad", bad)
		} else if isBad && r.tally[badRowSkipped] < badRowsShown {
			p.lines.note("Skipped %v.", bad)
		} else if !isBad && err != nil {
			return err
		}
		if r.tally[remarked]++; r.tally[remarked] == 1 {
			r.first[remarked] = place(p.line, name)
			p.lines.changes++
		}
		if !remarked.leavesOut() {
			if batch = append(batch, record); len(batch) == cap(batch) {
				flush()
			}
		}
	}
}

func place(line int, name string) string {
	if name == "" {
		return fmt.Sprint("line ", line)
	}
	return fmt.Sprintf("line %d of %s", line, name)
}

// Unit is that of the values so far, such as "ms", or empty if unknown.
func (r *Reader) Unit() string { return r.unit.name }

// Weighted reports whether a file gave weights.
func (r *Reader) Weighted() bool { return r.weighted }

// Skipped counts the bad rows passed over.
func (r *Reader) Skipped() int { return r.tally[badRowSkipped] }

// LeftOut counts the sound lines that are neither records, nor headers, nor turned away by a condition.
func (r *Reader) LeftOut() int { return r.tally[foreign] + r.tally[noLatency] + r.tally[noRequest] }

// Notes count the rows of all files that were left out or are special.
func (r *Reader) Notes() (notes []string) {
	for remarked, text := range remarkTexts {
		if text != "" && r.tally[remarked] > 0 {
			notes = append(notes, fmt.Sprintf("%s: %d. The first is %s.", text, r.tally[remarked], r.first[remarked]))
		}
	}
	if r.tally[unremarkable] == 0 && r.tally[unchosen] > 0 {
		notes = append(notes, fmt.Sprintf("Rows that do not meet the condition: %d. Check --where.", r.tally[unchosen]))
	}
	return notes
}
