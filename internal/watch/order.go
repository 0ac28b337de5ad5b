package watch

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/summary/outcomes"
)

// The columns are those of report.Cells, and then the trend.
const (
	keyColumn = iota
	countColumn
	shareColumn
	firstQuantileColumn
)

// order is how the rows are sorted: keys rise and figures fall, unless reversed.
type order struct {
	quantiles []float64
	column    int
	reversed  bool
}

func newOrder(question query.Query) order {
	sorted := order{quantiles: question.Quantiles, column: countColumn}
	if index := slices.Index(question.Quantiles, question.SortQuantile); index >= 0 {
		sorted.column = firstQuantileColumn + index
	} else if question.SortKey {
		sorted.column = keyColumn
	}
	return sorted
}

// quantileTexts include one that only the initial order named.
func (o *order) quantileTexts() (texts []string) {
	for _, quantile := range o.quantiles {
		texts = append(texts, strconv.FormatFloat(quantile, 'g', -1, 64))
	}
	return texts
}

func (o *order) trendColumn() int { return firstQuantileColumn + len(o.quantiles) }

func (o *order) step(right, hasTrend bool) {
	columns := o.trendColumn()
	if hasTrend {
		columns++
	}
	step := columns - 1
	if right {
		step = 1
	}
	o.column, o.reversed = (o.column+step)%columns, false
}

func (o *order) arrow() string {
	if (o.column == keyColumn) != o.reversed {
		return "▲"
	}
	return "▼"
}

// arrange works out the rows from the result, the filter and the order.
func (m *model) arrange() {
	m.rows, m.services = nil, nil
	if m.judged != nil {
		for _, row := range m.judged.Listed() {
			if m.passes(row.Label) {
				m.services = append(m.services, row)
			}
		}
	}
	if m.result == nil {
		return
	}
	for _, flow := range m.result.Flows {
		if m.passes(flow.Label) && (m.descent == nil || m.descent.has(flow.Label)) {
			m.rows = append(m.rows, flow)
		}
	}
	slices.SortStableFunc(m.rows, func(a, b query.Flow) int {
		// By latency the many one-packet flows would crowd out those that matter,
		// and by count those of a sampled flood.
		if a.Heavy != b.Heavy && (m.order.column >= firstQuantileColumn || m.order.column != keyColumn && !m.order.reversed) {
			return outcomes.HeavyFirst(a.Heavy, b.Heavy)
		}
		if m.order.reversed {
			a, b = b, a
		}
		return cmp.Or(cmp.Compare(m.figure(b), m.figure(a)), cmp.Compare(a.Key, b.Key))
	})
}

func (m *model) passes(label flow.Label) bool {
	return slices.ContainsFunc([]string{label.Key, label.Name, label.Owner}, func(text string) bool {
		return strings.Contains(strings.ToLower(text), strings.ToLower(m.filter))
	})
}

// figure is a flow's number in the sorted column.
func (m *model) figure(flow query.Flow) float64 {
	switch m.order.column {
	case keyColumn:
		return 0
	case countColumn, shareColumn:
		return flow.Count
	case m.order.trendColumn():
		return m.trends.latest(flow.Key)
	}
	return flow.Quantiles[m.order.column-firstQuantileColumn].Slowness()
}

// listing returns the keys of the present view's rows, and the one that its cursor follows.
func (m *model) listing() (keys []string, selected *string) {
	if m.Overview {
		for _, row := range m.services {
			keys = append(keys, row.Key)
		}
		return keys, &m.selectedService
	}
	for _, row := range m.rows {
		keys = append(keys, row.Key)
	}
	return keys, &m.selected
}

func (m *model) cursor() int {
	keys, selected := m.listing()
	return max(0, slices.Index(keys, *selected))
}
