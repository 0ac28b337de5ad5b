package main

import (
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"xdpquant/internal/capture/capturetest"
	"xdpquant/internal/query"
)

// figures gives each row's key, count, unanswered, p50 and p99, in milliseconds.
func figures(result query.Result) string {
	var rows []string
	for _, row := range result.Flows {
		text := fmt.Sprint(row.Key, " ", row.Count, " ", *row.Unanswered)
		for _, q := range row.Quantiles {
			switch value := math.Round(q.Value * map[string]float64{"us": 1e-3, "ms": 1, "s": 1e3}[result.Unit]); {
			case q.Empty:
				text += " -"
			case q.AtLeast:
				text += fmt.Sprint(" >", value)
			default:
				text += fmt.Sprint(" ", value)
			}
		}
		rows = append(rows, text)
	}
	return strings.Join(rows, ", ")
}

func TestLogsOfManyProducers(t *testing.T) {
	t.Chdir(capturetest.Case(t, "records"))
	const usual = "/cart 75 0 28 249, /home 66 0 41 479, /search 59 0 31 257"
	want := map[string]string{
		"jmeter.jtl":            strings.ReplaceAll(usual, "/", ""),
		"zeek-conn.log":         strings.NewReplacer("/cart", "ssl", "/home", "http", "/search", "dns").Replace(usual),
		"alb.log":               "/cart 75 9 32 >249, /home 66 8 46 >479, /search 59 3 33 >257",
		"k6.jsonl -n 1":         "/cart 28 0 29 141",
		"hey.csv":               "all 200 0 32 257",
		"one-column.txt":        "all 200 0 32 257",
		"json-padded-key.jsonl": "cart 2 0 1 2",
		"tshark-sparse.tsv --key 1 --value 2 --skip-bad --unit s": "198.51.100.9 2 0 20 30",
	}
	for _, line := range []string{
		"w3c-taken-mid.log", "hash-header.txt", "w3c-iis.log", "nginx-combined.log", "nginx-rt.log", "apache-D.log", "haproxy.log", "logfmt.log",
		"psql.txt", "nginx.jsonl", "nested-count.jsonl", "query-strings.csv --query-strings drop", "key-status-latency.txt --value 3 --key 1 --unit s",
	} {
		want[line] = usual
	}
	for line, want := range want {
		if got := figures(resultOf(t, "analyze -q 0.5,0.99 "+line)); got != want {
			t.Errorf("%s: %s, want %s", line, got, want)
		}
	}
	if retried := resultOf(t, "analyze nginx.jsonl --value upstream_response_time"); retried.Total != 192 || retried.LeftOut != 8 {
		t.Errorf("%g requests have an upstream time, and %d none; want 192 and 8", retried.Total, retried.LeftOut)
	}
	xdpquant(t, "analyze nginx.jsonl --weight bytes").want(t, 0, "/cart", "Rows of zero bytes")
	xdpquant(t, "analyze short-row.csv").want(t, 1, "", "line 3")
	xdpquant(t, "analyze key-status-latency.txt").want(t, 1, "", "--value 3")
	xdpquant(t, "analyze thousands-points.tsv").want(t, 1, "", "--decimal")
}

func TestFailuresInALogAreNeverTheFastest(t *testing.T) {
	entry := func(path string, status int, seconds string) string {
		return fmt.Sprintf("192.0.2.1 - - [01/Mar/2026:10:00:00 +0000] \"GET %s HTTP/1.1\" %d 9 %s\n", path, status, seconds)
	}
	inFile(t, entry("/half", 200, "0.100")+entry("/half", 200, "0.200")+entry("/half", 200, "0.300")+strings.Repeat(entry("/half", 502, "0.000"), 2)+
		strings.Repeat(entry("/dead", 502, "0.001"), 3)+entry("/hangs", 504, "60.000")+"Reloading\n")
	const want = "/half 5 2 300 >300, /dead 3 3 - -, /hangs 1 1 >60000 >60000"
	result := resultOf(t, "analyze f -q 0.5,0.99 --save s.xq")
	if got := figures(result); got != want || result.LeftOut != 1 || *result.Flows[0].Min != 0.1 {
		t.Errorf("%s, with %d left out; want %s", got, result.LeftOut, want)
	}
	if got := figures(resultOf(t, "top s.xq -q 0.5,0.99")); got != want {
		t.Errorf("from a snapshot: %s, want %s", got, want)
	}
	for _, format := range []string{"table", "csv", "json"} {
		if got := xdpquant(t, "analyze f --format "+format); strings.Contains(got.stdout, "e+") || strings.Contains(got.stdout, strings.Repeat("0", 30)) {
			t.Errorf("the stand-in for no answer shows:\n%s", got.stdout)
		}
	}
}

func TestRotatedLogsAreOne(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, content := range map[string]string{"log": "", "log.1": "key,latency_ms\na,10\n", "log.2": "latency_s,key\n0.03,a\n0.02,a\n", "bad": "a,1ms\na,slow\n"} {
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, line := range []string{"log log.1 log.2", "log.2 log log.1"} {
		if got := figures(resultOf(t, "analyze -q 0.5,0.99 "+line)); got != "a 3 0 20 30" {
			t.Errorf("%s: %s", line, got)
		}
	}
	xdpquant(t, "analyze log.1 bad").want(t, 1, "", "bad: line 2")
	xdpquant(t, "analyze log.1 ./log.1").want(t, 2, "", "named twice")
	xdpquant(t, "analyze log").want(t, 1, "", "it is empty")
}
