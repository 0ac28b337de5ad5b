package report

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"xdpquant/internal/diff"
	"xdpquant/internal/query"
)

// Diff prints each key's figures after the change, and under a changed one what they were.
func (p Printer) Diff(d diff.Diff) (err error) {
	p.name(d.Labels())
	notes := incomplete(query.Result{Incomplete: d.Incomplete})
	switch p.Format {
	case JSON:
		err = p.json(d)
	case CSV:
		err = p.csv(diffRows(d))
	default:
		_, err = io.WriteString(p.Out, diffTable(d, cmp.Or(p.Width, terminalWidth)))
		notes = append(notes, diffLegend(d)...)
	}
	p.note(notes)
	return err
}

func diffTable(d diff.Diff, width int) string {
	table := textTable{grid: make(grid, 1+len(d.Rows))}
	for _, text := range labelColumns(d.By, d.Labels()) {
		table.grid[0], table.texts = append(table.grid[0], text.title), table.texts+1
		for i := range d.Rows {
			table.grid[i+1] = append(table.grid[i+1], Plain(text.of(&d.Rows[i].Label)))
		}
	}
	table.grid[0] = append(table.grid[0], "KIND", "CHANGE", "COUNT")
	for _, q := range d.Quantiles {
		table.grid[0] = append(table.grid[0], quantileName(q))
	}
	for i, row := range d.Rows {
		latest := cmp.Or(row.After, row.Before)
		table.grid[i+1] = append(table.grid[i+1], Plain(row.Kind), string(row.Change), count(latest.Count))
		for _, quantile := range latest.Quantiles {
			table.grid[i+1] = append(table.grid[i+1], markedValue(quantile, d.Unit))
		}
	}
	lines := table.fit(width)
	for i, row := range d.Rows {
		lines[i+1] = append(lines[i+1], changes(row, d.Unit)...)
	}
	return strings.Join(slices.Concat(lines...), "\n") + "\n"
}

func changes(row diff.Row, unit string) (lines []string) {
	add := func(change diff.Change, figure, before, after string) {
		switch {
		case change.IsRegression():
			lines = append(lines, fmt.Sprintf("  ! %s rose from %s to %s", figure, before, after))
		case change == diff.Unsure && row.Change == diff.Unsure:
			lines = append(lines, fmt.Sprintf("  ? %s went from %s to %s, which may be chance", figure, before, after))
		case change == diff.Faster || change == diff.Recovered:
			lines = append(lines, fmt.Sprintf("    %s fell from %s to %s", figure, before, after))
		}
	}
	if row.Failures != "" {
		before, after := share(diff.FailedShare(row.Before)), share(diff.FailedShare(row.After))
		if row.Failures == diff.Unsure && (row.Before.Errors == nil) != (row.After.Errors == nil) {
			lines = append(lines, fmt.Sprintf("  ? the share that failed went from %s to %s, but one side's errors are unknown", before, after))
		} else {
			add(row.Failures, "the share that failed", before, after)
		}
	}
	for _, finding := range slices.Sorted(maps.Keys(row.Symptoms)) {
		words := map[bool]string{true: "  ! %s is new", false: "    %s is gone"}[row.Symptoms[finding].IsRegression()]
		if row.Symptoms[finding] == diff.Unsure {
			words = "  ? %s is on one side, and the other is too old to tell"
		}
		lines = append(lines, fmt.Sprintf(words, finding))
	}
	for i, change := range row.Quantiles {
		before, after := row.Before.Quantiles[i], row.After.Quantiles[i]
		add(change, quantileName(after.Q), markedValue(before, unit), markedValue(after, unit))
	}
	return lines
}

func diffLegend(d diff.Diff) []string {
	verdict := "No regression"
	if d.Regressions > 0 {
		verdict = counted(float64(d.Regressions), "regressions")
	}
	lines := []string{fmt.Sprintf("%s in %s. A change counts beyond the intervals and %s%%.", verdict, counted(float64(d.Compared), "rows"), percentage(d.Threshold))}
	if d.Compared > len(d.Rows) {
		lines = append(lines, "More were compared: -n 0 lists all.")
	}
	return lines
}

func diffRows(d diff.Diff) [][]string {
	rows := [][]string{{"key", "name", "owner", "kind", "change", "count_before", "count_after", "failed_before", "failed_after", "failed_change"}}
	for _, q := range d.Quantiles {
		name := quantileName(q)
		rows[0] = append(rows[0], name+"_before", name+"_after", name+"_change")
	}
	rows[0] = append(rows[0], "errors_before", "errors_after", "symptoms")
	for _, r := range d.Rows {
		both := func(text func(*query.Flow) string) (cells []string) {
			for _, side := range []*query.Flow{r.Before, r.After} {
				if cells = append(cells, ""); side != nil {
					cells[len(cells)-1] = text(side)
				}
			}
			return cells
		}
		row := slices.Concat([]string{cell(r.Key), cell(r.Name), cell(r.Owner), cell(r.Kind), string(r.Change)},
			both(func(f *query.Flow) string { return exact(f.Count) }), both(failedCell), []string{string(r.Failures)})
		for i := range d.Quantiles {
			if row = append(append(row, both(func(f *query.Flow) string { return valueCell(f.Quantiles[i]) })...), ""); r.Quantiles != nil {
				row[len(row)-1] = string(r.Quantiles[i])
			}
		}
		var symptoms []string
		for _, finding := range slices.Sorted(maps.Keys(r.Symptoms)) {
			symptoms = append(symptoms, finding+"="+string(r.Symptoms[finding]))
		}
		rows = append(rows, slices.Concat(row, both(func(f *query.Flow) string { return optional(f.Errors) }), []string{strings.Join(symptoms, " ")}))
	}
	return rows
}

func failedCell(f *query.Flow) string {
	if !f.HasOutcomes() {
		return ""
	}
	return exact(f.Failed())
}
