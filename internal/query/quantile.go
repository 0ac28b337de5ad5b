package query

import (
	"encoding/json"
	"math"
)

// Quantile is an estimate and its interval. A side that the data cannot bound is nil.
type Quantile struct {
	Q, Value  float64
	Low, High *float64
	// AtLeast is set if the value is only a lower bound.
	AtLeast bool
	// Empty is set if the row has nothing to rank. The value is then null in JSON.
	Empty bool
}

// Bounded reports whether the interval has both sides.
func (q Quantile) Bounded() bool { return q.Low != nil && q.High != nil }

// Slowness is the value to sort by. A row that was only ever refused is the worst.
func (q Quantile) Slowness() float64 {
	if q.Empty {
		return math.Inf(1)
	}
	return q.Value
}

type quantileJSON struct {
	Q       float64  `json:"q"`
	Value   *float64 `json:"value"`
	Low     *float64 `json:"low"`
	High    *float64 `json:"high"`
	AtLeast bool     `json:"at_least"`
}

// MarshalJSON implements json.Marshaler.
func (q Quantile) MarshalJSON() ([]byte, error) {
	return json.Marshal(quantileJSON{q.Q, finite(q.Slowness()), q.Low, q.High, q.AtLeast})
}

// UnmarshalJSON implements json.Unmarshaler.
func (q *Quantile) UnmarshalJSON(text []byte) error {
	var read quantileJSON
	err := json.Unmarshal(text, &read)
	*q = Quantile{Q: read.Q, Low: read.Low, High: read.High, AtLeast: read.AtLeast, Empty: read.Value == nil}
	if !q.Empty {
		q.Value = *read.Value
	}
	return err
}
