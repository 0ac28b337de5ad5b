package summary

import (
	"slices"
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
	// hasStatus: the records tell their errors.
	hasStatus bool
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

// AddAnswer is Add for a record that may have a status.
func (k *Keyed) AddAnswer(key string, value, weight float64, status flow.Symptom) {
	k.Add(key, value, weight)
	if k.hasStatus = k.hasStatus || status != 0; status == flow.ServerError {
		k.summary.Note(&squad.Record[string]{Key: key, Weight: weight, Inclusion: 1}, outcomes.Ending{Sign: flow.Sign{Symptom: status}})
	}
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
	result := keyedResult(answer, k.hasStatus, unit, k.Parameters(weight), question)
	result.Filter = query.NewFilter(k.config, k.offered)
	return result
}

// Parameters are the settings that an answer names.
func (k *Keyed) Parameters(weight query.Weight) query.Parameters {
	return query.NewParameters(k.config, weight)
}

// Digest copies the summary.
func (k *Keyed) Digest() outcomes.Digest[string] {
	digest := k.summary.Draft()()
	digest.Unread = !k.hasStatus
	return digest
}

// TopOfKeyed answers a query over the joined streams of some digests.
func TopOfKeyed(digests []outcomes.Digest[string], unit string, settings query.Parameters, question query.Query) query.Result {
	answer := outcomes.TopOf(settings.Accuracy(), digests, outcomes.Selection[string]{Limit: question.Candidates(settings.Theta)})
	hasStatus := slices.ContainsFunc(digests, func(d outcomes.Digest[string]) bool { return !d.Unread })
	return keyedResult(answer, hasStatus, unit, settings, question)
}

func keyedResult(answer outcomes.Answer[string], hasStatus bool, unit string, settings query.Parameters, question query.Query) query.Result {
	for _, row := range answer.Rows {
		row.HasStatus = hasStatus
	}
	heading := query.Heading{Kind: "latency", By: "key", Unit: unit, Parameters: settings}
	return query.NewResult(heading, answer, func(key string) flow.Label { return flow.Label{Key: key} }, question)
}
