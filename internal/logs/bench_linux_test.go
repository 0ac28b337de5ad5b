package logs

import (
	"bufio"
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"xdpquant/internal/benchtest"
)

// writeRows draws keys by Zipf's law. A row is formatted with its key and its latency.
func writeRows(b *testing.B, header, row string, rows int, keys uint64) string {
	path := filepath.Join(b.TempDir(), "rows")
	file, err := os.Create(path)
	if err != nil {
		b.Fatal(err)
	}
	text, random := bufio.NewWriter(file), rand.New(rand.NewPCG(1, 1))
	skewed := rand.NewZipf(random, 1.1, 1, keys-1)
	fmt.Fprint(text, header)
	for range rows {
		fmt.Fprintf(text, row+"\n", skewed.Uint64(), 30*random.ExpFloat64())
	}
	if err := cmp.Or(text.Flush(), file.Sync(), file.Close()); err != nil {
		b.Fatal(err)
	}
	return path
}

// BenchmarkAgainstPeers runs both programs on one file, from start to exit, and ours also on a tenth of it.
func BenchmarkAgainstPeers(b *testing.B) {
	const (
		datamash = `LC_ALL=C exec datamash -t, --header-in --sort -g 1 count 2 perc:50 2 perc:99 2 <"$0"`
		jq       = `exec jq -r '[.path, .latency_ms] | @tsv' "$0"`
		wideJSON = `{"time":"2026-03-01T10:00:00Z","method":"GET","path":"/api/item/%d","status":200,"bytes":900,"latency_ms":%.3f,` +
			`"agent":"Mozilla/5.0 (X11; Linux x86_64)","trace":{"id":"4bf92f3577b34da6","depth":2}}`
	)
	binary := benchtest.Build(b)
	for _, c := range []struct {
		name, header, row string
		rows              int
		keys              uint64
		peer              string
	}{
		{"csv-few", "path,latency_ms\n", "/api/item/%d,%.3f", 10e6, 100, datamash},
		{"csv-many", "path,latency_ms\n", "/api/item/%d,%.3f", 10e6, 100_000, datamash},
		{"json-narrow", "", `{"path":"/api/item/%d","latency_ms":%.3f}`, 3e6, 100_000, jq},
		{"json-wide", "", wideJSON, 3e6, 100_000, jq},
		{"nginx", "", `192.0.2.1 - - [01/Mar/2026:10:00:00 +0000] "GET /api/item/%d HTTP/1.1" 200 900 "-" "Mozilla/5.0 (X11; Linux x86_64)" %.3f`, 3e6, 100_000, ""},
	} {
		b.Run(c.name, func(b *testing.B) {
			path, tenth := writeRows(b, c.header, c.row, c.rows, c.keys), writeRows(b, c.header, c.row, c.rows/10, c.keys)
			for b.Loop() {
				seconds, memory := benchtest.MedianSeconds(b, binary, "analyze", path), benchtest.Megabytes(b, binary, "analyze", path)
				b.ReportMetric(seconds, "s")
				b.ReportMetric(memory, "MB")
				b.ReportMetric(memory/benchtest.Megabytes(b, binary, "analyze", tenth), "memory-at-10x")
				if c.peer != "" {
					b.ReportMetric(benchtest.Seconds(b, "sh", "-c", c.peer, path)/seconds, "times-faster")
				}
			}
		})
	}
}
