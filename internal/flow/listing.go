package flow

import "slices"

// Listing says which raw records to print.
type Listing struct {
	Kinds []Kind
	// All adds the records that got no answer, or none that can be timed.
	All bool
	// Filter, unless it is nil, chooses the flows.
	Filter Filter
}

// Filter is the lists of --only and --except.
type Filter interface {
	Pass(Key) bool
	// Texts are the two lists, as the flags take them.
	Texts() (only, except []string)
}

// Among fills in the kinds if none are named: those measured, but for Network and Connect,
// whose records mostly repeat those of RTT.
func (l Listing) Among(measured []Kind) Listing {
	if len(l.Kinds) == 0 {
		l.Kinds = slices.DeleteFunc(slices.Clone(measured), func(kind Kind) bool { return kind == Network || kind == Connect })
	}
	if len(l.Kinds) == 0 {
		l.Kinds = measured[:1]
	}
	return l
}

// Has reports whether a record is listed. A request or a SYN that was resent still got its answer.
func (l Listing) Has(record *Record) bool {
	return slices.Contains(l.Kinds, record.Kind) &&
		(l.All || record.Outcome == Answered || record.Outcome == Resent && !record.Kind.IsRoundTrip()) &&
		(l.Filter == nil || l.Filter.Pass(record.Key))
}
