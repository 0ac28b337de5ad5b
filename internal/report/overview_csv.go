package report

import (
	"fmt"
	"slices"
	"strings"

	"xdpquant/internal/flow"
	"xdpquant/internal/overview"
	"xdpquant/internal/query"
)

var kindFields = []string{"count", "p50", "p90", "p99", "p99.9", "min", "unanswered", "refused", "resent", "marks", "toward"}

func overviewRows(o overview.Overview) [][]string {
	kinds := []flow.Kind{flow.Response, flow.Network, flow.RTT, flow.Connect}
	header := []string{"key", "name", "owner", "count", "findings"}
	for _, kind := range kinds {
		for _, field := range kindFields {
			header = append(header, kind.String()+"_"+field)
		}
	}
	rows := [][]string{append(header, "errors", "waiting")}
	for _, r := range o.Rows {
		row := []string{cell(r.Key), cell(r.Name), cell(r.Owner), exact(r.Count), strings.Trim(fmt.Sprint(r.Findings), "[]")}
		for _, kind := range kinds {
			row = append(row, kindCells(r.Kind(kind))...)
		}
		rows = append(rows, append(row, optional(r.Errors), optional(r.Waiting)))
	}
	return rows
}

func kindCells(f *query.Flow) []string {
	if f == nil {
		return make([]string, len(kindFields))
	}
	var quantiles []string
	for _, quantile := range f.Quantiles {
		quantiles = append(quantiles, valueCell(quantile))
	}
	return slices.Concat([]string{exact(f.Count)}, quantiles, []string{
		optional(f.Min), optional(f.Unanswered), optional(f.Refused), optional(f.Resent), cell(strings.Join(f.Marks, " ")), cell(f.Toward),
	})
}
