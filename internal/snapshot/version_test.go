package snapshot

import (
	"bytes"
	"math"
	"os"
	"slices"
	"testing"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/squad"
	"xdpquant/internal/summary"
)

// failingRecords are those of testdata/v2-flows.xq: a service with each outcome,
// round trips toward its clients, and a service that refuses.
func failingRecords() (records []flow.Record) {
	add := func(count int, record flow.Record) {
		record.Packets, record.Inclusion = 1, 1
		records = append(records, slices.Repeat([]flow.Record{record}, count)...)
	}
	web, dead := keyOf(1), keyOf(2)
	dead.DstPort = 81
	add(80, flow.Record{Key: web, Latency: 20 * time.Millisecond, Traits: flow.Guessed})
	add(15, flow.Record{Key: web, Latency: time.Second, Outcome: flow.Unanswered, Precision: flow.AtLeast})
	add(5, flow.Record{Key: web, Outcome: flow.Resent, Precision: flow.Untimed})
	add(30, flow.Record{Key: web.Reverse(), SrcIsServer: true, Latency: 3 * time.Millisecond})
	add(7, flow.Record{Key: dead, Outcome: flow.Refused, Precision: flow.Untimed, Traits: flow.Handshake})
	return records
}

var byService = query.Request{By: "service", Quantiles: []string{"p50", "p99"}}

// The files were written by the first release of version 2. Never rewrite them.
func TestVersion2OpensAndMerges(t *testing.T) {
	stored, fresh := must(os.ReadFile("testdata/v2-flows.xq")), fileOf(t, squad.DefaultConfig(), failingRecords())
	for _, files := range [][][]byte{{stored}, {fresh}, {stored, fresh}} {
		rows, times := top(t, byService, files...).Flows, float64(len(files))
		web, clients, dead := rows[0], rows[1], rows[2]
		if web.Toward != "server" || web.Count != 100*times || *web.Unanswered != 15*times || *web.Resent != 5*times || *web.Min != 20e6 ||
			!slices.Equal(web.Marks, query.Marks{query.Guessed}) || web.Quantiles[1].Value != 1e9 || !web.Quantiles[1].AtLeast {
			t.Errorf("toward the server: %+v", web)
		}
		if clients.Key != "tcp [2001:db8::9]:443 > clients" || clients.Count != 30*times || *dead.Refused != 7*times || !dead.Quantiles[0].Empty {
			t.Errorf("toward the clients: %+v; refused: %+v", clients, dead)
		}
	}
	row := top(t, query.Request{}, must(os.ReadFile("testdata/v2-records.xq"))).Flows[0]
	if row.Key != "/café" || row.Count != 3 || *row.Unanswered != 0 || *row.Min != 1.5 {
		t.Errorf("of a records file: %+v", row)
	}
}

func TestVersion1RowsDoNotKnowTheirOutcomes(t *testing.T) {
	old := must(os.ReadFile("testdata/v1-flows.xq"))
	alone := top(t, byService, old).Flows[0]
	merged := top(t, byService, must(os.ReadFile("testdata/v2-flows.xq")), old).Flows
	for _, row := range []query.Flow{alone, merged[0], top(t, query.Request{}, must(os.ReadFile("testdata/v1-records.xq"))).Flows[0]} {
		if row.Unanswered != nil || row.Refused != nil || row.Resent != nil || row.Overlapped != nil || row.Toward != "" || row.Min == nil {
			t.Errorf("%+v", row)
		}
	}
	if len(merged) != 3 || merged[0].Key != alone.Key || merged[0].Count != alone.Count+100 || !merged[0].Quantiles[1].AtLeast ||
		merged[1].Toward != "clients" || *merged[2].Refused != 7 {
		t.Errorf("merged: %+v", merged)
	}
	if err := Check(must(Decode(bytes.NewReader(old)))); err == nil {
		t.Error("a version 1 snapshot was saved as one with outcomes")
	}
}

// The file has 80 answers of 20 ms in an earlier slice, 40 of 90 ms in a recent one, a name,
// an owner, and a floor of 0.01 for the service. Never rewrite it.
func TestVersion2KeepsLabelsPeriodsAndFloors(t *testing.T) {
	stored := []Snapshot{must(Decode(bytes.NewReader(must(os.ReadFile("testdata/v2-described.xq")))))}
	question := must(byService.Parse())
	for period, count := range map[query.Period]float64{query.Whole: 120, query.Earlier: 80, query.Recent: 40} {
		question.Period = period
		result, _, err := Merge(stored, question)
		if row := must(result, err).Flows[0]; row.Count != count || row.Name != "payments" || row.Owner != "nginx" || row.Quantiles[0].Bounded() {
			t.Errorf("period %d: %+v", period, row)
		}
	}
}

func TestVersion2RowsDoNotKnowTheirErrors(t *testing.T) {
	answers := func(count int, sign flow.Sign) []flow.Record {
		return slices.Repeat([]flow.Record{{Key: keyOf(1), Latency: time.Second, Packets: 1, Inclusion: 1, Sign: sign}}, count)
	}
	stalled := flow.Sign{Symptom: flow.Stalled, ToClients: true}
	fresh := fileOf(t, squad.DefaultConfig(), slices.Concat(answers(7, flow.Sign{Symptom: flow.ServerError}), answers(90, flow.Sign{Symptom: flow.Success}), answers(3, stalled)))
	want := []query.Symptom{{Name: "stalled", Toward: "clients", Count: 3, Samples: 3, Median: 1e9, Longest: 1e9}}
	if row := top(t, byService, fresh).Flows[0]; *row.Errors != 7 || !slices.Equal(row.Symptoms, want) || row.LacksSymptoms {
		t.Errorf("alone: %+v", row)
	}
	old := must(os.ReadFile("testdata/v2-flows.xq"))
	if row := top(t, byService, old, fresh).Flows[0]; row.Count != 200 || *row.Unanswered != 15 || row.Errors != nil || !slices.Equal(row.Symptoms, want) || !row.LacksSymptoms {
		t.Errorf("merged: %+v", row)
	}
	if err := Check(must(Decode(bytes.NewReader(old)))); err == nil {
		t.Error("a version 2 snapshot was saved as one with errors")
	}
}

// crowdedFile is how testdata/v3-flows.xq was made. Its first slice has failingRecords, two answers of 3 s
// for flow 9, and so many other flows that the light ones lose their names. Its second has 50 answers for flow 9.
func crowdedFile(t *testing.T) []byte {
	clock := new(steppedClock)
	config := summary.Config{
		Kinds: []flow.Kind{flow.RTT}, Groupings: []flow.Grouping{flow.ByFlow, flow.ByService}, Prefixes: flow.DefaultPrefixes(),
		Weight: query.Packets, Summary: squad.Config{Theta: 0.02, Epsilon: 0.02, Delta: 0.01}, Window: summary.DefaultWindow, Clock: clock,
	}
	config.Room = summary.Room{Summaries: 0.3 * config.NeededBytes(), Answers: 1 << 20}
	summaries := must(summary.New(config))
	answers := func(number, count int, latency time.Duration) {
		key := keyOf(number)
		key.DstPort = 53
		summaries.Add(slices.Repeat([]flow.Record{{Key: key, Latency: latency, Packets: 1, Inclusion: 1}}, count))
	}
	summaries.Add(failingRecords())
	answers(9, 2, 3*time.Second)
	for number := range 2000 {
		answers(1000+number, 3, time.Duration(number)*time.Microsecond)
	}
	clock.elapsed += time.Minute
	answers(9, 50, time.Millisecond)
	return encode(must(Take(t.Context(), summaries)))
}

type steppedClock struct{ elapsed time.Duration }

func (c *steppedClock) Elapsed() time.Duration { return c.elapsed }
func (c *steppedClock) Wall() time.Time        { return time.Unix(1.8e9, 0).Add(c.elapsed) }

// Never rewrite the file.
func TestVersion3OpensAndFindsNamelessParts(t *testing.T) {
	stored, fresh := must(os.ReadFile("testdata/v3-flows.xq")), crowdedFile(t)
	for _, files := range [][][]byte{{stored}, {fresh}, {stored, fresh}} {
		result, times := top(t, query.Request{Quantiles: []string{"p50", "p99"}}, files...), float64(len(files))
		web, late := result.Flows[0], result.Flows[1]
		if web.Count != 100*times || *web.Unanswered != 15*times || *web.Resent != 5*times || web.Quantiles[0].Value != 20e6 || !web.Quantiles[1].AtLeast {
			t.Errorf("the heavy flow: %+v", web)
		}
		if late.Key != "tcp 192.0.2.0:9 > [2001:db8::9]:53" || math.Abs(late.Count-52*times) > 0.5 || late.Quantiles[0].Value != 1e6 || late.Quantiles[1].Value != 3e9 {
			t.Errorf("the flow that was nameless at first: %+v", late)
		}
		question := must(query.Request{}.Parse())
		question.Period, question.Limit = query.Earlier, 0
		earlier, _, err := Merge([]Snapshot{must(Decode(bytes.NewReader(files[0])))}, question)
		if !must(earlier, err).More || slices.ContainsFunc(earlier.Flows, func(row query.Flow) bool { return row.Key == late.Key }) {
			t.Errorf("the first slice names %d flows, that one among them", len(earlier.Flows))
		}
	}
}
