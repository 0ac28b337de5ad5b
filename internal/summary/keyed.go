package summary

import (
	"sync"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/squad"
	"xdpquant/internal/summary/outcomes"
)

// Keyed summarises records whose keys are text. It is not safe for concurrent use.
type Keyed struct {
	config  squad.Config
	summary *outcomes.Summary[string]
	offered uint64
}

// NewKeyed returns an empty summary.
func NewKeyed(config squad.Config) (*Keyed, error) {
	summary, err := outcomes.New[string](config)
	return &Keyed{config: config, summary: summary}, err
}

// Add takes a value that is not NaN, with a positive weight.
func (k *Keyed) Add(key string, value, weight float64) {
	k.offered++
	k.summary.Timed.Insert(key, value, weight, 1)
}

// AddFailure takes a request that was refused, or was unanswered after waiting so long.
func (k *Keyed) AddFailure(key string, waited, weight float64, outcome flow.Outcome) {
	k.offered++
	k.summary.Note(&squad.Record[string]{Key: key, Value: waited, Weight: weight, Inclusion: 1}, outcomes.Ending{Outcome: outcome, Precision: flow.AtLeast})
}

// Top answers a query, given what the values and weights were.
func (k *Keyed) Top(question query.Query, unit string, weight query.Weight) query.Result {
	selection := outcomes.Selection[string]{Limit: question.Candidates(k.config.Theta)}
	answer := new(outcomes.Merger[string]).Top(k.config, nil, k.summary, new(sync.Mutex), selection)
	result := keyedResult(answer, unit, k.Parameters(weight), question)
	result.Filter = query.NewFilter(k.config, k.offered)
	return result
}

// Parameters are the settings that an answer names.
func (k *Keyed) Parameters(weight query.Weight) query.Parameters {
	return query.NewParameters(k.config, weight)
}

// Digest copies the summary.
func (k *Keyed) Digest() outcomes.Digest[string] { return k.summary.Draft()() }

// TopOfKeyed answers a query over the joined streams of some digests.
func TopOfKeyed(digests []outcomes.Digest[string], unit string, settings query.Parameters, question query.Query) query.Result {
	answer := outcomes.TopOf(settings.Accuracy(), digests, outcomes.Selection[string]{Limit: question.Candidates(settings.Theta)})
	return keyedResult(answer, unit, settings, question)
}

func keyedResult(answer outcomes.Answer[string], unit string, settings query.Parameters, question query.Query) query.Result {
	heading := query.Heading{Kind: "latency", By: "key", Unit: unit, Parameters: settings}
	return query.NewResult(heading, answer, func(key string) flow.Label { return flow.Label{Key: key} }, question)
}
