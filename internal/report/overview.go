package report

import (
	"cmp"
	"io"
	"slices"
	"strings"

	"xdpquant/internal/flow"
	"xdpquant/internal/overview"
	"xdpquant/internal/query"
)

const upperBoundMark = "<"

// Overview prints so many rows, or all for 0, and under each its findings in words. With Limits, it needs all rows.
func (p Printer) Overview(o overview.Overview, rows int) (err error) {
	if p.name(o.Labels()); len(p.Limits) > 0 {
		p.Limits.Apply(&o)
	}
	o.Keep(rows)
	notes := overviewRemarks(o)
	switch p.Format {
	case JSON:
		err = p.json(o)
	case CSV:
		err = p.csv(overviewRows(o))
		notes = append(notes, incomplete(query.Result{Incomplete: o.Incomplete})...)
	default:
		listed, width := o, cmp.Or(p.Width, terminalWidth)
		listed.Rows = o.Listed()
		header, rows := OverviewLines(listed, width)
		if len(rows) == 0 {
			header = nil
		}
		for _, line := range ScanLines(o) {
			rows = append(rows, wrap(line, width))
		}
		if lines := slices.Concat(header, slices.Concat(rows...), incomplete(query.Result{Incomplete: o.Incomplete})); len(lines) > 0 {
			_, err = io.WriteString(p.Out, strings.Join(lines, "\n")+"\n")
		}
		notes = append(OverviewLegend(o), notes...)
	}
	p.note(notes)
	return err
}

// overviewColumn is left out of a narrow table, unless it is essential.
type overviewColumn struct {
	group, title string
	// need orders the columns that are added as the width allows; 0 is essential.
	need int
	cell func(*overview.Row) string
}

func overviewColumns(o overview.Overview) []overviewColumn {
	quantile := func(kind flow.Kind, index, need int) overviewColumn {
		title := quantileName(overview.Quantiles[index])
		return overviewColumn{strings.ToUpper(kind.String()), title, need, func(r *overview.Row) string { return kindCell(r, kind, index, o.Unit) }}
	}
	traffic := "COUNT"
	if o.Weight == query.Bytes {
		traffic = "BYTES"
	}
	// The wait to connect is in no other column.
	connectNeed := 4
	if slices.ContainsFunc(o.Rows, func(r overview.Row) bool {
		return slices.ContainsFunc(r.Evidence, func(e overview.Evidence) bool { return e.Kind == flow.Connect.String() })
	}) {
		connectNeed = 0
	}
	return []overviewColumn{
		{"", traffic, 0, func(r *overview.Row) string { return count(r.Count) }},
		quantile(flow.Response, 0, 0), quantile(flow.Response, 2, 0), quantile(flow.Response, 3, 2),
		quantile(flow.Network, 0, 1), quantile(flow.Network, 2, 0), quantile(flow.RTT, 0, 3), quantile(flow.RTT, 2, 3),
		quantile(flow.Connect, 2, connectNeed), {"", "FAIL", 0, failCell}, {"", "RESENT", 0, resentCell},
	}
}

func kindCell(r *overview.Row, kind flow.Kind, index int, unit string) string {
	if f := r.Clients[kind.String()]; f != nil && kind == flow.Network && isSlowTowardClients(r) {
		return markedValue(f.Quantiles[index], unit)
	}
	if f := r.Kind(kind); f != nil && (kind != flow.Network || f.Min != nil) {
		return markedValue(f.Quantiles[index], unit)
	}
	if trips := r.Kind(flow.RTT); kind == flow.Network && trips != nil && trips.Min != nil {
		return upperBoundMark + latency(*trips.Min, unit)
	}
	return emptyMark
}

func isSlowTowardClients(r *overview.Row) bool {
	return slices.ContainsFunc(r.Evidence, func(e overview.Evidence) bool {
		return e.Kind == flow.Network.String() && e.Toward == flow.ToClients.String()
	})
}

// failCell is the worse of the requests and the packets toward the server, and no less than what a finding says has failed.
func failCell(r *overview.Row) string {
	response, trips := r.Kind(flow.Response), cmp.Or(roundTrips(r), r.Kind(flow.Connect))
	flows, least := []*query.Flow{cmp.Or(response, trips)}, 0.0
	if trips != nil && trips.Toward != flow.ToClients.String() {
		flows = append(flows, trips)
	}
	for _, finding := range []overview.Finding{overview.BlackHole, overview.Unanswered, overview.Refused, overview.Errors} {
		if e := r.EvidenceOf(finding); e != nil {
			least = max(least, e.Share)
		}
	}
	text := worstShare(flows, func(f *query.Flow) float64 { return max(f.Failed(), least*f.Count) })
	if hidesErrors(r) {
		return text + unknownMark
	}
	return text
}

func hidesErrors(r *overview.Row) bool {
	response := r.Kind(flow.Response)
	return response != nil && response.HasOutcomes() && response.Errors == nil && response.Min != nil
}

// resentCell is the worse of the two directions. Toward a server without round trips, its requests speak.
func resentCell(r *overview.Row) string {
	flows := []*query.Flow{roundTrips(r), r.Clients[flow.RTT.String()]}
	if trips := r.Kind(flow.RTT); trips == nil || trips.Toward == flow.ToClients.String() {
		flows = append(flows, r.Kind(flow.Response))
	}
	return worstShare(flows, func(f *query.Flow) float64 { return *f.Resent })
}

func roundTrips(r *overview.Row) *query.Flow { return cmp.Or(r.Kind(flow.RTT), r.Kind(flow.Network)) }

func worstShare(flows []*query.Flow, of func(*query.Flow) float64) string {
	flows = slices.DeleteFunc(flows, func(f *query.Flow) bool { return f == nil })
	if len(flows) == 0 {
		return emptyMark
	}
	var worst float64
	for _, f := range flows {
		if !f.HasOutcomes() {
			return unknownMark
		}
		worst = max(worst, of(f)/f.Count)
	}
	return share(worst)
}

// OverviewLines lays the table out for a width: its header, and the lines of each row.
func OverviewLines(o overview.Overview, width int) (header []string, rows [][]string) {
	all := overviewColumns(o)
	var table textTable
	for need := 4; need >= 0; need-- {
		table = newOverviewTable(o, slices.DeleteFunc(slices.Clone(all), func(c overviewColumn) bool { return c.need > need }))
		if table.width(2) <= width || need <= 1 && table.width(1) <= width {
			break
		}
	}
	lines := table.fit(width)
	header = slices.Concat(lines[:2]...)
	for i := range o.Rows {
		row := lines[i+2]
		for _, words := range rowRemarks(&o.Rows[i], o.Unit) {
			row = append(row, wrap(words, width)...)
		}
		rows = append(rows, row)
	}
	return header, rows
}

func newOverviewTable(o overview.Overview, chosen []overviewColumn) textTable {
	table := textTable{grid: make(grid, 2+len(o.Rows))}
	add := func(group, title string, cell func(*overview.Row) string) {
		table.grid[0], table.grid[1] = append(table.grid[0], group), append(table.grid[1], title)
		for i := range o.Rows {
			table.grid[i+2] = append(table.grid[i+2], Plain(cell(&o.Rows[i])))
		}
	}
	for _, text := range labelColumns(o.By, o.Labels()) {
		add("", text.title, func(r *overview.Row) string { return text.of(&r.Label) })
		table.texts++
	}
	for i, c := range chosen {
		if i > 0 && chosen[i-1].group == c.group {
			c.group = ""
		}
		add(c.group, c.title, c.cell)
	}
	return table
}
