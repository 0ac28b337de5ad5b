package summary

import (
	"context"

	"xdpquant/internal/query"
	"xdpquant/internal/stats"
)

// TopOfCapture answers a query once a whole capture has been added, in which so
// many records were of the kind asked for.
func (m *Monitor) TopOfCapture(ctx context.Context, question query.Query, offered uint64, counters stats.Counters) (query.Result, error) {
	result, err := m.Top(ctx, question)
	result.Filter, result.Counters = query.NewFilter(m.config.Summary, offered), &counters
	return result, err
}
