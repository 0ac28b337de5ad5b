package logs

import (
	"errors"
	"slices"

	"xdpquant/internal/logs/formats"
)

// entries cuts lines that name their fields, or whose format does.
type entries struct {
	syntax formats.Syntax
	fields *formats.Fields
}

// newEntries asks the syntax only for the selected fields, and renumbers the selection to match.
func newEntries(syntax formats.Syntax, columns *selection) *entries {
	var wanted []string
	for _, column := range columns.all() {
		name := columns.names[*column]
		if !slices.Contains(wanted, name) {
			wanted = append(wanted, name)
		}
		*column = slices.Index(wanted, name)
	}
	columns.names = wanted
	return &entries{syntax, formats.NewFields(wanted)}
}

func (e *entries) fork() cutter { return &entries{e.syntax, formats.NewFields(e.fields.Names)} }

func (*entries) isDecoration() bool { return false }

func (e *entries) next(source *lines) ([]string, int, remark, error) {
	l, err := source.next()
	if err != nil || isBlank(l.text) {
		return nil, l.number, comment, err
	}
	if err = e.fields.Cut(e.syntax, l.text); err == nil {
		return e.fields.Values, l.number, unremarkable, nil
	}
	header, isHeader := errors.AsType[formats.Redefinition](err)
	switch {
	case isHeader:
		e.syntax = header.Syntax
		source.changes++
	case errors.Is(err, formats.ErrForeign):
		return nil, l.number, foreign, nil
	case !errors.Is(err, formats.ErrComment):
		return nil, l.number, badRowSkipped, badRow{l.number, err.Error()}
	}
	return nil, l.number, comment, nil
}
