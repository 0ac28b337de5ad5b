package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"xdpquant/internal/lab"
	"xdpquant/internal/query"
	"xdpquant/internal/report"
)

const demoLegend = `
"measured" is what xdpquant saw. "true" is the delay line's own account of every
segment, so it includes delayed ACKs and any time that this machine was late.
The last flow has the median of the second: only its tail tells them apart.
`

// demoTable sets each flow's measured row above its true one, in 80 columns.
func demoTable(result query.Result, flows []lab.Flow, truths []lab.Truth) (string, error) {
	var table strings.Builder
	addRow := func(name, source, count string, values []string) {
		fmt.Fprintf(&table, "%-44s %8s%6s", name, source, count)
		for _, value := range values {
			fmt.Fprintf(&table, "%7s", value)
		}
		table.WriteByte('\n')
	}
	addRow("FLOW", "", "COUNT", query.DefaultQuantiles())
	for i, truth := range truths {
		at := slices.IndexFunc(result.Flows, func(row query.Flow) bool { return row.Key == truth.Key.String() })
		if at < 0 || len(truth.Delays) == 0 {
			return "", fmt.Errorf("the flow %v was not measured", truth.Key)
		}
		row := result.Flows[at]
		var measured, actual []string
		for _, quantile := range row.Quantiles {
			measured = append(measured, report.Duration(quantile.Value))
			actual = append(actual, report.Duration(float64(truth.Delays.Quantile(quantile.Q))))
		}
		addRow(row.Key, "measured", fmt.Sprintf("%.0f", row.Count), measured)
		addRow("  "+describePath(flows[i].Path), "true", strconv.Itoa(truth.Segments), actual)
	}
	return table.String() + demoLegend, nil
}

func describePath(path lab.Path) string {
	if path.TailShare == 0 {
		return fmt.Sprintf("delayed %v", path.Delay)
	}
	return fmt.Sprintf("delayed %v, but %g%% of segments %v", path.Delay, 100*path.TailShare, path.TailDelay)
}
