package outcomes

import (
	"math"
	"sync"
	"testing"

	"xdpquant/internal/flow"
	"xdpquant/internal/squad"
)

type fixture struct {
	*Summary[int]
	config squad.Config
}

func newFixture(t *testing.T, config squad.Config) fixture {
	summary, err := New[int](config)
	if err != nil {
		t.Fatal(err)
	}
	return fixture{summary, config}
}

func (f fixture) add(key, count int, ending Ending) {
	for i := range count {
		if record := (squad.Record[int]{Key: key, Value: float64(i + 1), Weight: 1, Inclusion: 1}); f.Note(&record, ending) {
			f.Timed.Insert(key, record.Value, 1, 1)
		}
	}
}

func (f fixture) rows(selection Selection[int]) map[int]*Row[int] {
	byKey := map[int]*Row[int]{}
	for _, row := range new(Merger[int]).Top(f.config, nil, f.Summary, new(sync.Mutex), selection).Rows {
		byKey[row.Key] = row
	}
	return byKey
}

var timedOut = Ending{Outcome: flow.Unanswered, Precision: flow.AtLeast}

func TestAllFailingKeysComeWholeWhateverTheLimit(t *testing.T) {
	const keys = 4 * sideCandidates
	f := newFixture(t, squad.DefaultConfig())
	f.add(-1, 100, Ending{})
	for key := range keys {
		f.add(key, 2, Ending{})
		f.add(key, 1, []Ending{timedOut, {Outcome: flow.Refused, Precision: flow.Untimed, Traits: flow.Handshake}, {Outcome: flow.Resent}, {Traits: flow.Guessed}}[key%4])
	}
	rows := f.rows(Selection[int]{Limit: 1, AllFailing: true})
	for key := range keys {
		if row, fails := rows[key], key%4 != 3; (row != nil) != fails || fails && (row.All != 3 || row.Unanswered+row.Refused+row.Resent != 1) {
			t.Fatalf("key %d has the row %+v", key, row)
		}
	}
}

func TestForgottenLowerBoundsWidenTheInterval(t *testing.T) {
	f := newFixture(t, squad.Config{Theta: 0.5, Epsilon: 0.25, Delta: 0.01, Sliced: true})
	f.add(0, 100, Ending{})
	f.add(0, 2, timedOut)
	for key := range 1000 {
		f.add(key+1, 1, timedOut)
	}
	for _, row := range TopOf(f.config, []Digest[int]{f.Draft()()}, Selection[int]{Match: func(key int) bool { return key == 0 }}).Rows {
		// The two are above p99, if they never ended.
		if estimate, _ := row.Distribution().Quantile(0.99, 0); row.Unanswered == 0 && math.IsInf(estimate.High, 1) {
			return
		}
	}
	t.Error("the key's failures were not evicted, or its p99 is bounded as if it had none")
}

func TestTraitsEvictNoFailure(t *testing.T) {
	f := newFixture(t, squad.Config{Theta: 0.5, Epsilon: 0.25, Delta: 0.01, Sliced: true})
	f.add(0, 1, timedOut)
	for key := range 10_000 {
		f.add(key+1, 1, Ending{Traits: flow.Guessed})
	}
	if row := f.rows(Selection[int]{Limit: 1})[0]; row == nil || row.Unanswered != 1 {
		t.Errorf("got %+v, want one unanswered", row)
	}
}

func TestEachRecordCountsOnceHoweverItIsNoted(t *testing.T) {
	f := newFixture(t, squad.DefaultConfig())
	for _, ending := range []Ending{{}, {Traits: flow.Guessed}, {Outcome: flow.Unanswered, Precision: flow.AtLeast, Traits: flow.Overlapped}, {Traits: flow.Push | flow.Unjudged}, {Outcome: flow.Ambiguous, Precision: flow.Untimed, Traits: flow.OneWay}} {
		f.add(0, 10, ending)
	}
	answer := new(Merger[int]).Top(f.config, nil, f.Summary, new(sync.Mutex), Selection[int]{})
	want := Counts{All: 50, Unanswered: 10, Overlapped: 10, Guessed: 10, Push: 10, Unjudged: 10, OneWay: 10}
	if row := answer.Rows[0]; answer.Total != 50 || answer.Records != 50 || row.Counts != want || row.Records != 50 {
		t.Errorf("a total of %g in %d records, and the row %+v", answer.Total, answer.Records, row)
	}
}

func TestUnjudgedWaitsStayInTheQuantilesButCanBeLeftOut(t *testing.T) {
	f := newFixture(t, squad.DefaultConfig())
	f.add(0, 10, Ending{})
	f.add(0, 100, Ending{Traits: flow.Unjudged})
	f.add(0, 5, Ending{Outcome: flow.Ambiguous, Precision: flow.Untimed, Traits: flow.Unjudged})
	row := f.rows(Selection[int]{})[0]
	all, _ := row.Distribution().Quantile(1, 0)
	judged, _ := row.Judged().Distribution().Quantile(1, 0)
	if all.Value != 100 || judged.Value != 10 || row.Ranked() != 110 || row.Judged().RankedRecords != 10 || row.UnjudgedRecords != 105 {
		t.Errorf("the longest wait is %g, and %g of those judged: %+v", all.Value, judged.Value, row)
	}
}
