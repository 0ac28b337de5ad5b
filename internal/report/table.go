package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"xdpquant/internal/query"
)

const (
	terminalWidth = 80
	shareColumn   = 2
	barWidth      = 44

	lightMark     = "*"
	unboundedMark = "~"
	atLeastMark   = ">"
	emptyMark     = "-"
)

// topTable gives names, owners and trouble columns of their own if they fit, and otherwise lines under their row.
func topTable(result query.Result) string {
	whole := Cells(result)
	for i, cells := range TroubleCells(result.Flows) {
		whole[i] = append(whole[i], cells...)
	}
	text, troubleFits := fit(whole)
	if !troubleFits {
		whole = Cells(result)
		text, _ = fit(whole)
	}
	captionsFit := false
	if texts := labelColumns(result.By, result.Labels())[1:]; len(texts) > 0 {
		for _, column := range texts {
			whole[0] = append(whole[0], column.title)
			for i := range result.Flows {
				whole[i+1] = append(whole[i+1], Plain(column.of(&result.Flows[i].Label)))
			}
		}
		if captionsFit = grid(whole).width(2) <= terminalWidth; captionsFit {
			text = grid(whole).render(2)
		}
	}
	lines := strings.SplitAfter(text, "\n")
	for i, flow := range result.Flows {
		if caption := Caption(&flow.Label); caption != "" && !captionsFit {
			lines[i+1] += "    " + caption + "\n"
		}
		if trouble := troubleLine(flow); trouble != "" && !troubleFits {
			lines[i+1] += "  ! " + trouble + "\n"
		}
	}
	return strings.Join(lines, "")
}

// Cells returns the header and the rows of a table: key, count, share and quantiles.
func Cells(result query.Result) [][]string {
	weight := "COUNT"
	if result.Weight == query.Bytes || result.Weight == query.Weighted {
		weight = strings.ToUpper(string(result.Weight))
	}
	table := grid{{strings.ToUpper(Plain(result.By)), weight, "SHARE"}}
	for _, quantile := range result.Quantiles {
		table[0] = append(table[0], quantileName(quantile))
	}
	for _, flow := range result.Flows {
		row := []string{shorten(Plain(flow.Key)), markIfLight(flow) + count(flow.Count), share(flow.Share)}
		for _, quantile := range flow.Quantiles {
			row = append(row, markedValue(quantile, result.Unit))
		}
		table = append(table, row)
	}
	return table
}

// fit gives up spacing, and then the share, where that makes the table fit.
func fit(table grid) (text string, fits bool) {
	var narrow grid
	for _, row := range table {
		narrow = append(narrow, slices.Delete(slices.Clone(row), shareColumn, shareColumn+1))
	}
	switch {
	case table.width(2) <= terminalWidth || narrow.width(1) > terminalWidth:
		return table.render(2), table.width(2) <= terminalWidth
	case table.width(1) <= terminalWidth:
		return table.render(1), true
	}
	return narrow.render(1), true
}

func markIfLight(flow query.Flow) string {
	if flow.Heavy {
		return ""
	}
	return lightMark
}

func markedValue(quantile query.Quantile, unit string) string {
	switch {
	case quantile.Empty:
		return emptyMark
	case quantile.AtLeast:
		return atLeastMark + latency(quantile.Value, unit)
	case quantile.Bounded():
		return latency(quantile.Value, unit)
	}
	return unboundedMark + latency(quantile.Value, unit)
}

func detail(result query.Result) string {
	var blocks []string
	for _, flow := range result.Flows {
		blocks = append(blocks, fmt.Sprintf("%s\n  %s%s, %s of all, from %s\n%s\n%s\n%s",
			Plain(flow.Key), markIfLight(flow), counted(flow.Count, Plain(string(result.Weight))),
			share(flow.Share), counted(float64(flow.Samples), "samples"),
			outcomeLines(flow, result.Unit), intervals(flow.Quantiles, result.Unit), bars(flow.Histogram, result.Unit)))
	}
	return strings.Join(blocks, "\n")
}

func intervals(quantiles []query.Quantile, unit string) string {
	side := func(bound *float64) string {
		if bound == nil {
			return "unbounded"
		}
		return latency(*bound, unit)
	}
	table := grid{{"  QUANTILE", "VALUE", "LOW", "HIGH"}}
	for _, quantile := range quantiles {
		table = append(table, []string{"  " + quantileName(quantile.Q), markedValue(quantile, unit), side(quantile.Low), side(quantile.High)})
	}
	return table.render(2)
}

// bars rounds lengths up, so that a thin tail still shows.
func bars(buckets []query.Bucket, unit string) string {
	tallest := math.SmallestNonzeroFloat64
	for _, bucket := range buckets {
		tallest = max(tallest, bucket.Share)
	}
	var out strings.Builder
	for _, bucket := range buckets {
		bar := strings.Repeat("#", int(math.Ceil(max(0, bucket.Share)/tallest*barWidth)))
		line := fmt.Sprintf("  %6s - %6s  %5s  %s", latency(bucket.Low, unit), latency(bucket.High, unit), share(bucket.Share), bar)
		out.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	return out.String()
}
