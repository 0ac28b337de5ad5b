// Package report prints results and status as tables, JSON and CSV.
package report

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"xdpquant/internal/flow"
	"xdpquant/internal/names"
	"xdpquant/internal/overview"
	"xdpquant/internal/query"
)

// Format is a value of --format.
type Format string

// The formats.
const (
	Table Format = "table"
	JSON  Format = "json"
	CSV   Format = "csv"
)

// ParseFormat checks a value of --format.
func ParseFormat(name string) (Format, error) {
	switch format := Format(name); format {
	case Table, JSON, CSV:
		return format, nil
	}
	return "", fmt.Errorf("unknown format %q: choose from table, json, csv", name)
}

// Printer writes results to Out, and notes and legends to Notes.
type Printer struct {
	Out, Notes io.Writer
	Format     Format
	// Width is that of the terminal, or zero for the usual 80 columns.
	Width int
	// Names, unless it is nil, names the rows that it can.
	Names *names.Book
	// Limits are those of --slow.
	Limits overview.Limits
}

// Top prints a result with one row for each flow.
func (p Printer) Top(result query.Result) error { return p.result(result, topTable) }

// Detail prints a result with each flow's intervals and histogram.
func (p Printer) Detail(result query.Result) error { return p.result(result, detail) }

func (p Printer) result(result query.Result, table func(query.Result) string) (err error) {
	p.name(result.Labels())
	var notes []string
	switch p.Format {
	case JSON:
		err = p.json(result)
	case CSV:
		err = p.csv(flowRows(result))
		notes = incomplete(result)
	default:
		text := table(result)
		// Part of the table, so that it survives a redirection to a file.
		for _, line := range incomplete(result) {
			text += line + "\n"
		}
		_, err = io.WriteString(p.Out, text)
		notes = legend(result)
	}
	p.note(append(notes, remarks(result)...))
	return err
}

func (p Printer) name(labels []*flow.Label) {
	if p.Names != nil {
		p.Names.Apply(labels)
	}
}

func (p Printer) note(lines []string) {
	for _, line := range lines {
		fmt.Fprintln(p.Notes, Plain(line))
	}
}

func (p Printer) json(value any) error {
	var encoded strings.Builder
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false) // keys hold ">"
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(value); err != nil {
		return err
	}
	_, err := io.WriteString(p.Out, plainJSON(encoded.String()))
	return err
}
