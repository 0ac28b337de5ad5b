package overview

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
)

const ms = float64(time.Millisecond)

// figures are one kind's row, of 1,000 samples unless they say otherwise.
type figures struct {
	kind                        flow.Kind
	toward                      flow.Toward
	host                        string
	port                        uint16
	count, samples              float64
	unanswered, refused, resent float64
	// In milliseconds: the least, the median, and each quantile from tailFrom on. Intervals reach spread to either side.
	least, median, tail, tailFrom, spread float64
	marks                                 query.Marks
	judged                                *figures
	errors                                *float64
	symptoms                              []query.Symptom
	waits                                 []query.Waits
	period                                query.Period
}

func (f figures) row(quantiles []float64) query.Flow {
	host, port := cmp.Or(f.host, "192.0.2.9"), cmp.Or(f.port, 443)
	row := query.Flow{
		Label: flow.Label{Key: fmt.Sprintf("tcp %s:%d", host, port), Proto: "tcp", Dst: host, DstPort: &port, Name: "shop", Toward: f.toward.String()},
		Count: cmp.Or(f.count, 1000), Samples: uint64(cmp.Or(f.samples, f.count, 1000)), Unanswered: &f.unanswered, Refused: &f.refused, Resent: &f.resent, Marks: f.marks,
		Errors: f.errors, Symptoms: f.symptoms,
	}
	if f.median > 0 {
		row.Min = new(cmp.Or(f.least, f.median) * ms)
	}
	for _, q := range quantiles {
		value := f.median
		if f.tail > 0 && q >= cmp.Or(f.tailFrom, 0.99) {
			value = f.tail
		}
		row.Quantiles = append(row.Quantiles, query.Quantile{Q: q, Value: value * ms, Low: new((value - f.spread) * ms), High: new((value + f.spread) * ms)})
	}
	if f.judged != nil {
		row.Judged = new(f.judged.row(quantiles))
	}
	return row
}

func build(t *testing.T, all ...figures) Overview {
	t.Helper()
	found, err := Build(Source{Kinds: judgedKinds, Top: func(question query.Query) (query.Result, error) {
		result := query.Result{Heading: query.Heading{By: flow.ByService.String()}}
		for _, f := range all {
			if f.kind == *question.Kind && (f.period == question.Period || f.period == query.Recent && question.Period == query.Whole) {
				result.Flows = append(result.Flows, f.row(question.Quantiles))
				for _, waits := range f.waits {
					waits.Label = f.row(nil).Label
					result.Waits = append(result.Waits, waits)
				}
			}
		}
		return result, nil
	}}, query.Query{})
	if err != nil {
		t.Fatal(err)
	}
	return found
}

// shows is a symptom that took so many milliseconds each time, without sampling.
func shows(symptom flow.Symptom, toward flow.Toward, count, took float64) []query.Symptom {
	return []query.Symptom{{Name: symptom.String(), Toward: toward.String(), Count: count, Samples: uint64(count), Median: took * ms, Longest: took * ms}}
}

func isolated(symptoms []query.Symptom) []query.Symptom {
	symptoms[0].Isolated = true
	return symptoms
}

func TestEachThresholdFromBothSides(t *testing.T) {
	const response, network, rtt, connect, server, clients = flow.Response, flow.Network, flow.RTT, flow.Connect, flow.ToServer, flow.ToClients
	slowTail := figures{kind: response, median: 10, tail: 1000}
	toClients := func(kind flow.Kind, count float64, symptoms []query.Symptom) []figures {
		return []figures{{kind: kind, toward: clients, count: count, median: 10, symptoms: symptoms}}
	}
	waiting := func(waits query.Waits) []figures { return []figures{{kind: response, waits: []query.Waits{waits}}} }
	trend := func(before, after figures) []figures {
		before.kind, before.period, after.kind, after.period = response, query.Earlier, response, query.Recent
		return []figures{before, after}
	}
	for name, test := range map[string]struct {
		finding      Finding
		found, quiet []figures
	}{
		"1% unanswered":       {Unanswered, []figures{{kind: response, unanswered: 10}}, []figures{{kind: response, unanswered: 9}}},
		"three of them":       {Unanswered, []figures{{kind: response, count: 3, unanswered: 3}}, []figures{{kind: response, count: 2, unanswered: 2}}},
		"three samples":       {Unanswered, []figures{{kind: response, samples: 30, unanswered: 100}}, []figures{{kind: response, samples: 29, unanswered: 100}}},
		"no ACK of a notice":  {Unanswered, []figures{{kind: response}, {kind: rtt, toward: server, unanswered: 10}}, []figures{{kind: response}, {kind: rtt, toward: clients, unanswered: 10}}},
		"1% refused":          {Refused, []figures{{kind: response, refused: 10}}, []figures{{kind: response, refused: 9}}},
		"2% resent":           {Lossy, []figures{{kind: rtt, toward: server, resent: 20}}, []figures{{kind: rtt, toward: server, resent: 19}}},
		"five resends":        {Lossy, []figures{{kind: rtt, count: 10, resent: 5}}, []figures{{kind: rtt, count: 10, resent: 4}}},
		"needless resends":    {Lossy, []figures{{kind: response, resent: 20}}, []figures{{kind: response, resent: 20}, {kind: rtt, toward: server}}},
		"250 ms more":         {SlowServer, []figures{{kind: response, median: 10, tail: 260}}, []figures{{kind: response, median: 10, tail: 259}}},
		"five times":          {SlowServer, []figures{{kind: response, median: 100, tail: 500}}, []figures{{kind: response, median: 100, tail: 499}}},
		"surely so":           {SlowServer, []figures{{kind: response, median: 10, tail: 270, spread: 10}}, []figures{{kind: response, median: 10, tail: 270, spread: 11}}},
		"up to p99":           {SlowServer, []figures{slowTail}, []figures{{kind: response, count: 1e5, median: 10, tail: 1000, tailFrom: 0.999}}},
		"three slow requests": {SlowServer, []figures{{kind: response, count: 300, median: 10, tail: 1000}}, []figures{{kind: response, count: 298, median: 10, tail: 1000}}},
		"2 s for a resolver":  {SlowServer, []figures{{kind: response, port: 53, median: 10, tail: 2010}}, []figures{{kind: response, port: 53, median: 10, tail: 2009}}},
		"a mark of doubt": {SlowServer,
			[]figures{{kind: response, median: 10, tail: 1000, marks: query.Marks{query.Unjudged}}}, []figures{{kind: response, median: 10, tail: 1000, marks: query.Marks{query.Overlapped}}}},
		"a push row that keeps its waits apart": {SlowServer,
			[]figures{{kind: response, median: 10, tail: 1000, marks: query.Marks{query.Push}, judged: &slowTail}}, []figures{{kind: response, median: 10, tail: 1000, marks: query.Marks{query.Push}}}},
		"without the unjudged waits": {SlowServer,
			[]figures{{kind: response, median: 2000, judged: &slowTail}}, []figures{{kind: response, median: 10, tail: 2000, judged: &figures{median: 10}}}},
		"a queue for a tenth": {SlowNetwork,
			[]figures{{kind: network, toward: server, median: 10, tail: 70, tailFrom: 0.9}}, []figures{{kind: network, toward: server, median: 10, tail: 69, tailFrom: 0.9}}},
		"a path's tail": {SlowNetwork, []figures{{kind: network, toward: server, median: 10, tail: 270}}, []figures{{kind: network, toward: server, median: 10, tail: 269}}},
		"rtt's tail":    {SlowNetwork, []figures{{kind: rtt, toward: server, median: 10, tail: 270}}, []figures{{kind: rtt, toward: server, median: 10, tail: 269, tailFrom: 0.9}}},
		"far clients": {SlowNetwork,
			[]figures{{kind: network, toward: clients, least: 1, median: 100, tail: 500, symptoms: shows(flow.Queued, clients, 3, 500)}},
			[]figures{{kind: network, toward: clients, least: 1, median: 100, tail: 500, symptoms: shows(flow.Queued, clients, 2, 500)}}},
		"five times to clients": {SlowNetwork,
			[]figures{{kind: network, toward: clients, least: 1, median: 100, tail: 500, symptoms: shows(flow.Queued, clients, 9, 500)}},
			[]figures{{kind: network, toward: clients, least: 1, median: 100, tail: 499, symptoms: shows(flow.Queued, clients, 9, 499)}}},
		"a tenth queued":      {SlowNetwork, toClients(network, 2000, shows(flow.Queued, clients, 200, 400)), toClients(network, 2000, shows(flow.Queued, clients, 199, 400))},
		"a hundred queued":    {SlowNetwork, toClients(network, 100, shows(flow.Queued, clients, 100, 400)), toClients(network, 100, shows(flow.Queued, clients, 99, 400))},
		"few clients' queues": {SlowNetwork, toClients(network, 0, shows(flow.Queued, clients, 900, 400)), toClients(network, 0, isolated(shows(flow.Queued, clients, 900, 400)))},
		"few clients' loss": {Lossy,
			[]figures{{kind: rtt, toward: clients, resent: 50, symptoms: shows(flow.Lost, clients, 50, 0)}}, []figures{{kind: rtt, toward: clients, resent: 50, symptoms: isolated(shows(flow.Lost, clients, 50, 0))}}},
		"hung answers":       {Unanswered, toClients(rtt, 0, shows(flow.Unacknowledged, clients, 10, 0)), toClients(rtt, 0, isolated(shows(flow.Unacknowledged, clients, 10, 0)))},
		"1% in a black hole": {BlackHole, toClients(rtt, 0, shows(flow.BlackHole, clients, 10, 0)), toClients(rtt, 0, shows(flow.BlackHole, clients, 9, 0))},
		"three stalls":       {Stalled, toClients(rtt, 0, shows(flow.Stalled, clients, 3, 1000)), toClients(rtt, 0, shows(flow.Stalled, clients, 2, 1000))},
		"a long stall":       {Stalled, toClients(rtt, 0, shows(flow.Stalled, clients, 1, 5000)), toClients(rtt, 0, shows(flow.Stalled, clients, 1, 4999))},
		"a proxy's stalls": {Stalled,
			append(toClients(rtt, 0, shows(flow.Stalled, clients, 10, 1000)), figures{kind: response}), append(toClients(rtt, 0, shows(flow.Stalled, clients, 9, 1000)), figures{kind: response})},
		"2% errors":                     {Errors, []figures{{kind: response, errors: new(20.0)}}, []figures{{kind: response, errors: new(19.0)}}},
		"surely 2%":                     {Errors, []figures{{kind: response, count: 16e3, samples: 1000, errors: new(512.0)}}, []figures{{kind: response, count: 16e3, samples: 1000, errors: new(448.0)}}},
		"2% slow to open":               {SlowConnect, []figures{{kind: connect, symptoms: shows(flow.SlowOpen, server, 20, 1000)}}, []figures{{kind: connect, symptoms: shows(flow.SlowOpen, server, 19, 1000)}}},
		"a tenth held back":             {Nagle, []figures{{kind: response, symptoms: shows(flow.Nagle, server, 100, 40)}}, []figures{{kind: response, symptoms: shows(flow.Nagle, server, 99, 40)}}},
		"15 held back":                  {Nagle, []figures{{kind: response, count: 32, symptoms: shows(flow.Nagle, server, 15, 40)}}, []figures{{kind: response, count: 32, symptoms: shows(flow.Nagle, server, 14, 40)}}},
		"three wait":                    {Waiting, waiting(query.Waits{Count: 3, Samples: 3}), waiting(query.Waits{Count: 2, Samples: 2})},
		"half as many as were answered": {Waiting, waiting(query.Waits{Count: 50, Samples: 50, Answered: 100}), waiting(query.Waits{Count: 50, Samples: 50, Answered: 101})},
		"one sample of a halt":          {Waiting, waiting(query.Waits{Count: 16, Samples: 1, Halted: true}), waiting(query.Waits{Count: 16, Samples: 1})},
		"twice the p75":                 {Slower, trend(figures{median: 30}, figures{median: 60}), trend(figures{median: 30}, figures{median: 59})},
		"and 20 ms more":                {Slower, trend(figures{median: 1}, figures{median: 21}), trend(figures{median: 1}, figures{median: 20})},
		"thrice the p99":                {Slower, trend(figures{median: 70}, figures{median: 70, tail: 210}), trend(figures{median: 70}, figures{median: 70, tail: 209})},
		"and 100 ms more":               {Slower, trend(figures{median: 1}, figures{median: 1, tail: 101}), trend(figures{median: 1}, figures{median: 1, tail: 100})},
		"surely now":                    {Slower, trend(figures{median: 30}, figures{median: 70, spread: 10}), trend(figures{median: 30}, figures{median: 70, spread: 11})},
		"and surely before":             {Slower, trend(figures{median: 30, spread: 29}, figures{median: 60}), trend(figures{median: 30, spread: 30}, figures{median: 60})},
		"not the idle times":            {Slower, trend(figures{median: 30}, figures{median: 60, marks: query.Marks{query.Unjudged}}), trend(figures{median: 30}, figures{median: 60, marks: query.Marks{query.Push}})},
	} {
		if got := build(t, test.found...).Rows[0].Findings; !slices.Equal(got, []Finding{test.finding}) {
			t.Errorf("%s: got %v, want %s", name, got, test.finding)
		}
		if got := build(t, test.quiet...).Rows[0].Findings; len(got) > 0 {
			t.Errorf("%s, but just not: got %v", name, got)
		}
	}
}

func TestAPathThatExplainsHalfIsBlamedAlone(t *testing.T) {
	for path, want := range map[float64]string{510: "[slow-network]", 509: "[slow-network slow-server]"} {
		found := build(t, figures{kind: flow.Response, median: 10, tail: 1010}, figures{kind: flow.Network, toward: flow.ToServer, median: 10, tail: path})
		if got := fmt.Sprint(found.Rows[0].Findings); got != want {
			t.Errorf("a path of %g ms: %s, want %s", path, got, want)
		}
	}
}

func TestALimitDecidesWhatIsSlow(t *testing.T) {
	steady, tailed := figures{kind: flow.Response, median: 110, spread: 10, marks: query.Marks{query.Overlapped}}, figures{kind: flow.Response, median: 10, tail: 1000}
	for _, test := range []struct {
		row       figures
		limits    string
		slow      bool
		unmatched int
	}{
		{steady, "443=99ms", true, 0}, {steady, "443=100ms", false, 0}, {steady, "shop=99ms", true, 0}, {steady, "192.0.2.0/24:443=99ms", true, 0}, {steady, "tcp=99ms", true, 0},
		{steady, "80=1ms udp=1ms 192.0.2.8=1ms shoq=1ms", false, 4}, {steady, "tcp=1ms shop=never", false, 0}, {steady, "shop=never tcp=1ms", true, 0},
		{tailed, "80=never", true, 1}, {tailed, "443=never", false, 0}, {tailed, "443=2s", false, 0},
	} {
		limits, err := ParseLimits(strings.Fields(test.limits))
		found := build(t, test.row)
		if limits.Apply(&found); err != nil || (found.Troubled == 1) != test.slow || found.Rows[0].has(SlowServer) != test.slow || len(found.Unmatched) != test.unmatched {
			t.Errorf("%s: %v, %q, %v", test.limits, found.Rows[0].Findings, found.Unmatched, err)
		}
	}
	for _, wrong := range []string{"443", "=1s", "443=", "443=200", "443=0s", "443=-1s", "443=Never"} {
		if _, err := ParseLimits([]string{wrong}); err == nil {
			t.Errorf("%q is taken", wrong)
		}
	}
}

func TestOnlyAScansPortsAreFolded(t *testing.T) {
	closed := func(ports uint16, more ...figures) []figures {
		for port := range ports {
			more = append(more, figures{kind: flow.Response, port: 1000 + port, count: 3, refused: 3})
		}
		return more
	}
	frozen := []figures{{kind: flow.Response, count: 3, unanswered: 3}, {kind: flow.RTT, toward: flow.ToServer, median: 1}}
	for name, test := range map[string]struct {
		rows             []figures
		folded, troubled int
	}{
		"twenty":                        {closed(20), 20, 0},
		"nineteen":                      {closed(19), 0, 19},
		"and one of another host":       {closed(19, figures{kind: flow.Response, host: "192.0.2.8", count: 3, refused: 3}), 0, 20},
		"one tried five times as often": {closed(20, figures{kind: flow.Response, count: 15, unanswered: 15}), 21, 0},
		"one that has clients":          {closed(20, figures{kind: flow.Response, count: 16, unanswered: 16}), 20, 1},
		"one that accepts":              {closed(20, frozen...), 20, 1},
	} {
		found := build(t, test.rows...)
		if folded := len(found.Rows) - len(found.Listed()); folded != test.folded || found.Troubled != test.troubled || folded > 0 && found.Scans[0].Ports != folded {
			t.Errorf("%s: %d folded, %d troubled, %+v", name, folded, found.Troubled, found.Scans)
		}
	}
}

func TestACauseIsNamedInPlaceOfItsEffects(t *testing.T) {
	const response, rtt, connect, server = flow.Response, flow.RTT, flow.Connect, flow.ToServer
	slowOpens := figures{kind: connect, symptoms: shows(flow.SlowOpen, server, 300, 1000)}
	for name, test := range map[string]struct {
		rows []figures
		want []Finding
	}{
		"a black hole":    {[]figures{{kind: response, unanswered: 200}, {kind: rtt, toward: server, resent: 300, symptoms: shows(flow.BlackHole, server, 200, 0)}}, []Finding{BlackHole}},
		"a stall":         {[]figures{{kind: response, median: 1, tail: 3000}, {kind: rtt, toward: server, resent: 50, symptoms: shows(flow.Stalled, server, 5, 3000)}}, []Finding{Stalled}},
		"dropped SYNs":    {[]figures{{kind: response, unanswered: 20}, {kind: connect, unanswered: 15, symptoms: shows(flow.Ignored, server, 300, 1000)}}, []Finding{SlowConnect}},
		"a frozen server": {[]figures{{kind: response, unanswered: 20}, {kind: connect, unanswered: 14, symptoms: shows(flow.Ignored, server, 300, 1000)}}, []Finding{Unanswered}},
		"resent SYNs":     {[]figures{slowOpens, {kind: rtt, toward: server, resent: 100}}, []Finding{SlowConnect}},
		"and some loss":   {[]figures{slowOpens, {kind: rtt, toward: server, resent: 30, symptoms: shows(flow.Lost, server, 30, 0)}}, []Finding{SlowConnect, Lossy}},
		"much loss":       {[]figures{slowOpens, {kind: rtt, toward: server, resent: 100, symptoms: shows(flow.Lost, server, 100, 0)}}, []Finding{Lossy}},
	} {
		if got := build(t, test.rows...).Rows[0].Findings; !slices.Equal(got, test.want) {
			t.Errorf("%s: got %v, want %v", name, got, test.want)
		}
	}
}
