package report

import (
	"encoding/csv"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"xdpquant/internal/query"
)

func (p Printer) csv(rows [][]string) error { return csv.NewWriter(p.Out).WriteAll(rows) }

func flowRows(result query.Result) [][]string {
	header := []string{"key", "proto", "src", "sport", "dst", "dport", "subnet", "count", "share", "samples", "heavy"}
	for _, quantile := range result.Quantiles {
		name := quantileName(quantile)
		header = append(header, name, name+"_low", name+"_high")
	}
	header = append(header, "unanswered", "refused", "resent", "overlapped", "min", "marks", "toward")
	for _, quantile := range result.Quantiles {
		header = append(header, quantileName(quantile)+"_at_least")
	}
	rows := [][]string{append(header, "name", "owner", "errors", "waiting", "symptoms")}
	for _, flow := range result.Flows {
		row := []string{
			cell(flow.Key), cell(flow.Proto), cell(flow.Src), optional(flow.SrcPort), cell(flow.Dst), optional(flow.DstPort),
			cell(flow.Subnet), exact(flow.Count), exact(flow.Share), fmt.Sprint(flow.Samples), strconv.FormatBool(flow.Heavy),
		}
		for _, quantile := range flow.Quantiles {
			row = append(row, valueCell(quantile), optional(quantile.Low), optional(quantile.High))
		}
		row = append(row, optional(flow.Unanswered), optional(flow.Refused), optional(flow.Resent), optional(flow.Overlapped),
			optional(flow.Min), cell(strings.Join(flow.Marks, " ")), cell(flow.Toward))
		for _, quantile := range flow.Quantiles {
			row = append(row, strconv.FormatBool(quantile.AtLeast))
		}
		rows = append(rows, append(row, cell(flow.Name), cell(flow.Owner), optional(flow.Errors), optional(flow.Waiting), symptomsCell(&flow)))
	}
	return rows
}

// symptomsCell reads "nagle>clients=99 lost>server=2". Isolated ones count with the rest.
func symptomsCell(f *query.Flow) string {
	counts := map[string]float64{}
	for _, s := range f.Symptoms {
		counts[s.Name+">"+s.Toward] += s.Count
	}
	var words []string
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		words = append(words, name+"="+exact(counts[name]))
	}
	return cell(strings.Join(words, " "))
}

func optional[T uint16 | float64](value *T) string {
	if value == nil {
		return ""
	}
	return exact(float64(*value))
}

func valueCell(quantile query.Quantile) string {
	if quantile.Empty {
		return ""
	}
	return exact(quantile.Value)
}
