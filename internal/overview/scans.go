package overview

import (
	"cmp"
	"maps"
	"slices"

	"xdpquant/internal/flow"
)

const (
	// leastScanned ports of one host are more than it has services, even if it is dead.
	leastScanned = 20
	// A scan tries its ports about equally often. One that is tried so many times more has real clients.
	clientsFactor = 5
)

// Scan is the ports of one host that never answered, where it has many such.
type Scan struct {
	Host  string `json:"host"`
	Ports int    `json:"ports"`
	// Count is the sum of their rows' counts.
	Count float64 `json:"count"`
}

// neverAnswered reports whether no connection to a port was accepted, and no request answered.
func (r *Row) neverAnswered() bool {
	failed := slices.ContainsFunc(r.waits, func(w waitsOfKind) bool { return w.kind == flow.Connect })
	for _, kind := range judgedKinds {
		for _, f := range r.directions(kind) {
			if f.Min != nil || !f.HasOutcomes() {
				return false
			}
			failed = failed || *f.Unanswered+*f.Refused > 0
		}
	}
	return failed && r.DstPort != nil
}

// foldScans takes the findings from the rows of scanned ports.
func foldScans(rows []*Row, by string) (scans []Scan) {
	closed := map[string][]*Row{}
	for _, row := range rows {
		if by == flow.ByService.String() && row.neverAnswered() {
			closed[row.Dst] = append(closed[row.Dst], row)
		}
	}
	for _, host := range slices.Sorted(maps.Keys(closed)) {
		ports := slices.SortedFunc(slices.Values(closed[host]), func(a, b *Row) int { return cmp.Compare(a.Count, b.Count) })
		most := clientsFactor * ports[len(ports)/2].Count
		if ports = slices.DeleteFunc(ports, func(r *Row) bool { return r.Count > most }); len(ports) < leastScanned {
			continue
		}
		scan := Scan{Host: host, Ports: len(ports)}
		for _, row := range ports {
			row.Folded, row.Findings, row.Evidence = true, []Finding{}, []Evidence{}
			scan.Count += row.Count
		}
		scans = append(scans, scan)
	}
	return scans
}
