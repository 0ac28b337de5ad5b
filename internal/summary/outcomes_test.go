package summary

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/squad"
)

// ended gives records another ending.
func ended(batch []flow.Record, outcome flow.Outcome, timing flow.Precision, traits flow.Traits) []flow.Record {
	for i := range batch {
		batch[i].Outcome, batch[i].Precision, batch[i].Traits = outcome, timing, traits
	}
	return batch
}

func outcomesConfig(by flow.Grouping, clock Clock) Config {
	config := Config{
		Kinds: []flow.Kind{flow.RTT, flow.Response}, Groupings: []flow.Grouping{by}, Prefixes: flow.DefaultPrefixes(),
		Weight: query.Packets, Summary: squad.Config{Theta: 0.05, Epsilon: 0.05, Delta: 0.01, Seed: 1}, Clock: clock,
	}
	if clock != nil {
		config.Window = DefaultWindow
	}
	return config
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// figures writes each quantile as low/value/high, with > before a lower bound.
func figures(row query.Flow) string {
	var texts []string
	for _, q := range row.Quantiles {
		text := fmt.Sprintf("%s/%v/%s", must(json.Marshal(q.Low)), q.Value, must(json.Marshal(q.High)))
		if q.AtLeast {
			text = ">" + text
		}
		texts = append(texts, text)
	}
	return strings.Join(texts, " ")
}

func TestEachOutcomeCountsOnceInEveryAlgorithmAndSlice(t *testing.T) {
	batch := slices.Concat(
		records(1, 50, 10, 1),
		ended(records(1, 7, 1, 1), flow.Unanswered, flow.AtLeast, 0),
		ended(records(1, 2, 1, 1), flow.Unanswered, flow.AtLeast, flow.Handshake),
		ended(records(1, 5, 1, 1), flow.Refused, flow.Untimed, flow.Handshake),
		ended(records(1, 1, 1, 1), flow.Refused, flow.Untimed, 0),
		ended(records(1, 1, 8, 1), flow.Resent, flow.Exact, flow.Overlapped),
		ended(records(1, 3, 1, 1), flow.Resent, flow.AtLeast, flow.Overlapped),
		ended(records(1, 4, 1, 1), flow.Resent, flow.Untimed, 0),
		ended(records(1, 27, 1, 1), flow.Ambiguous, flow.Untimed, 0),
	)
	for _, algorithm := range squad.AlgorithmNames() {
		clock := new(testClock)
		config := outcomesConfig(flow.ByFlow, clock)
		config.Summary.Algorithm = squad.Algorithm(algorithm)
		m := must(New(config))
		check := func(request query.Request, times float64) {
			t.Helper()
			result := top(t, m, request)
			row := result.Flows[0]
			got := []float64{result.Total, float64(result.Samples), row.Count, float64(row.Samples), *row.Unanswered, *row.Refused, *row.Resent, *row.Overlapped}
			want := []float64{100, 100, 100, 100, 9, 6, 8, 4}
			if !slices.EqualFunc(got, want, func(a, b float64) bool { return a == times*b }) || *row.Min != 8 || row.Share != 1 {
				t.Errorf("%s: %v with a min of %v, want %v times %v and 8", algorithm, got, *row.Min, times, want)
			}
		}
		m.Add(batch)
		check(query.Request{}, 1)
		clock.elapsed += 150 * time.Second
		m.Add(batch)
		check(query.Request{}, 2)
		check(query.Request{Last: "10s"}, 1)
		clock.elapsed += DefaultWindow
		if result := top(t, m, query.Request{}); result.Total != 0 || len(result.Flows) != 0 {
			t.Errorf("%s: after the window, %+v", algorithm, result)
		}
	}
}

func TestLowerBoundsAndOverlapsInTheQuantiles(t *testing.T) {
	for name, test := range map[string]struct {
		batch []flow.Record
		want  string
		marks query.Marks
	}{
		"timeouts are the tail": {
			slices.Concat(records(1, 95, 1, 1), ended(records(1, 5, 1000, 1), flow.Unanswered, flow.AtLeast, 0)),
			"1/1/1 50/50/50 >4000/4000/null", nil,
		},
		// The ten waits, of 10 to 100, come before all answers, of 1000 to 90,000.
		"giving up early hides the tail": {
			slices.Concat(records(1, 90, 1000, 1), ended(records(1, 10, 10, 1), flow.Unanswered, flow.AtLeast, 0)),
			">10/10/null 40000/40000/50000 >89000/89000/null", nil,
		},
		"never answered": {ended(records(1, 100, 1, 1), flow.Unanswered, flow.AtLeast, 0), ">1/1/null >50/50/null >99/99/null", nil},
		"untimed records have no rank": {
			slices.Concat(records(1, 100, 1, 1), ended(records(1, 100, 1000, 1), flow.Resent, flow.Untimed, 0)),
			"1/1/1 50/50/50 99/99/99", nil,
		},
		"an overlap of 1% widens": {
			slices.Concat(ended(records(1, 1, 100, 1), flow.Answered, flow.Exact, flow.Overlapped), records(1, 99, 1, 1)),
			"null/1/2 49/50/51 98/99/null", nil,
		},
		"an overlap of 10% marks": {
			slices.Concat(ended(records(1, 10, 100, 1), flow.Answered, flow.Exact, flow.Overlapped), records(1, 90, 1, 1)),
			"null/1/null 40/50/null 89/900/null", query.Marks{query.Overlapped},
		},
	} {
		m := must(New(outcomesConfig(flow.ByFlow, nil)))
		m.Add(test.batch)
		row := top(t, m, query.Request{Quantiles: []string{"p1", "p50", "p99"}}).Flows[0]
		if got := figures(row); got != test.want || !slices.Equal(row.Marks, test.marks) {
			t.Errorf("%s: %s marked %v, want %s marked %v", name, got, row.Marks, test.want, test.marks)
		}
	}
}

func TestUntimedRecordsDoNotLessenTheLuckOfARun(t *testing.T) {
	question := query.Query{Quantiles: []float64{0.5, 0.75}, AsSample: true}
	asSample := func(batch []flow.Record) string {
		m := must(New(outcomesConfig(flow.ByFlow, nil)))
		m.Add(batch)
		return figures(must(m.Top(t.Context(), question)).Flows[0])
	}
	for _, answers := range []int{5, 100} {
		answered := records(1, answers, 1, 1)
		refused := ended(records(1, 5000, 1, 1), flow.Refused, flow.Untimed, flow.Handshake)
		resent := ended(records(1, 5000, 1, 1), flow.Resent, flow.Untimed, 0)
		if got, want := asSample(slices.Concat(answered, refused, resent)), asSample(answered); got != want {
			t.Errorf("%d answers give %s among untimed records, and %s alone", answers, got, want)
		}
	}
}

func TestARefusedKeyHasARowThatSortsFirst(t *testing.T) {
	m := must(New(outcomesConfig(flow.ByFlow, nil)))
	m.Add(slices.Concat(records(1, 50, time.Hour, 1), records(3, 40, 1, 1), ended(records(2, 10, 1, 1), flow.Refused, flow.Untimed, flow.Handshake)))
	result := top(t, m, query.Request{Limit: 1, Sort: "p50", Quantiles: []string{"p50"}, Histogram: true})
	const want = `"count":10,"share":0.1,"samples":10,"heavy":true,"unanswered":0,"refused":10,"resent":0,"overlapped":0,"errors":null,"waiting":null,"min":null,"marks":[],` +
		`"quantiles":[{"q":0.5,"value":null,"low":null,"high":null,"at_least":false}]}`
	text := must(json.Marshal(result.Flows[0]))
	var read query.Flow
	if err := json.Unmarshal(text, &read); err != nil || !strings.HasSuffix(string(text), want) || !read.Quantiles[0].Empty {
		t.Errorf("got %s, read back as %+v (%v)", text, read, err)
	}
}

func TestMarksNeedHalfTheCountAndAServerThatMatters(t *testing.T) {
	for _, test := range []struct {
		kind   flow.Kind
		by     flow.Grouping
		marked int
		want   query.Marks
	}{
		{flow.Response, flow.ByFlow, 5, query.Marks{query.Guessed, query.Push}},
		{flow.Response, flow.ByFlow, 4, nil},
		{flow.RTT, flow.ByService, 5, query.Marks{query.Guessed, query.Push}},
		{flow.RTT, flow.ByFlow, 5, query.Marks{query.Push}},
	} {
		batch := records(1, 10, 1, 1)
		ended(batch[:test.marked], flow.Answered, flow.Exact, flow.Guessed|flow.Push)
		batch[0].Outcome, batch[0].Precision = flow.Unanswered, flow.AtLeast
		for i := range batch {
			batch[i].Kind = test.kind
		}
		m := must(New(outcomesConfig(test.by, nil)))
		m.Add(batch)
		if row := top(t, m, query.Request{Kind: test.kind.String()}).Flows[0]; !slices.Equal(row.Marks, test.want) || row.Count != 10 {
			t.Errorf("%+v: marks %v on a count of %v", test, row.Marks, row.Count)
		}
	}
}

func TestDirectionsNeverShareARowOrAKey(t *testing.T) {
	fromServer := func(count int, traits flow.Traits) []flow.Record {
		batch := ended(records(1, count, 1, 1), flow.Answered, flow.Exact, traits)
		for i := range batch {
			batch[i].Key, batch[i].SrcIsServer = batch[i].Key.Reverse(), true
		}
		return batch
	}
	server, clients, own := records(1, 1, 1, 1), fromServer(20, 0), fromServer(300, flow.LocalServer)
	for _, test := range []struct {
		batch []flow.Record
		limit int
		want  []string
	}{
		{slices.Concat(server, clients), 0, []string{"tcp 10.0.1.2:80 > clients clients 20", "tcp 10.0.1.2:80 server 1"}},
		{own, 0, []string{"tcp 10.0.1.2:80 clients 300"}},
		{slices.Concat(own, clients), 0, []string{"tcp 10.0.1.2:80 clients 300", "tcp 10.0.1.2:80 > clients clients 20"}},
		{slices.Concat(own, server, clients), 0, []string{"tcp 10.0.1.2:80 > clients clients 320", "tcp 10.0.1.2:80 server 1"}},
		{slices.Concat(own, server, clients), 1, []string{"tcp 10.0.1.2:80 > clients clients 320"}},
	} {
		m := must(New(outcomesConfig(flow.ByService, nil)))
		m.Add(test.batch)
		var got []string
		for _, row := range top(t, m, query.Request{Limit: test.limit}).Flows {
			got = append(got, fmt.Sprint(row.Key, " ", row.Toward, " ", row.Count))
		}
		if !slices.Equal(got, test.want) {
			t.Errorf("got %q, want %q", got, test.want)
		}
	}
}
