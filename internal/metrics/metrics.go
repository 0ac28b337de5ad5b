// Package metrics serves a running measurement to Prometheus: histograms that
// add up across hosts, the heavy keys of the last minute, and the instance's
// health. docs/prometheus.md lists the metrics.
package metrics

import (
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/summary"
)

// The default and the limit of Config.MaxKeys.
const (
	DefaultKeys = 50
	MostKeys    = 1000
)

// Config says what to export.
type Config struct {
	// Monitor is that of the instance, and must keep the grouping By.
	Monitor summary.Config
	By      flow.Grouping
	// MaxKeys caps the keys of each kind in each metric.
	MaxKeys int
}

// MaxBytes is about the most memory that the exporter holds, with all the scrapes that it admits under way.
func (c Config) MaxBytes() float64 {
	// A key has its series, that of a former member, and candidates. A scrape has their copies, and a compressor.
	const perKey, perScrapedKey, perCandidate, perScrape = 4 << 10, 10 << 10, 2 * 100, 1 << 19
	perKind := c.MaxKeys*(perKey+maxScrapes*perScrapedKey) + newCandidates(c.MaxKeys).limit*perCandidate
	return float64(len(c.Monitor.Kinds)*perKind + maxScrapes*perScrape)
}

// GiveWay lowers MaxKeys a step toward the least, and reports whether it could.
func (c *Config) GiveWay(least int) bool {
	if c.MaxKeys <= least {
		return false
	}
	c.MaxKeys = max(least, c.MaxKeys*9/10)
	return true
}

// otherKey labels the records of all keys that have no histogram of their own.
const otherKey = "other"

// keyLabel keeps a key that is named "other" apart, as two series with the same labels fail the whole scrape.
func keyLabel(key string) string {
	if key == otherKey {
		return otherKey + " (named)"
	}
	return key
}

var latencyDesc = describe("latency_seconds",
	"Latencies and times waited in vain, each counted as the packets or bytes that it stands for.", "kind", "by", "key")

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("xdpquant_"+name, help, labels, nil)
}

// histograms count the record stream itself: the summaries forget, and a
// counter must not. They are safe for concurrent use.
type histograms struct {
	config  Config
	grouper flow.Grouper
	now     func() time.Time

	mutex   sync.Mutex
	rosters []*roster // in the order of the monitor's kinds
}

func newHistograms(config Config, now func() time.Time) *histograms {
	h := &histograms{config: config, grouper: config.Monitor.Grouper(config.By), now: now}
	for range config.Monitor.Kinds {
		h.rosters = append(h.rosters, newRoster(config.MaxKeys, config.Monitor.Summary.Theta, now()))
	}
	return h
}

func (h *histograms) add(records []flow.Record) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	now, byBytes := h.now(), h.config.Monitor.Weight == query.Bytes
	var key flow.Key
	for at, kind := range h.config.Monitor.Kinds {
		roster := h.rosters[at]
		roster.age(now)
		for i := range records {
			record := &records[i]
			weight := record.Packets
			if byBytes {
				weight = record.Bytes
			}
			if record.Kind == kind && weight > 0 {
				h.grouper.SetKey(&key, record)
				roster.count(key, record, weight)
			}
		}
	}
}

// collect holds the lock only to copy, so a scrape hardly delays the stream.
func (h *histograms) collect(out chan<- prometheus.Metric) {
	for at, kind := range h.config.Monitor.Kinds {
		h.mutex.Lock()
		h.rosters[at].age(h.now())
		members, other := h.rosters[at].show()
		h.mutex.Unlock()

		other.collect(out, kind.String(), h.config.By.String(), otherKey)
		for i := range members {
			members[i].collect(out, kind.String(), h.config.By.String(), keyLabel(h.grouper.Label(members[i].key).Key))
		}
	}
}
