package outcomes

import (
	"cmp"
	"slices"

	"xdpquant/internal/flow"
	"xdpquant/internal/squad"
)

// signed is set in a note of the tags whose other bits are a flow.Sign's code.
const signed Note = 1 << 15

// successScale shrinks the weight of the answers that are well, so that all other tags outlast them.
const successScale = 1.0 / 1024

// sign is only for a note that is signed.
func (n Note) sign() flow.Sign { return flow.SignOf(uint8(n &^ signed)) }

// isFailure is true of a tag that makes its key worth a look, however light it is.
func (n Note) isFailure() bool {
	if n&signed != 0 {
		return n.sign().Symptom > flow.Success
	}
	return n&failed != 0
}

func (s *Summary[K]) insertSign(record *squad.Record[K], sign flow.Sign) {
	value, weight := record.Value, record.Weight
	if !sign.IsTrouble() {
		value = 0
	}
	if sign.Symptom == flow.Success {
		weight *= successScale
	}
	s.sides[tags].Insert(Noted[K]{record.Key, signed | Note(sign.Code())}, value, weight, record.Inclusion)
}

// Signed are those records of a row that have one sign.
type Signed struct {
	flow.Sign
	Weight  float64
	Records uint64
	// Median and Longest are of their latencies.
	Median, Longest float64
}

func (r *Row[K]) addSigned(sign flow.Sign, item squad.Item[Noted[K]]) {
	switch sign.Symptom {
	case 0:
	case flow.Success:
		r.successes += item.Weight / successScale
	case flow.ServerError:
		r.Errors += item.Weight
	default:
		r.Signs = append(r.Signs, Signed{sign, item.Weight, item.Records, item.Distribution.Quantile(0.5).Value, item.Distribution.Quantile(1).Value})
		slices.SortStableFunc(r.Signs, func(a, b Signed) int {
			return cmp.Or(cmp.Compare(b.Symptom, a.Symptom), cmp.Compare(a.Code(), b.Code()))
		})
	}
}

// KnowsErrors reports whether Errors can be believed: most of the row's answers had a status, or some were errors.
func (r *Row[K]) KnowsErrors() bool {
	return !r.Unread && (r.HasStatus || r.Errors > 0 || r.successes > 0 && 2*r.successes >= r.exact)
}
