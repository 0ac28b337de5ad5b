package summary

import (
	"math/bits"
	"slices"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/squad"
	"xdpquant/internal/summary/outcomes"
)

// view is the summary of one kind under one grouping.
type view struct {
	kind    flow.Kind
	grouper flow.Grouper
	summary *outcomes.Summary[flow.Key]
}

// add sums the records of the view's kind. The buffer must have room for all the records.
func (v *view) add(records []flow.Record, byBytes bool, buffer []squad.Record[flow.Key]) {
	marked, count := v.markedTraits(), 0
	for part := range slices.Chunk(records, 64) {
		for chosen := ofKind(part, v.kind); chosen != 0; chosen &= chosen - 1 {
			record, grouped := &part[bits.TrailingZeros64(chosen)], &buffer[count]
			count++
			v.grouper.SetKey(&grouped.Key, record)
			grouped.Value, grouped.Weight, grouped.Inclusion = float64(record.Latency), record.Packets, record.Inclusion
			if byBytes {
				grouped.Weight = record.Bytes
			}
			// One branch is all that a healthy record pays for outcomes.
			if uint8(record.Outcome)|uint8(record.Precision)|uint8(record.Traits&marked)|uint8(record.Sign.Symptom) != 0 {
				ending := outcomes.EndingOf(record)
				ending.Traits &= marked | flow.Handshake
				if exact := v.summary.Note(grouped, ending); !exact {
					count--
				}
			}
		}
	}
	squad.InsertAll(v.summary.Timed, buffer[:count])
}

// markedTraits are those that can mark a row. A guess at the server's end matters only where it is used.
func (v *view) markedTraits() flow.Traits {
	if v.kind == flow.Response || v.grouper.By == flow.ByService {
		return flow.Overlapped | flow.Push | flow.Guessed | flow.Cut | flow.Unjudged | flow.OneWay
	}
	return flow.Overlapped | flow.Push | flow.OneWay
}

// ofKind sets a bit for each of up to 64 records that has the kind. Kinds come
// mixed, so a branch for each record would often be mispredicted.
func ofKind(records []flow.Record, kind flow.Kind) (chosen uint64) {
	for i := len(records) - 1; i >= 0; i-- {
		var bit uint64
		if records[i].Kind == kind {
			bit = 1
		}
		chosen = 2*chosen + bit
	}
	return chosen
}

// selectFlows returns the keys that a query needs of one kind and grouping.
func selectFlows(question query.Query, theta float64, kind flow.Kind, grouper flow.Grouper) outcomes.Selection[flow.Key] {
	selection := outcomes.Selection[flow.Key]{Limit: question.Candidates(theta), AllFailing: question.AllFailing}
	if question.Keys != nil {
		selection.Match = func(key flow.Key) bool { return question.Keys[key] }
	} else if question.Endpoint != nil || !question.Filter.IsEmpty() {
		selection.Match = func(key flow.Key) bool {
			return (question.Endpoint == nil || grouper.Has(key, *question.Endpoint)) && question.Filter.PassRow(key, grouper)
		}
	}
	if grouper.By == flow.ByService && kind.IsRoundTrip() {
		selection.Kin, selection.ShownAs = flow.Key.Directions, flow.Key.ShownAs
	}
	return selection
}
