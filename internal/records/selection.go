package records

import (
	"cmp"
	"slices"
	"strings"
)

// selection is the columns that make a record. The weight is -1 if there is none.
type selection struct {
	names         []string
	keys          []int
	value, weight int
}

func (o Options) weightRole() role {
	if o.ByBytes {
		return bytesRole
	}
	return weightRole
}

// selectColumns goes by flags, then by names, then by what is left. The names
// are empty without a header; numeric tells which columns hold numbers.
func selectColumns(names []string, numeric []bool, options Options) (s selection, err error) {
	s.names = names
	wantedKeys := options.KeyColumns
	if len(wantedKeys) == 0 {
		wantedKeys = []string{""}
	}
	for _, wanted := range wantedKeys {
		key, err := keyRole.find(names, wanted)
		if err != nil {
			return s, err
		}
		if key >= 0 {
			s.keys = append(s.keys, key)
		}
	}
	if s.value, err = valueRole.find(names, options.ValueColumn); err != nil {
		return s, err
	}
	if s.weight, err = options.weightRole().find(names, options.WeightColumn); err != nil {
		return s, err
	}
	// A column that a flag gave to the key or the latency is no weight by its name.
	if options.WeightColumn == "" && (s.weight == s.value || slices.Contains(s.keys, s.weight)) {
		s.weight = -1
	}
	s.fillByPosition(numeric)
	switch {
	case s.value < 0:
		return s, valueRole.missing(names)
	case s.keys == nil:
		return s, keyRole.missing(names)
	case s.weight < 0 && options.ByBytes:
		return s, bytesRole.missing(names)
	}
	return s, nil
}

// fillByPosition settles what has only one reading: a sole column left for a
// role, or no header over (key, latency) or (key, latency, weight).
func (s *selection) fillByPosition(numeric []bool) {
	var free []int
	for i := range s.names {
		if i != s.value && i != s.weight && !slices.Contains(s.keys, i) {
			free = append(free, i)
		}
	}
	switch needKey, needValue := s.keys == nil, s.value < 0; {
	case needKey && needValue && len(free) == 2 && numeric[free[1]]:
		s.keys, s.value = free[:1], free[1]
	case needKey && needValue && len(free) == 2 && numeric[free[0]]:
		s.keys, s.value = free[1:], free[0]
	case len(free) == 3 && len(s.names) == 3 && width(s.names) == 0 && numeric[1] && numeric[2]:
		s.keys, s.value, s.weight = free[:1], 1, 2
	case needKey && !needValue && len(free) == 1:
		s.keys = free
	case needValue && !needKey && len(free) == 1 && numeric[free[0]]:
		s.value = free[0]
	}
}

// unit is the one in the latency column's name, if any.
func (s selection) unit() string {
	_, suffix := valueRole.tierOf(s.names[s.value])
	return cmp.Or(unitOf(s.names[s.value]), suffix)
}

func (s selection) describe() string {
	text := "Key: " + listColumns(s.names, s.keys) + ". Latency: " + columnName(s.names, s.value) + "."
	if s.weight >= 0 {
		text += " Weight: " + columnName(s.names, s.weight) + "."
	}
	return text
}

// pick gathers a row's fields, given a way to read a column.
func (s selection) pick(line int, cell func(column int) string) fields {
	row := fields{line: line, key: cell(s.keys[0]), value: cell(s.value), hasWeight: s.weight >= 0}
	for _, column := range s.keys[1:] {
		row.key = strings.TrimSpace(row.key + " " + cell(column))
	}
	if row.hasWeight {
		row.weight = cell(s.weight)
	}
	return row
}
