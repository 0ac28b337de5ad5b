package report

import (
	"fmt"
	"slices"
	"strings"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
)

// legend says what a table shows, and explains the signs that it uses.
func legend(result query.Result) []string {
	return slices.Concat(totals(result), signs(result), hints(result))
}

func totals(result query.Result) []string {
	if len(result.Flows) == 0 {
		return nil
	}
	return append([]string{fmt.Sprintf("%s by %s: %s in all, from %s.",
		result.Kind, result.By, counted(result.Total, string(result.Weight)), counted(float64(result.Samples), "samples"))},
		covered(result.Span)...)
}

func signs(result query.Result) (lines []string) {
	var light, atLeast, empty, unbounded, troubled bool
	for _, row := range result.Flows {
		light = light || !row.Heavy
		for _, quantile := range row.Quantiles {
			atLeast, empty = atLeast || quantile.AtLeast, empty || quantile.Empty
			if !quantile.Bounded() && !quantile.AtLeast && !quantile.Empty {
				unbounded = true
				troubled = troubled || slices.ContainsFunc(allOutcomes, func(o outcome) bool { return o.occurs(row) })
			}
		}
	}
	if atLeast {
		lines = append(lines, atLeastMark+" at least this: some timings ended with no answer that could be timed.")
	}
	if empty {
		lines = append(lines, emptyMark+" no latency: nothing was answered or waited for.")
	}
	if troubled {
		lines = append(lines, unboundedMark+" too few samples, or too many failed or overlapped, to bound this figure.")
	} else if unbounded {
		lines = append(lines, unboundedMark+" too few samples to bound this figure on both sides.")
	}
	if light {
		lines = append(lines, fmt.Sprintf("%s below theta (%s%% of all %s), so the error bound does not cover it.",
			lightMark, percentage(result.Theta), result.Weight))
	}
	return append(lines, markLegend(result.Flows)...)
}

func markLegend(flows []query.Flow) []string {
	var used []string
	for _, mark := range []struct{ name, meaning string }{
		{query.Guessed, "server by port"}, {query.Overlapped, "pairing unsure"}, {query.Push, "server's idle time"},
		{query.Truncated, "snap length hid the framing"}, {query.Unjudged, "some waits may be on purpose"}, {query.OneWay, oneWayAdvice},
	} {
		if slices.ContainsFunc(flows, func(flow query.Flow) bool { return slices.Contains(flow.Marks, mark.name) }) {
			used = append(used, mark.name+": "+mark.meaning)
		}
	}
	if len(used) == 0 {
		return nil
	}
	return []string{strings.Join(used, "; ") + "."}
}

func hints(result query.Result) (lines []string) {
	if len(result.Flows) == 0 {
		return nil
	}
	heavy := slices.ContainsFunc(result.Flows, func(flow query.Flow) bool { return flow.Heavy })
	if !heavy && result.Endpoint == "" && result.By == flow.ByFlow.String() {
		lines = append(lines, "No flow reaches theta: try 'xdpquant top --by service'.")
	}
	if result.Endpoint == "" && result.By == flow.ByFlow.String() && len(result.Flows) > 1 && !slices.ContainsFunc(result.Flows, lacksEphemeralPort) {
		lines = append(lines, "These are single connections: 'xdpquant overview' shows their services.")
	}
	if result.More {
		lines = append(lines, "More are tracked: -n 0 lists all that --memory has room for.")
	}
	return lines
}

func lacksEphemeralPort(f query.Flow) bool {
	const firstEphemeralPort = 32768
	return f.SrcPort == nil || f.DstPort == nil || max(*f.SrcPort, *f.DstPort) < firstEphemeralPort
}

// outcomeRemarks say what the rows do not know of their failures.
func outcomeRemarks(result query.Result) (lines []string) {
	if slices.ContainsFunc(result.Flows, lacksOutcomes) {
		lines = append(lines, "Some rows' outcomes are unknown, not zero: an older xdpquant kept only answers.")
	}
	if result.Forgotten > 0 {
		lines = append(lines, fmt.Sprintf("Too many keys fail to track them all: a row may lack %s of each failure.", count(result.Forgotten)))
	}
	return lines
}
