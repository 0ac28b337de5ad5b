package snapshot

import (
	"errors"
	"slices"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/summary"
)

// waitsHeader is what waited when the snapshot was taken.
type waitsHeader struct {
	Key      []byte  `json:"key"`
	Sign     uint8   `json:"sign,omitempty"`
	Count    float64 `json:"count"`
	Samples  uint64  `json:"samples"`
	Median   float64 `json:"median"`
	Longest  float64 `json:"longest"`
	Answered float64 `json:"answered,omitempty"`
	Halted   bool    `json:"halted,omitempty"`
}

// mostWaits of each part keep the header within its limit.
const mostWaits = 2000

func writeWaits(waits []summary.Waits) (list []waitsHeader) {
	for _, w := range waits[:min(len(waits), mostWaits)] {
		list = append(list, waitsHeader{flow.AppendKey(nil, w.Key), w.Sign.Code(), w.Count, w.Samples, w.Median, w.Longest, w.Answered, w.Halted})
	}
	return list
}

func readWaits(list []waitsHeader) (waits []summary.Waits, err error) {
	for _, w := range list {
		key, _, err := flow.ParseKey(w.Key)
		if err != nil || min(w.Count, w.Median, w.Longest, w.Answered) < 0 {
			return nil, errors.New("a waiting request is malformed")
		}
		waits = append(waits, summary.Waits{Key: key, Waits: query.Waits{
			Sign: flow.SignOf(w.Sign), Count: w.Count, Samples: w.Samples, Median: w.Median, Longest: w.Longest, Answered: w.Answered, Halted: w.Halted,
		}})
	}
	return waits, nil
}

// isSuperseded reports whether its instance has saved a later one, which alone says what waits.
func (s Snapshot) isSuperseded(among []Snapshot) bool {
	return s.Instance != "" && s.Span != nil && slices.ContainsFunc(among, func(other Snapshot) bool {
		return other.Instance == s.Instance && other.Span != nil && other.Span.To.After(s.Span.To)
	})
}

// FindListener returns what the first of some snapshots that knows a service's listener says of it, or nil.
func FindListener(snapshots []Snapshot, key string) *query.Listener {
	for _, s := range snapshots {
		if listener, found := s.Listeners[key]; found {
			return &listener
		}
	}
	return nil
}
