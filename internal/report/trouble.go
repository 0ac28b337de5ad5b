package report

import (
	"fmt"
	"slices"
	"strings"

	"xdpquant/internal/query"
)

const unknownMark = "?"

// outcome is a figure of a row that healthy traffic lacks.
type outcome struct {
	name string
	of   func(query.Flow) *float64
}

var (
	failures = []outcome{
		{"unanswered", func(f query.Flow) *float64 { return f.Unanswered }},
		{"refused", func(f query.Flow) *float64 { return f.Refused }},
		{"resent", func(f query.Flow) *float64 { return f.Resent }},
		{"errors", func(f query.Flow) *float64 { return f.Errors }},
		{"waiting", func(f query.Flow) *float64 { return f.Waiting }},
	}
	allOutcomes = append(slices.Clip(failures), outcome{"overlapped", func(f query.Flow) *float64 { return f.Overlapped }})
)

func (o outcome) occurs(flow query.Flow) bool { return o.of(flow) != nil && *o.of(flow) > 0 }

func lacksOutcomes(flow query.Flow) bool { return !flow.HasOutcomes() }

// TroubleCells returns the columns that follow those of Cells: each sort of
// failure that a row has, and the marks. Healthy rows alone have none.
func TroubleCells(flows []query.Flow) [][]string {
	table := make(grid, 1+len(flows))
	addColumn := func(name string, text func(query.Flow) string) {
		table[0] = append(table[0], strings.ToUpper(name))
		for i, flow := range flows {
			table[i+1] = append(table[i+1], text(flow))
		}
	}
	for i, failure := range failures {
		if slices.ContainsFunc(flows, failure.occurs) || i == 0 && slices.ContainsFunc(flows, lacksOutcomes) {
			addColumn(failure.name, func(flow query.Flow) string {
				if failure.of(flow) == nil {
					return unknownMark
				}
				return count(*failure.of(flow))
			})
		}
	}
	if slices.ContainsFunc(flows, func(flow query.Flow) bool { return len(flow.Marks) > 0 }) {
		addColumn("marks", func(flow query.Flow) string { return Plain(strings.Join(flow.Marks, ",")) })
	}
	return table
}

// troubleLine is a row's TroubleCells in words; it is empty for a healthy one.
func troubleLine(flow query.Flow) string {
	var parts []string
	if lacksOutcomes(flow) {
		parts = append(parts, "outcomes unknown")
	}
	for _, failure := range failures {
		if failure.occurs(flow) {
			parts = append(parts, count(*failure.of(flow))+" "+failure.name)
		}
	}
	return Plain(strings.Join(append(parts, flow.Marks...), ", "))
}

// outcomeLines are the part of a flow's detail that says how its timings ended.
func outcomeLines(flow query.Flow, unit string) string {
	var facts []string
	if caption := Caption(&flow.Label); caption != "" {
		facts = append(facts, caption)
	}
	if flow.Min != nil {
		facts = append(facts, "min "+latency(*flow.Min, unit))
	}
	if flow.Toward != "" {
		facts = append(facts, "toward "+flow.Toward)
	}
	if len(flow.Marks) > 0 {
		facts = append(facts, "marked "+strings.Join(flow.Marks, ", "))
	}
	var lines strings.Builder
	if len(facts) > 0 {
		fmt.Fprintf(&lines, "  %s\n", Plain(strings.Join(facts, ", ")))
	}
	if lacksOutcomes(flow) {
		lines.WriteString("  outcomes unknown\n")
	}
	for _, outcome := range allOutcomes {
		if part := outcome.of(flow); outcome.occurs(flow) && part == flow.Waiting {
			fmt.Fprintf(&lines, "  %s waiting now\n", count(*part))
		} else if outcome.occurs(flow) {
			fmt.Fprintf(&lines, "  %s %s, %s of its count\n", count(*part), outcome.name, share(*part/flow.Count))
		}
	}
	for _, s := range flow.Symptoms {
		fmt.Fprintf(&lines, "  %s %s toward the %s, for %s at the median\n", count(s.Count), Plain(s.Name), Plain(s.Toward), latency(s.Median, unit))
	}
	return lines.String()
}
