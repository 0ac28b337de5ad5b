package metrics

import (
	"strconv"
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"xdpquant/internal/query"
	"xdpquant/internal/stats"
)

var (
	infoDesc   = describe("info", "The instance's settings; always 1.", "weight", "theta", "epsilon", "delta")
	hookDesc   = describe("hook_attached", "1 while the hook runs, 0 once it is gone.", "interface", "direction")
	sampleDesc = describe("sample_probability", "The current chance that a packet is timed.", "kind")

	packetsDesc    = describe("packets_total", "Packets seen, in either direction.")
	bulkDesc       = describe("bulk_received_total", "Full-sized TCP segments that arrived.")
	stampsDesc     = describe("stamps_total", "Sampled packets that started a timing.", "kind")
	supersededDesc = describe("superseded_total", "Timings replaced by a later one, or due no answer.")
	evictionsDesc  = describe("contests_total", "Evictions from a full table.")
	recordsDesc    = describe("records_total", "Latencies measured.")
	lossesDesc     = describe("losses_total", "Packets, timings and records that gave no latency of their own.", "cause")

	summaryDesc    = describe("summaries_memory_bytes", "Memory that the summaries hold.")
	summaryMaxDesc = describe("summaries_memory_max_bytes", "Memory that the summaries can grow to.")
	mapsDesc       = describe("maps_memory_bytes", "Memory of the kernel's tables and ring.")
)

func collectHealth(status query.Status, out chan<- prometheus.Metric) {
	text := func(value float64) string { return strconv.FormatFloat(value, 'g', -1, 64) }
	out <- gauge(infoDesc, 1, string(status.Weight), text(status.Theta), text(status.Epsilon), text(status.Delta))
	for _, device := range status.Interfaces {
		// The kernel allows names that are not UTF-8, and a label does not.
		name := device.Name
		if strings.ToValidUTF8(name, "") != name {
			name = strconv.QuoteToASCII(name)
		}
		out <- gauge(hookDesc, attached(device.Ingress), name, "ingress")
		out <- gauge(hookDesc, attached(device.Egress), name, "egress")
	}
	for _, kind := range status.Kinds {
		out <- gauge(sampleDesc, status.Sample[kind], kind)
		out <- counter(stampsDesc, status.Stamps[kind], kind)
	}
	collectCounters(status.Counters, out)
	out <- gauge(summaryDesc, float64(status.SummaryBytes))
	out <- gauge(summaryMaxDesc, float64(status.SummaryMaxBytes))
	out <- gauge(mapsDesc, float64(status.MapBytes))
}

func collectCounters(counters stats.Counters, out chan<- prometheus.Metric) {
	out <- counter(packetsDesc, counters.Packets)
	out <- counter(bulkDesc, counters.BulkReceived)
	out <- counter(supersededDesc, counters.Superseded)
	out <- counter(evictionsDesc, counters.Evictions)
	out <- counter(recordsDesc, counters.Records)
	for cause, count := range map[string]uint64{
		"ring_full": counters.RingFull, "table_full": counters.TableFull, "merged": counters.Merged, "expired": counters.Expired,
		"retransmitted": counters.Retransmitted, "ambiguous": counters.Ambiguous, "unparsed": counters.Unparsed,
	} {
		out <- counter(lossesDesc, count, cause)
	}
}

func attached(hook string) float64 {
	if hook == stats.HookGone {
		return 0
	}
	return 1
}
