package formats

import (
	"errors"
	"slices"
	"strings"
)

// Sample is the entries among the first lines of a file.
type Sample struct {
	Names []string
	// Rows may be shorter than Names.
	Rows [][]string
	// Chosen are the values that the user asks of fields.
	Chosen map[string]string
}

// SampleOf gathers every field of the lines that are whole entries.
func SampleOf(syntax Syntax, head []string, chosen map[string]string) Sample {
	sample, fields := Sample{Chosen: chosen}, Fields{learned: map[string]int{}}
	for _, line := range head {
		err := fields.Cut(syntax, line)
		if header, ok := errors.AsType[Redefinition](err); ok {
			syntax = header.Syntax
		} else if err == nil {
			sample.Rows = append(sample.Rows, slices.Clone(fields.Values))
		}
	}
	sample.Names = fields.Names
	return sample
}

// Index returns the place of a field, in any letter case, or -1.
func (s Sample) Index(name string) int {
	return slices.IndexFunc(s.Names, func(other string) bool { return strings.EqualFold(other, name) })
}

// Cell is Absent where a row has no such column.
func Cell(row []string, column int) string {
	if column < 0 || column >= len(row) {
		return Absent
	}
	return row[column]
}

// Column returns the values that are set.
func (s Sample) Column(column int) (values []string) {
	for _, row := range s.Rows {
		if value := Cell(row, column); !IsUnset(value) {
			values = append(values, value)
		}
	}
	return values
}

func (s Sample) values(name string) []string { return s.Column(s.Index(name)) }

func (s Sample) has(names ...string) bool { return len(s.among(names...)) == len(names) }

// among returns those of the names that the sample has.
func (s Sample) among(names ...string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return s.Index(name) < 0 })
}

func (s Sample) first(names ...string) string { return append(s.among(names...), "")[0] }

// all reports whether a field has values, and each passes.
func (s Sample) all(name string, passes func(string) bool) bool {
	values := s.values(name)
	return len(values) > 0 && !slices.ContainsFunc(values, func(value string) bool { return !passes(value) })
}
