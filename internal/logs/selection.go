package logs

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strings"

	"xdpquant/internal/logs/formats"
)

const (
	// none, in place of a column, asks for no key or no weight.
	none = "none"
	// oneGroup is the key then.
	oneGroup = "all"
)

// selection is the columns that make a record. One that there is not is -1.
type selection struct {
	names []string
	// keyColumns are joined, unless the first that is set is the key. Without any, all rows are one group.
	keyColumns            []int
	firstKeyOnly          bool
	value, weight, waited int
	factColumns           []int
	conditions            []condition
	// weightByName is set if nobody asked for the weight.
	weightByName bool
}

type condition struct {
	column int
	value  string
}

// all returns the columns that are read.
func (s *selection) all() []*int {
	columns := []*int{&s.value, &s.weight, &s.waited}
	for _, list := range [][]int{s.keyColumns, s.factColumns} {
		for i := range list {
			columns = append(columns, &list[i])
		}
	}
	for i := range s.conditions {
		columns = append(columns, &s.conditions[i].column)
	}
	return slices.DeleteFunc(columns, func(column *int) bool { return *column < 0 })
}

func (s *selection) admits(cells []string) bool {
	for _, c := range s.conditions {
		if formats.Cell(cells, c.column) != c.value {
			return false
		}
	}
	return true
}

func (s *selection) key(cells []string) (key string) {
	if s.keyColumns == nil {
		return oneGroup
	}
	for _, column := range s.keyColumns {
		switch cell := formats.Cell(cells, column); {
		case s.firstKeyOnly && !formats.IsUnset(cell):
			return formats.Target(cell)
		case s.firstKeyOnly, cell == formats.Absent, cell == "":
		case key == "":
			key = cell
		default:
			key += " " + cell
		}
	}
	return key
}

// unitInName is the one in the latency column's name, if any.
func (s *selection) unitInName() string {
	_, suffix := valueRole.tierOf(s.names[s.value])
	return cmp.Or(unitOf(s.names[s.value]), suffix)
}

// selectColumns goes by flags, then by the format, then by names, then by what is left.
func selectColumns(found *sheet, options Options) (s selection, err error) {
	if found.Yields {
		s, err = chooseColumns(found, formats.Reading{}, options)
	}
	if !found.Yields || err != nil {
		s, err = chooseColumns(found, found.Reading, options)
	}
	if err != nil {
		return s, err
	}
	s.waited = found.column(found.Waited)
	for _, name := range found.Facts {
		s.factColumns = append(s.factColumns, found.column(name))
	}
	s.names = found.Names
	if err := s.addConditions(found, options); err != nil {
		return s, err
	}
	return s, s.checkForOneMetric(found)
}

func chooseColumns(found *sheet, known formats.Reading, options Options) (s selection, err error) {
	// A log with no latency says so before it asks for a key.
	if s.value, err = valueRole.find(found, cmp.Or(options.ValueColumn, known.Value)); err != nil {
		return s, err
	}
	if known.Lack != "" && known.Value == "" && options.ValueColumn == "" && !found.isNumeric(s.value) {
		return s, errors.New(known.Lack)
	}
	needsKey, err := s.chooseKey(found, known, options.KeyColumns)
	if err != nil {
		return s, err
	}
	if err := s.chooseWeight(found, known, options); err != nil {
		return s, err
	}
	unnamed, unweighted := s.value < 0, s.weight < 0
	s.fillByPosition(found, needsKey, options.WeightColumn == "")
	switch {
	case s.value < 0:
		return s, valueRole.missing(found)
	case needsKey && s.keyColumns == nil:
		return s, keyRole.missing(found)
	case s.weight < 0 && options.ByBytes:
		return s, bytesRole.missing(found)
	case unnamed, options.ValueColumn == "" && found.isTimestamp(s.value):
		err = found.doubtLatency(s.value)
	}
	if err == nil && unweighted && s.weight >= 0 {
		err = found.doubtWeight(s.weight)
	}
	return s, err
}

func (s *selection) chooseKey(found *sheet, known formats.Reading, wanted []string) (isMissing bool, err error) {
	switch {
	case len(wanted) == 0 && known.OneGroup, len(wanted) == 1 && found.meansNone(wanted[0]):
		return false, nil
	case len(wanted) == 0 && len(known.Key) > 0:
		for _, name := range known.Key {
			if column := found.column(name); column >= 0 {
				s.keyColumns, s.firstKeyOnly = append(s.keyColumns, column), true
			}
		}
		return s.keyColumns == nil, nil
	case len(wanted) == 0:
		wanted = []string{""}
	}
	for _, name := range wanted {
		column, err := keyRole.find(found, name, s.value)
		if err != nil {
			return false, err
		}
		if column >= 0 {
			s.keyColumns = append(s.keyColumns, column)
		}
	}
	return s.keyColumns == nil, nil
}

// chooseWeight takes no count from a log, where each entry is one request. A format that users extend may have a weight.
func (s *selection) chooseWeight(found *sheet, known formats.Reading, options Options) (err error) {
	switch s.weight = -1; {
	case found.meansNone(options.WeightColumn):
		return nil
	case options.WeightColumn != "":
		s.weight, err = weightRole.find(found, options.WeightColumn)
		return err
	case options.ByBytes && found.Index(known.Bytes) >= 0 && known.Bytes != "":
		s.weight = found.Index(known.Bytes)
	case options.ByBytes:
		s.weight, err = bytesRole.find(found, "")
	case !found.isKnown:
		s.weight, err = weightRole.find(found, "", s.unrelatedFields(found)...)
	case found.Yields:
		s.weight = found.Index("weight")
	}
	// A column that a flag gave to the key or the latency is no weight by its name.
	if s.weight == s.value || slices.Contains(s.keyColumns, s.weight) {
		s.weight = -1
	}
	s.weightByName = s.weight >= 0 && !options.ByBytes && simplify(found.Names[s.weight]) != "weight"
	return err
}

// unrelatedFields are nested in another object than the latency.
func (s *selection) unrelatedFields(found *sheet) (columns []int) {
	parent := func(name string) string { return name[:strings.LastIndex(name, ".")+1] }
	for column, name := range found.Names {
		if parent(name) != "" && s.value >= 0 && parent(name) != parent(found.Names[s.value]) {
			columns = append(columns, column)
		}
	}
	return columns
}

// fillByPosition settles what has only one reading: a sole column left for a
// role, or no header over (key, latency) or (key, latency, weight).
func (s *selection) fillByPosition(found *sheet, needKey, mayWeigh bool) {
	var free []int
	for i, name := range found.Names {
		// Bars at the edges of a table make a column with nothing in it.
		isEdge := name == "" && found.Column(i) == nil && len(found.Rows) > 0
		if i != s.value && i != s.weight && !slices.Contains(s.keyColumns, i) && !isEdge {
			free = append(free, i)
		}
	}
	switch needValue := s.value < 0; {
	case needKey && needValue && len(free) == 2 && found.isNumeric(free[1]):
		s.keyColumns, s.value = free[:1], free[1]
	case needKey && needValue && len(free) == 2 && found.isNumeric(free[0]):
		s.keyColumns, s.value = free[1:], free[0]
	case needKey && len(free) == 3 && len(found.Names) == 3 && width(found.Names) == 0 && found.isNumeric(1) && found.isNumeric(2):
		if s.keyColumns, s.value = free[:1], 1; mayWeigh {
			s.weight = 2
		}
	case needKey && !needValue && len(free) == 1:
		s.keyColumns = free
	case needValue && !needKey && len(free) == 1 && found.isNumeric(free[0]):
		s.value = free[0]
	}
}

// addConditions drops the format's own on a column of the key, which keeps its values apart already.
func (s *selection) addConditions(found *sheet, options Options) error {
	for _, text := range options.Where {
		name, value, _ := strings.Cut(text, "=")
		column, err := conditionRole.find(found, name)
		if err != nil {
			return err
		}
		s.conditions = append(s.conditions, condition{column, value})
	}
	for _, name := range slices.Sorted(maps.Keys(found.Only)) {
		if column := found.Index(name); !s.separates(column) {
			s.conditions = append(s.conditions, condition{column, found.Only[name]})
		}
	}
	return nil
}

// separates reports whether rows that differ in a column never share a key.
func (s *selection) separates(column int) bool {
	return slices.Contains(s.keyColumns, column) || slices.ContainsFunc(s.conditions, func(c condition) bool { return c.column == column })
}
