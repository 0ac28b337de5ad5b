package logs

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"xdpquant/internal/logs/formats"
)

// newParser learns the layout from the first lines. Earlier is the unit of the files before.
func newParser(source *lines, options Options, earlier unitState) (*parser, error) {
	head, err := source.head()
	if err != nil {
		return nil, err
	}
	found, columns, err := findLayout(head, options)
	if err != nil {
		return nil, err
	}
	p := &parser{
		lines: source, selection: columns, keys: options.keyRules(found, columns), skipBad: options.SkipBad,
		weighted: columns.weight >= 0, facts: make([]string, len(columns.factColumns)),
	}
	p.judge, p.isLog = found.Judge, found.isKnown
	p.weighsBytes = options.ByBytes || p.weighted && bytesRole.isNamed(found.Names[p.weight]) && !weightRole.isNamed(found.Names[p.weight])
	rows := slices.DeleteFunc(slices.Clone(found.Rows), func(row []string) bool { return !p.admits(row) })
	p.numbers = newNumbers(options.Decimal, found, formats.Sample{Rows: rows}, columns)
	if p.unit, err = earlier.forFile(p.declaredUnit(found, options), options.Unit); err != nil {
		return nil, err
	}
	p.learnFrom(rows)
	p.introduce(found, rows)
	if found.shape != nil {
		p.cutter = newTable(source, head, found, columns)
		return p, nil
	}
	if found.isJSON && !found.isKnown && !p.weighted && options.WeightColumn == "" && found.Index("weight") < 0 {
		// The first line to have a weight may be further down.
		p.names, p.weight = append(slices.Clip(p.names), "weight"), len(p.names)
	}
	p.weightOptional = !options.ByBytes && options.WeightColumn == ""
	p.cutter = newEntries(found.syntax, &p.selection)
	return p, nil
}

// declaredUnit is that of bare numbers. --unit overrules all but a format's specification.
func (p *parser) declaredUnit(found *sheet, options Options) string {
	known := found.Units[strings.ToLower(found.Names[p.value])]
	for name := range found.Only {
		if slices.Contains(p.keyColumns, found.Index(name)) { // Each key is another metric then.
			known = ""
		}
	}
	if known != "" && !found.Guessed {
		return known
	}
	if found.shape != nil {
		known = cmp.Or(found.shape.unitsRow(p.value), known)
	}
	return cmp.Or(options.Unit, known, p.unitInName())
}

// learnFrom tries the first rows on a copy of the parser.
func (p *parser) learnFrom(rows [][]string) {
	trial := *p
	trial.lines = &lines{journal: new(journal)}
	var answers []float64
	p.minusOneFails = true
	for _, row := range rows {
		text := formats.Cell(row, p.value)
		if value, err := trial.parseValue(text); err == nil && text != "-1" && trial.outcome(row).IsAnswer() {
			answers, p.minusOneFails = append(answers, value), p.minusOneFails && value >= 0
		}
	}
	if slices.Sort(answers); len(answers) > 0 {
		p.typical = answers[len(answers)/2]
	}
}

// introduce says what the file was taken for.
func (p *parser) introduce(found *sheet, rows [][]string) {
	key := "none, so all rows are one group"
	if p.keyColumns != nil {
		key = strings.Join(found.titles(p.keyColumns), ", ")
	}
	if p.firstKeyOnly {
		key = strings.Join(found.titles(p.keysInUse(rows)), ", or else ")
	}
	unit := "of unknown unit (--unit names it)"
	if p.unit.bare.name != "" {
		unit = "in " + p.unit.bare.name
	} else if slices.ContainsFunc(rows, func(row []string) bool { return hasUnit(formats.Cell(row, p.value)) }) {
		unit = "in the unit that each value has"
	}
	text := fmt.Sprintf("Read as %s. Key: %s. Latency: %s, %s.", found.Name, key, found.title(p.value), unit)
	if p.weighted {
		text += " Weight: " + found.title(p.weight) + "."
	}
	for _, c := range p.conditions {
		text += fmt.Sprintf(" Only where %s is %s.", found.Names[c.column], quote(c.value))
	}
	p.lines.note("%s", text)

	keys := make([]string, len(rows))
	for i, row := range rows {
		keys[i] = p.key(row)
	}
	notes := []string{p.keys.advise(keys)}
	if !found.isKnown {
		notes = append(notes, p.keys.lookalikes(keys))
	}
	if strings.EqualFold(found.Names[p.value], found.Value) {
		notes = append(notes, found.Remark)
	}
	if found.shape != nil && found.shape.mayBeOneColumn() {
		notes = append(notes, "If these are single numbers with a decimal comma, add --decimal comma.")
	}
	if p.weightByName {
		notes = append(notes, "Each row counts as often as its weight says; --weight-column none counts it once.")
	}
	for _, note := range notes {
		if note != "" {
			p.lines.note("%s", note)
		}
	}
}

// keysInUse are those of the key's alternatives that some row falls back on, and the first.
func (p *parser) keysInUse(rows [][]string) []int {
	used := map[int]bool{0: true}
	for _, row := range rows {
		used[slices.IndexFunc(p.keyColumns, func(column int) bool { return !formats.IsUnset(formats.Cell(row, column)) })] = true
	}
	var columns []int
	for i, column := range p.keyColumns {
		if used[i] {
			columns = append(columns, column)
		}
	}
	return columns
}
