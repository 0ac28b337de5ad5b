// Package squad finds the heavy keys of a weighted stream of (key, value)
// records, and the quantiles of each one's values, in bounded memory. It
// implements SQUAD, QUASI and SQUARE (Shahout, Friedman and Ben Basat);
// docs/summaries.md derives the sizes and says what is guaranteed.
package squad

import "math"

// Summary condenses a stream. It is not safe for concurrent use, not even by
// readers alone.
type Summary[K comparable] interface {
	// Insert adds a record. The weight is positive and already scaled for
	// sampling; inclusion, in (0, 1], is the chance that the record had of being
	// sampled. Callers check their input: a record with a NaN value, or with a
	// weight that is not positive and finite, is ignored. A record that stands
	// for others with unknown values must have an inclusion below 1.
	Insert(key K, value, weight, inclusion float64)

	// Top returns the heaviest keys that match, heaviest first. A limit of zero
	// or less means all, and so does a nil match. With a match, SQUAD also
	// reports keys that only its reservoir knows. Top affects no later answer, and its
	// own shares no memory with the summary and is sorted only when read, so a
	// caller's lock need cover only this call.
	Top(limit int, match func(K) bool) Answer[K]

	// Digest returns a copy that keeps the bound when it is merged with others.
	Digest() *Digest[K]

	// Bytes is the memory held now, without any that the keys point to.
	Bytes() int
}

// Record holds the arguments of one Insert.
type Record[K comparable] struct {
	Key                      K
	Value, Weight, Inclusion float64
}

// Answer is the result of a query.
type Answer[K comparable] struct {
	Total   float64 // weight of the whole stream
	Records uint64  // records in the whole stream; under a filter, those that passed
	Items   []Item[K]
	// Floor is the most that a key weighs which a query with a match and no limit leaves out.
	Floor float64
	// Nameless is the most that a key can weigh which no packed digest names, and Cut the weight of the
	// heaviest that the limit left out. Only TopOf sets them.
	Nameless, Cut float64
	// HeavyShare is the part of Total from which an item is Heavy.
	HeavyShare float64
}

// Item is what a summary knows of one key.
type Item[K comparable] struct {
	Key          K
	Weight       float64 // estimate of the key's total weight
	Records      uint64  // records seen since the key was tracked, plus those sampled before
	Heavy        bool    // the key may hold Theta of the total
	Distribution *Distribution
}

// Estimate is a quantile, with an interval that holds the true one with
// probability 1 - Delta. A side that the data cannot bound is infinite.
type Estimate struct{ Value, Low, High float64 }

// New returns an empty summary, which takes memory only as records arrive.
func New[K comparable](config Config) (Summary[K], error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	return newSummary[K](config), nil
}

func newSummary[K comparable](config Config) (summary Summary[K]) {
	switch config = config.WithDefaults(); config.Algorithm {
	case Exact:
		summary = &exact[K]{config: config, ids: map[K]int{}}
	case SQUARE:
		summary = square[K]{newSquad[K](config)}
	default:
		summary = newSquad[K](config)
	}
	if config.Sample < 1 {
		summary = newFilter(config, summary)
	}
	return summary
}

func usable(value, weight float64) bool {
	return weight > 0 && weight <= math.MaxFloat64 && !math.IsNaN(value)
}

// flagHeavy lowers Theta by the error of an estimate, so that no heavy key is missed.
func (a Answer[K]) flagHeavy(config Config) Answer[K] {
	a.HeavyShare = config.Theta * (1 - config.Epsilon)
	for i := range a.Items {
		a.Items[i].Heavy = a.Items[i].Weight >= a.HeavyShare*a.Total
	}
	return a
}
