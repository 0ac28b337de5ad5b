// Package overview puts the kinds of each service side by side, and says which are in
// trouble, by the rules of docs/overview.md.
package overview

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
)

// mostJudged are the heaviest keys of each kind that are looked at, beside all that fail.
const mostJudged = 2000

// judgedKinds have response first, which gives a row its count.
var judgedKinds = []flow.Kind{flow.Response, flow.Network, flow.RTT, flow.Connect}

// Quantiles are those that each kind of a row has.
var Quantiles = []float64{0.5, 0.9, 0.99, 0.999}

// judgedQuantiles has more, so that a few slow requests in a hundred are seen.
var judgedQuantiles = []float64{0.5, 0.9, 0.95, 0.97, 0.98, 0.99, 0.999}

// Overview is in the shape of its JSON.
type Overview struct {
	By     string       `json:"by"`
	Unit   string       `json:"unit"`
	Weight query.Weight `json:"weight"`
	Span   *query.Span  `json:"span,omitempty"`
	// Incomplete is set when records were lost before they reached the summaries.
	Incomplete bool `json:"incomplete"`
	// Judged counts the rows before the limit, and Troubled those with a finding.
	Judged   int `json:"judged"`
	Troubled int `json:"troubled"`
	// Unjudged is set if there were too many keys to look at the lightest.
	Unjudged  bool   `json:"unjudged,omitempty"`
	OwnerHint string `json:"owner_hint,omitempty"`
	// Unmatched are the items and names of --slow that no row has.
	Unmatched []string `json:"unmatched,omitempty"`
	Scans     []Scan   `json:"scans,omitempty"`
	Rows      []Row    `json:"rows"`
}

// Row is one service, or one key of another grouping.
type Row struct {
	flow.Label
	// Count is that of response, or without one the highest of the other kinds.
	Count float64 `json:"count"`
	// Errors and Waiting are those of response. Waiting also counts for a service that has no row of it yet.
	Errors   *float64  `json:"errors"`
	Waiting  *float64  `json:"waiting"`
	Findings []Finding `json:"findings"`
	// Evidence has the figures of each finding, in the same order.
	Evidence []Evidence `json:"evidence"`
	// Kinds has the round trips toward the server, or toward its clients where only those are seen.
	Kinds map[string]*query.Flow `json:"kinds"`
	// Clients has those toward the clients where both are.
	Clients map[string]*query.Flow `json:"clients,omitempty"`
	// Folded is set if the row is part of a Scan, and HasLimit if --slow has judged its speed.
	Folded   bool `json:"folded,omitempty"`
	HasLimit bool `json:"has_limit,omitempty"`

	waits   []waitsOfKind
	byBytes bool
}

// Kind returns nil if the row has no record of it.
func (r *Row) Kind(kind flow.Kind) *query.Flow { return r.Kinds[kind.String()] }

// Labels returns those of the rows, to be filled in.
func (o *Overview) Labels() (labels []*flow.Label) {
	for i := range o.Rows {
		labels = append(labels, &o.Rows[i].Label)
	}
	return labels
}

// Source is what an overview is made from.
type Source struct {
	// Kinds are those that it has.
	Kinds []flow.Kind
	Top   func(query.Query) (query.Result, error)
	// Hosts are the sources that were merged into this one. Each has a Name, and is judged by itself:
	// a service that is near to one and far from another would seem to have a slow tail.
	Hosts []Source
	Name  string
	// Listener, unless it is nil, may know that of a service.
	Listener func(*flow.Label) *query.Listener
}

// Build reads the grouping, span and filter of the query, and returns all rows.
func Build(source Source, question query.Query) (o Overview, err error) {
	kinds := slices.DeleteFunc(slices.Clone(judgedKinds), func(kind flow.Kind) bool { return !slices.Contains(source.Kinds, kind) })
	if len(kinds) == 0 {
		return o, query.NotKeptError{Cause: errors.New("an overview needs response, network, rtt or connect: use 'xdpquant top', or attach with one of them in --kind")}
	}
	ask := query.Query{
		By: cmp.Or(question.By, new(flow.ByService)), Last: question.Last, Filter: question.Filter,
		Limit: mostJudged, AllFailing: true, Judging: true, Quantiles: judgedQuantiles,
	}
	rows, changes := table{byKey: map[string]*Row{}}, trends{}
	for _, kind := range kinds {
		ask.Kind = &kind
		result, err := source.Top(ask)
		if err == nil && (kind == flow.Response || kind == flow.Network) && source.Hosts == nil {
			err = changes.add(source, ask)
		}
		if err != nil {
			return o, err
		}
		o.By, o.Unit, o.Weight, o.Span = result.By, result.Unit, result.Weight, result.Span
		o.Incomplete, o.Unjudged = o.Incomplete || result.Incomplete, o.Unjudged || result.More
		rows.add(kind, result.Flows)
		rows.addWaits(kind, result.Waits)
	}
	for _, row := range rows.all {
		row.byBytes = o.Weight == query.Bytes
		row.judge(changes, source.Hosts == nil)
		if e := row.EvidenceOf(SlowConnect); e != nil && e.Ignored && source.Listener != nil {
			e.Listener = source.Listener(&row.Label)
		}
	}
	if err := rows.adopt(source.Hosts, question); err != nil {
		return o, err
	}
	o.Scans, o.Rows = foldScans(rows.all, o.By), make([]Row, len(rows.all))
	for i, row := range rows.all {
		for _, kind := range kinds {
			for _, f := range row.directions(kind) {
				f.Quantiles = slices.DeleteFunc(f.Quantiles, func(q query.Quantile) bool { return !slices.Contains(Quantiles, q.Q) })
			}
		}
		o.Rows[i] = *row
	}
	o.rank()
	return o, nil
}

// rank puts trouble first, and scanned ports last.
func (o *Overview) rank() {
	slices.SortFunc(o.Rows, func(a, b Row) int {
		return cmp.Or(cmp.Compare(b.severity(), a.severity()), cmp.Compare(b.Count, a.Count), cmp.Compare(a.Key, b.Key))
	})
	o.Judged, o.Troubled = len(o.Rows), 0
	for o.Troubled < o.Judged && len(o.Rows[o.Troubled].Findings) > 0 {
		o.Troubled++
	}
}

// Keep drops the rows beyond so many, but none with a finding. 0 keeps all.
func (o *Overview) Keep(rows int) {
	if rows > 0 {
		o.Rows = o.Rows[:min(max(rows, o.Troubled), len(o.Rows))]
	}
}

// Listed are the rows that a table shows one by one.
func (o *Overview) Listed() []Row {
	if at := slices.IndexFunc(o.Rows, func(r Row) bool { return r.Folded }); at >= 0 {
		return o.Rows[:at]
	}
	return o.Rows
}

type table struct {
	all   []*Row
	byKey map[string]*Row
}

func (t *table) rowOf(label flow.Label) *Row {
	key := label.Service()
	if t.byKey[key] == nil {
		label.Key, label.Toward = key, ""
		t.byKey[key] = &Row{Label: label, Kinds: map[string]*query.Flow{}}
		t.all = append(t.all, t.byKey[key])
	}
	return t.byKey[key]
}

// addWaits gives a row to a key that has no record only if they are worth a look.
func (t *table) addWaits(kind flow.Kind, waits []query.Waits) {
	for _, w := range waits {
		if t.byKey[w.Label.Service()] == nil && w.Count < leastSamples && !w.Sign.IsTrouble() {
			continue
		}
		row := t.rowOf(w.Label)
		if row.waits = append(row.waits, waitsOfKind{kind, w}); kind == flow.Response && row.Kind(kind) == nil {
			row.Waiting = new(*cmp.Or(row.Waiting, new(float64)) + math.Round(w.Count))
		}
	}
}

// add must get response first.
func (t *table) add(kind flow.Kind, flows []query.Flow) {
	for i := range flows {
		f := &flows[i]
		row := t.rowOf(f.Label)
		if kind == flow.Response {
			row.Errors, row.Waiting = f.Errors, f.Waiting
		}
		if kind == flow.Response || row.Kind(flow.Response) == nil {
			row.Count = max(row.Count, f.Count)
		}
		if other := row.Kind(kind); other != nil {
			if !towardClients(other) {
				f, other = other, f
			}
			if row.Clients == nil {
				row.Clients = map[string]*query.Flow{}
			}
			row.Clients[kind.String()] = other
		}
		row.Kinds[kind.String()] = f
	}
}

// adopt adds the findings of single hosts.
func (t *table) adopt(hosts []Source, question query.Query) error {
	for _, host := range hosts {
		own, err := Build(host, question)
		if err != nil {
			return err
		}
		for _, troubled := range own.Rows[:own.Troubled] {
			evidence := troubled.Evidence
			if t.byKey[troubled.Key] == nil { // It was too light among all.
				troubled.Findings, troubled.Evidence = nil, nil
				t.all, t.byKey[troubled.Key] = append(t.all, &troubled), &troubled
			}
			for _, e := range evidence {
				e.SeenIn = host.Name
				t.byKey[troubled.Key].add(e)
			}
			t.byKey[troubled.Key].dropEffects()
		}
	}
	return nil
}

func towardClients(f *query.Flow) bool { return f.Toward == flow.ToClients.String() }

// directions returns a kind's rows.
func (r *Row) directions(kind flow.Kind) []*query.Flow {
	return slices.DeleteFunc([]*query.Flow{r.Kind(kind), r.Clients[kind.String()]}, func(f *query.Flow) bool { return f == nil })
}

// toward returns nil if the kind has no row in that direction.
func (r *Row) toward(kind flow.Kind, clients bool) *query.Flow {
	for _, f := range r.directions(kind) {
		if towardClients(f) == clients {
			return f
		}
	}
	return nil
}

// isLocal reports whether the server is the host that measured, so that no path is in its response.
func (r *Row) isLocal() bool {
	f := r.Kind(flow.RTT)
	return f != nil && towardClients(f) && f.Key == r.Key
}
