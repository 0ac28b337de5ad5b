package monitor

import (
	"xdpquant/internal/flow"
	"xdpquant/internal/squad"
)

// The weights of a records file, beside Bytes.
const (
	// Records counts each row once.
	Records Weight = "records"
	// Weighted counts each row by a column of the file.
	Weighted Weight = "weight"
)

// Keyed summarises records whose keys are text. It is not safe for concurrent use.
type Keyed struct {
	config  squad.Config
	summary squad.Summary[string]
	offered uint64
}

// NewKeyed returns an empty summary.
func NewKeyed(config squad.Config) (*Keyed, error) {
	summary, err := squad.New[string](config)
	return &Keyed{config: config, summary: summary}, err
}

// Add takes a value that is not NaN, with a positive weight.
func (k *Keyed) Add(key string, value, weight float64) {
	k.offered++
	k.summary.Insert(key, value, weight, 1)
}

// Top answers a query, given what the values and weights were.
func (k *Keyed) Top(query Query, unit string, weight Weight) Result {
	answer := k.summary.Top(query.Candidates(k.config.Theta), nil)
	result := keyedResult(answer, unit, parameters(k.config, weight), query)
	result.Filter = newFilter(k.config, k.offered)
	return result
}

func keyedResult(answer squad.Answer[string], unit string, settings Parameters, query Query) Result {
	heading := Heading{Kind: "latency", By: "key", Unit: unit, Parameters: settings}
	return NewResult(heading, answer, func(key string) flow.Label { return flow.Label{Key: key} }, query)
}
