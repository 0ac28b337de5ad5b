package metrics

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
)

// recentSpan is how far back the gauges look.
const recentSpan = time.Minute

var (
	recentQuantiles = []float64{0.5, 0.9, 0.99, 0.999}

	// Prometheus keeps the label "quantile" for its summaries, which have counters too.
	recentLatencyDesc = describe("recent_latency_seconds",
		"The quantile q of a heavy key's latency in about the last minute, on this host alone.", "kind", "by", "key", "q")
	recentShareDesc = describe("recent_traffic_ratio",
		"A heavy key's share of the timed packets or bytes in about the last minute.", "kind", "by", "key")
	waitingDesc = describe("waiting", "Requests or SYNs that are overdue now. For rtt, connections that are stalled or in a black hole.", "kind", "by", "key")
	keyInfoDesc = describe("key_info", "The name and the owner of a key that was listed in about the last minute, if it has either.",
		"kind", "by", "key", "name", "owner")
)

// Instance is the measurement that is exported.
type Instance interface {
	Top(context.Context, query.Query) (query.Result, error)
	Status(context.Context) (query.Status, error)
}

// collector builds each scrape anew, so that no stale series is left behind.
type collector struct {
	config     Config
	instance   Instance
	histograms *histograms
}

// Describe sends nothing, which tells the registry to check each scrape instead.
func (collector) Describe(chan<- *prometheus.Desc) {}

// Collect fails the whole scrape if a part is missing.
func (c collector) Collect(out chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), collectTimeout)
	defer cancel()
	for _, kind := range c.config.Monitor.Kinds {
		if err := c.collectRecent(ctx, kind, out); err != nil {
			out <- prometheus.NewInvalidMetric(recentLatencyDesc, err)
			return
		}
	}
	// The queries have drained the ring, so the histograms are up to date.
	c.histograms.collect(out)
	status, err := c.instance.Status(ctx)
	if err != nil {
		out <- prometheus.NewInvalidMetric(infoDesc, err)
		return
	}
	collectHealth(status, out)
}

func (c collector) collectRecent(ctx context.Context, kind flow.Kind, out chan<- prometheus.Metric) error {
	result, err := c.instance.Top(ctx, query.Query{
		Kind: &kind, By: &c.config.By, Limit: c.config.MaxKeys, Quantiles: recentQuantiles, Last: c.config.recentSpan(),
	})
	if err != nil {
		return err
	}
	c.collectWaiting(result, out)
	for _, row := range result.Flows {
		key := keyLabel(row.Key)
		if row.Name != "" || row.Owner != "" {
			out <- gauge(keyInfoDesc, 1, result.Kind, result.By, key, row.Name, row.Owner)
		}
		if !row.Heavy {
			continue
		}
		out <- gauge(recentShareDesc, row.Share, result.Kind, result.By, key)
		for _, quantile := range row.Quantiles {
			if quantile.Empty {
				continue
			}
			out <- gauge(recentLatencyDesc, quantile.Value/float64(time.Second),
				result.Kind, result.By, key, strconv.FormatFloat(quantile.Q, 'g', -1, 64))
		}
	}
	return nil
}

// collectWaiting has zeros for the heavy keys. A frozen service soon has no row, so the most waited for are sent whatever their weight.
func (c collector) collectWaiting(result query.Result, out chan<- prometheus.Metric) {
	waiting := map[string]float64{}
	for _, waits := range result.Waits {
		waiting[waits.Label.Key] += waits.Count
	}
	for _, row := range result.Flows {
		if row.Heavy && row.Waiting != nil {
			waiting[row.Key] = *row.Waiting
		}
	}
	keys := slices.SortedFunc(maps.Keys(waiting), func(a, b string) int { return cmp.Or(cmp.Compare(waiting[b], waiting[a]), cmp.Compare(a, b)) })
	for _, key := range keys[:min(len(keys), c.config.MaxKeys)] {
		out <- gauge(waitingDesc, math.Round(waiting[key]), result.Kind, result.By, keyLabel(key))
	}
}

// recentSpan is the whole window if that is shorter, and 0 if there is none.
func (c Config) recentSpan() time.Duration { return min(recentSpan, c.Monitor.Window) }

func gauge(desc *prometheus.Desc, value float64, labels ...string) prometheus.Metric {
	return prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
}

func counter(desc *prometheus.Desc, value uint64, labels ...string) prometheus.Metric {
	return prometheus.MustNewConstMetric(desc, prometheus.CounterValue, float64(value), labels...)
}
