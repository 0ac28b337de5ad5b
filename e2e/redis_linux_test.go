package e2e

import (
	"encoding/csv"
	"flag"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"xdpquant/internal/summary"
)

var redisWindow = flag.Duration("redis-window", summary.DefaultWindow, "the --window of BenchmarkRedisWindow")

const redisClients = 50

var redisServer = server{[]string{"redis-server", "--protected-mode", "no", "--save", ""}, "Ready"}

func redisBenchmark(requests int, flags ...string) []string {
	return append([]string{"redis-benchmark", "-h", serverIP, "-c", strconv.Itoa(redisClients), "-t", "get", "-n", strconv.Itoa(requests), "--csv"}, flags...)
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// BenchmarkRedisClient reports what the client itself measures, by turns without an instance and with one.
func BenchmarkRedisClient(b *testing.B) {
	h := newHosts(b).cable(b)
	redisServer.start(b, h.server)
	seen := map[string][]float64{}
	ask := func(requests int) map[string]string {
		client := startLoad(b, h.client, redisBenchmark(requests))
		if client.exitCode() != 0 {
			b.Fatalf("redis-benchmark: %s", &client.stderr)
		}
		table, err := csv.NewReader(strings.NewReader(client.stdout.String())).ReadAll()
		must(b, err)
		results := map[string]string{}
		for i, name := range table[0] {
			results[name] = table[1][i]
		}
		return results
	}
	takeTurn := func(name string) {
		ask(200_000) // for the sampling to settle
		results := ask(300_000)
		for unit, column := range map[string]string{"requests/s": "rps", "p99-ms": "p99_latency_ms"} {
			value, err := strconv.ParseFloat(results[column], 64)
			must(b, err)
			seen[name+unit] = append(seen[name+unit], value)
		}
	}
	for b.Loop() {
		takeTurn("without-")
		sh := attachForLong(b, h.server, edge)
		takeTurn("with-")
		sh.run("detach")
	}
	b.ReportMetric(0, "ns/op")
	for unit, values := range seen {
		b.ReportMetric(median(values), unit)
		b.Logf("%s: from %v to %v", unit, slices.Min(values), slices.Max(values))
	}
}

// BenchmarkRedisWindow fills a window in a cgroup of 64 MiB, and asks all the while. It reports when
// every connection first had a bounded p99 and p99.9, and fails if one lacks either at the end.
func BenchmarkRedisWindow(b *testing.B) {
	h := newHosts(b).cable(b)
	group, sh := newCgroup(b, 64<<20), newShell(b, h.server)
	sh.lifetime = *redisWindow + 4*patience
	redisServer.start(b, h.server)
	startLoad(b, h.client, redisBenchmark(2e9))
	instance := group.attach(sh, edge, "--window", redisWindow.String())
	var reached, bounded [2]float64
	for start := time.Now(); time.Since(start) < *redisWindow+*redisWindow/15; time.Sleep(2 * time.Second) {
		var table struct{ Flows []row }
		sh.decode(&table, "top", "--kind", "response", "-n", strconv.Itoa(redisClients), "-q", "0.99,0.999")
		sh.run("overview")
		for i := range bounded {
			bounded[i] = 0
			for _, row := range table.Flows {
				if row.Quantiles[i].High != nil {
					bounded[i]++
				}
			}
			if bounded[i] == redisClients && reached[i] == 0 {
				reached[i] = time.Since(start).Seconds()
			}
		}
	}
	if bounded != [2]float64{redisClients, redisClients} {
		b.Errorf("of %d connections, %v have a bounded p99 and p99.9", redisClients, bounded)
	}
	sh.run("save", b.TempDir()+"/saved")
	group.report(b, sh, instance)
	b.ReportMetric(reached[0], "s-to-p99")
	b.ReportMetric(reached[1], "s-to-p99.9")
}
