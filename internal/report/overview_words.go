package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"xdpquant/internal/flow"
	"xdpquant/internal/overview"
	"xdpquant/internal/query"
)

// rowRemarks are a row's findings, and then its marks.
func rowRemarks(r *overview.Row, unit string) (lines []string) {
	for _, e := range r.Evidence {
		if lines = append(lines, "  ! "+explain(e, unit)); e.SeenIn != "" {
			lines[len(lines)-1] += " (" + Plain(e.SeenIn) + ")"
		}
	}
	if f := cmp.Or(r.Kind(flow.Response), roundTrips(r)); f != nil {
		for _, words := range markRemarks(r, f) {
			lines = append(lines, "  ? "+words)
		}
	}
	return lines
}

// markRemarks say what was not judged, and why.
func markRemarks(r *overview.Row, f *query.Flow) (lines []string) {
	doubts := f.Marks.Doubts()
	switch {
	case slices.Contains(doubts, query.OneWay):
		return []string{"not judged: " + oneWayAdvice}
	case f != r.Kind(flow.Response) || r.HasLimit:
		return nil
	case len(doubts) > 0:
		lines = append(lines, "response is not judged for speed: "+Plain(strings.Join(doubts, ", ")))
	}
	if slices.Contains(f.Marks, query.Push) {
		lines = append(lines, "push: most waits may be for the server's next message, and are left unjudged")
	} else if slices.Contains(f.Marks, query.Unjudged) {
		lines = append(lines, share(f.Unjudged/f.Count)+" of its waits may be on purpose, and are left unjudged")
	}
	return lines
}

const oneWayAdvice = "only the requests pass here. Attach, or capture, where the answers pass too: on the other interface as well, " +
	"or under Cilium to the pod's own eth0, inside its namespace"

// ScanLines stand for the rows that are not listed.
func ScanLines(o overview.Overview) (lines []string) {
	for _, scan := range o.Scans {
		lines = append(lines, fmt.Sprintf("%s: %d ports never answered, as in a scan (%s in all)", Plain(scan.Host), scan.Ports, count(scan.Count)))
	}
	return lines
}

// OverviewLegend sums the table up, and explains the signs that it may use.
func OverviewLegend(o overview.Overview) []string {
	if len(o.Rows) == 0 {
		return nil
	}
	noun := map[bool]string{true: "services", false: "keys"}[o.By == flow.ByService.String()]
	for _, scan := range o.Scans {
		o.Judged -= scan.Ports
	}
	o.Rows = o.Listed()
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
	if slices.ContainsFunc(o.Rows, func(r overview.Row) bool { return hidesErrors(&r) }) {
		signs = append(signs, unknownMark+" server errors unknown")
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
	if len(o.Unmatched) > 0 {
		lines = append(lines, "--slow matches no row with "+strings.Join(o.Unmatched, ", ")+": check the spelling, and that --names or --asn gives any name.")
	}
	if o.OwnerHint != "" {
		lines = append(lines, o.OwnerHint)
	}
	return lines
}
