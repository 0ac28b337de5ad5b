package outcomes

import "xdpquant/internal/flow"

// Note is a set of facts about a record. Its bits are in snapshots.
type Note uint16

// The facts.
const (
	LowerBound Note = 1 << iota
	Untimed
	Unanswered
	Refused
	Resent
	Overlapped
	Guessed
	Push
	Cut
	Unjudged
	OneWay

	// An unjudged wait is exact, but is kept apart so that a row can be judged without it.
	inexact = LowerBound | Untimed | Unjudged
	failed  = Unanswered | Refused | Resent
	traits  = Overlapped | Guessed | Push | Cut | OneWay
)

// lowerBoundNotes is how many notes can hold a key's lower bounds among the
// failures: unanswered, resent, and neither.
const lowerBoundNotes = 3

// hasValue reports whether a side summary keeps the latency of such a record.
func (n Note) hasValue() bool { return n&LowerBound != 0 || n&(Unjudged|Untimed) == Unjudged }

// Noted is the key of those records of a key that have the same note.
type Noted[K comparable] struct {
	Key  K
	Note Note
}

// Ending is how a record's timing ended. The zero Ending is an exact answer.
type Ending struct {
	Outcome   flow.Outcome
	Precision flow.Precision
	Traits    flow.Traits
	Sign      flow.Sign
}

// EndingOf returns the ending of a record.
func EndingOf(record *flow.Record) Ending {
	return Ending{record.Outcome, record.Precision, record.Traits, record.Sign}
}

var (
	outcomeNotes   = [...]Note{flow.Unanswered: Unanswered, flow.Refused: Refused, flow.Resent: Resent, flow.Noted: 0}
	precisionNotes = [...]Note{flow.AtLeast: LowerBound, flow.Untimed: Untimed}
	traitNotes     = [...]struct {
		of   flow.Traits
		note Note
	}{{flow.Overlapped, Overlapped}, {flow.Guessed, Guessed}, {flow.Push, Push}, {flow.Cut, Cut}, {flow.Unjudged, Unjudged}, {flow.OneWay, OneWay}}
)

// Note returns all that there is to say of the ending, but for its sign. A refusal is never ranked.
func (e Ending) Note() Note {
	if e.Outcome == flow.Refused {
		e.Precision = flow.Untimed
	}
	note := outcomeNotes[e.Outcome] | precisionNotes[e.Precision]
	for _, trait := range traitNotes {
		if e.Traits&trait.of != 0 {
			note |= trait.note
		}
	}
	return note
}

// FailedHandshake reports whether the ending is of the sort that floods and scans consist of.
func (e Ending) FailedHandshake() bool {
	return e.Traits&flow.Handshake != 0 && e.Note()&inexact != 0
}
