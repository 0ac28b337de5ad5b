package monitor

import (
	"context"

	"xdpquant/internal/loader"
)

// TopOfCapture answers a query once a whole capture has been added. The monitor
// must keep the only kind that was measured, as all records count as offered.
func (m *Monitor) TopOfCapture(ctx context.Context, query Query, counters loader.Counters) (Result, error) {
	result, err := m.Top(ctx, query)
	result.Filter, result.Counters = newFilter(m.config.Summary, counters.Records), &counters
	return result, err
}
