package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"xdpquant/internal/flow"
	"xdpquant/internal/overview"
	"xdpquant/internal/query"
)

const upperBoundMark = "<"

// Overview prints one row for each service, and under it each finding in words.
func (p Printer) Overview(o overview.Overview) (err error) {
	p.name(o.Labels())
	notes := overviewRemarks(o)
	switch p.Format {
	case JSON:
		err = p.json(o)
	case CSV:
		err = p.csv(overviewRows(o))
		notes = append(notes, incomplete(query.Result{Incomplete: o.Incomplete})...)
	default:
		header, rows := OverviewLines(o, cmp.Or(p.Width, terminalWidth))
		if len(rows) == 0 {
			header = nil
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
	part := func(title string, of func(*query.Flow) float64, bothWays bool, kinds ...flow.Kind) overviewColumn {
		return overviewColumn{"", title, 0, func(r *overview.Row) string { return partCell(r, of, bothWays, kinds) }}
	}
	traffic := "COUNT"
	if o.Weight == query.Bytes {
		traffic = "BYTES"
	}
	return []overviewColumn{
		{"", traffic, 0, func(r *overview.Row) string { return count(r.Count) }},
		quantile(flow.Response, 0, 0), quantile(flow.Response, 2, 0), quantile(flow.Response, 3, 2),
		quantile(flow.Network, 0, 1), quantile(flow.Network, 2, 0), quantile(flow.RTT, 0, 3), quantile(flow.RTT, 2, 3),
		part("FAIL", func(f *query.Flow) float64 { return *f.Unanswered + *f.Refused }, false, flow.Response, flow.RTT, flow.Network),
		part("RESENT", func(f *query.Flow) float64 { return *f.Resent }, true, flow.RTT, flow.Response, flow.Network),
	}
}

func kindCell(r *overview.Row, kind flow.Kind, index int, unit string) string {
	if f := r.Kind(kind); f != nil && (kind != flow.Network || f.Min != nil) {
		return markedValue(f.Quantiles[index], unit)
	}
	if trips := r.Kind(flow.RTT); kind == flow.Network && trips != nil && trips.Min != nil {
		return upperBoundMark + latency(*trips.Min, unit)
	}
	return emptyMark
}

// partCell takes the first of the kinds that the row has.
func partCell(r *overview.Row, of func(*query.Flow) float64, bothWays bool, kinds []flow.Kind) string {
	for _, kind := range kinds {
		if f := r.Kind(kind); f != nil && f.HasOutcomes() {
			worst := of(f) / f.Count
			if other := r.Clients[kind.String()]; bothWays && other != nil && other.HasOutcomes() {
				worst = max(worst, of(other)/other.Count)
			}
			return share(worst)
		} else if f != nil {
			return unknownMark
		}
	}
	return emptyMark
}

// OverviewLines lays the table out for a width: its header, and the lines of each row.
func OverviewLines(o overview.Overview, width int) (header []string, rows [][]string) {
	all := overviewColumns(o)
	var table textTable
	for need := 3; need >= 0; need-- {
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

// rowRemarks are a row's findings, and then its marks.
func rowRemarks(r *overview.Row, unit string) (lines []string) {
	for _, e := range r.Evidence {
		if lines = append(lines, "  ! "+explain(e, unit)); e.SeenIn != "" {
			lines[len(lines)-1] += " (" + Plain(e.SeenIn) + ")"
		}
	}
	if f := r.Kind(flow.Response); f != nil && len(f.Marks) > 0 {
		lines = append(lines, "  ? response is not judged for speed: "+Plain(strings.Join(f.Marks, ", ")))
	}
	return lines
}

func explain(e overview.Evidence, unit string) string {
	what := "packets"
	if e.Kind == flow.Response.String() {
		what = "requests"
	}
	path := "the path"
	if e.Toward == flow.ToClients.String() {
		path, what = "the path to its clients", "packets to its clients"
	}
	slow := fmt.Sprintf("%s at %s", latency(e.Value, unit), quantileName(e.Q))
	switch usual := latency(e.Usual, unit); {
	case e.Finding == overview.Unanswered:
		return fmt.Sprintf("unanswered: %s of %s got no answer", share(e.Share), what)
	case e.Finding == overview.Refused:
		return fmt.Sprintf("refused: %s of %s met a closed port or a firewall", share(e.Share), what)
	case e.Finding == overview.Lossy:
		return fmt.Sprintf("lossy: %s of %s had to be sent again", share(e.Share), what)
	case e.Finding == overview.Slower && e.Kind == flow.Response.String():
		return fmt.Sprintf("slower: lately a request takes %s, against %s before", slow, usual)
	case e.Finding == overview.Slower:
		return fmt.Sprintf("slower: lately %s takes %s, against %s before", path, slow, usual)
	case e.Finding == overview.SlowNetwork && e.Against == overview.AgainstMin:
		return fmt.Sprintf("slow network: %s takes %s, and %s at best", path, slow, usual)
	case e.Finding == overview.SlowNetwork:
		return fmt.Sprintf("slow network: %s takes %s, and usually %s", path, slow, usual)
	default:
		return fmt.Sprintf("slow server: a request takes %s, and usually %s", slow, usual)
	}
}

// OverviewLegend sums the table up, and explains the signs that it may use.
func OverviewLegend(o overview.Overview) []string {
	if len(o.Rows) == 0 {
		return nil
	}
	noun := map[bool]string{true: "services", false: "keys"}[o.By == flow.ByService.String()]
	verdict := "No finding among " + counted(float64(o.Judged), noun) + "."
	if o.Troubled > 0 {
		verdict = fmt.Sprintf("Trouble in %d of %s.", o.Troubled, counted(float64(o.Judged), noun))
	}
	if o.Judged > len(o.Rows) {
		verdict += " -n 0 lists all."
	}
	var signs []string
	for _, sign := range [][2]string{{atLeastMark, "at least"}, {upperBoundMark, "at most, by the least rtt"}, {unboundedMark, "too few samples to bound"}} {
		if usesSign(o, sign[0]) {
			signs = append(signs, sign[0]+" "+sign[1])
		}
	}
	lines := append([]string{verdict}, covered(o.Span)...)
	if len(signs) > 0 {
		lines = append(lines, strings.Join(signs, "; ")+".")
	}
	return lines
}

func usesSign(o overview.Overview, sign string) bool {
	return slices.ContainsFunc(o.Rows, func(r overview.Row) bool {
		return slices.ContainsFunc(overviewColumns(o), func(c overviewColumn) bool {
			return c.group != "" && c.need <= 1 && strings.HasPrefix(c.cell(&r), sign)
		})
	})
}

func overviewRemarks(o overview.Overview) (lines []string) {
	if len(o.Rows) == 0 {
		lines = append(lines, "No rows: nothing was timed, or --only and --except leave nothing. 'top' tells more.")
	}
	return append(lines, OverviewCaveats(o)...)
}

// OverviewCaveats say what an overview could not look at.
func OverviewCaveats(o overview.Overview) (lines []string) {
	if o.Unjudged {
		lines = append(lines, "There are too many keys to judge the speed of the lightest: narrow them with --only.")
	}
	if o.OwnerHint != "" {
		lines = append(lines, o.OwnerHint)
	}
	return lines
}

func overviewRows(o overview.Overview) [][]string {
	kinds := []flow.Kind{flow.Response, flow.Network, flow.RTT}
	header := []string{"key", "name", "owner", "count", "findings"}
	fields := []string{"count", "p50", "p90", "p99", "p99.9", "min", "unanswered", "refused", "resent", "marks", "toward"}
	for _, kind := range kinds {
		for _, field := range fields {
			header = append(header, kind.String()+"_"+field)
		}
	}
	rows := [][]string{header}
	for _, r := range o.Rows {
		row := []string{cell(r.Key), cell(r.Name), cell(r.Owner), exact(r.Count), strings.Trim(fmt.Sprint(r.Findings), "[]")}
		for _, kind := range kinds {
			f := r.Kind(kind)
			if f == nil {
				row = append(row, make([]string, len(fields))...)
				continue
			}
			row = append(row, exact(f.Count))
			for _, quantile := range f.Quantiles {
				row = append(row, valueCell(quantile))
			}
			row = append(row, optional(f.Min), optional(f.Unanswered), optional(f.Refused), optional(f.Resent), cell(strings.Join(f.Marks, " ")), cell(f.Toward))
		}
		rows = append(rows, row)
	}
	return rows
}
