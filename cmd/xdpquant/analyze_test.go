package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"unicode"

	"xdpquant/internal/query"
)

// inFile moves to a fresh folder in which "f" has the content.
func inFile(t *testing.T, content string) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("f", []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

func resultOf(t *testing.T, line string) (result query.Result) {
	t.Helper()
	got := xdpquant(t, line+" --format json")
	if err := json.Unmarshal([]byte(got.stdout), &result); err != nil || got.code != 0 {
		t.Fatalf("%s: %v, %+v", line, err, got)
	}
	return result
}

func TestAnalyzeKeepsTheBoundWithEachMethod(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var text strings.Builder
	var heavy []float64
	text.WriteString("path,latency_ms\n")
	for i := range 40_000 {
		key, value := fmt.Sprint("/light/", random.IntN(5000)), random.ExpFloat64()
		if i%2 == 0 {
			key, heavy = "/heavy", append(heavy, value)
		}
		fmt.Fprintf(&text, "%s,%v\n", key, value)
	}
	slices.Sort(heavy)
	inFile(t, text.String())

	const epsilon = 0.05
	for _, method := range []string{"", "--algorithm quasi", "--algorithm square", "--algorithm exact", "--sketch gk", "--sketch random", "--sketch kll", "--sample 0.25"} {
		result := resultOf(t, fmt.Sprint("analyze f --theta 0.2 --epsilon ", epsilon, " ", method))
		first := result.Flows[0]
		if first.Key != "/heavy" || !first.Heavy || math.Abs(first.Share-0.5) > epsilon || result.Total != 40_000 || result.Unit != "ms" {
			t.Fatalf("%s: %+v", method, result)
		}
		for _, quantile := range first.Quantiles {
			rank, _ := slices.BinarySearch(heavy, quantile.Value)
			if off := math.Abs(float64(rank)/float64(len(heavy)) - quantile.Q); off > epsilon {
				t.Errorf("%s: q %v is off by %v", method, quantile.Q, off)
			}
		}
	}
}

func TestAnalyzeByBytes(t *testing.T) {
	inFile(t, "key,latency,bytes\nmany,1,10\nmany,1,10\nbig,5,100\nbig,9,900\nmany,1,10\n")
	if first := resultOf(t, "analyze f").Flows[0]; first.Key != "many" || first.Count != 3 {
		t.Errorf("by records: %+v", first)
	}
	result := resultOf(t, "analyze f --weight bytes")
	if first := result.Flows[0]; result.Weight != "bytes" || first.Key != "big" || first.Count != 1000 || first.Quantiles[0].Value != 9 {
		t.Errorf("by bytes: %+v", result)
	}
}

func TestAnalyzeReportsTheConvergenceTime(t *testing.T) {
	inFile(t, strings.Repeat("a,1\n", 1000))
	xdpquant(t, "analyze f --sample 0.1").want(t, 0, "KEY", "convergence time")
	loose, tight := resultOf(t, "analyze f --sample 0.1 --alpha 0.5").Filter, resultOf(t, "analyze f --sample 0.1").Filter
	if tight.Converged || tight.Offered != 1000 || tight.Convergence < 10*loose.Convergence {
		t.Errorf("alpha 0.5: %+v; alpha 0.9: %+v", loose, tight)
	}
}

func TestAnalyzeWarnsOfALargeSketch(t *testing.T) {
	inFile(t, "a,1\n")
	xdpquant(t, "analyze f --sketch random").want(t, 0, "KEY", "On a very large file these summaries can need")
}

func TestAnalyzeBadInput(t *testing.T) {
	inFile(t, "key,latency\na,1\nb,NaN\n")
	xdpquant(t, "analyze f").want(t, 1, "", "f: line 3: the latency \"NaN\" is not a number")
	xdpquant(t, "analyze f --skip-bad --format json").want(t, 0, `"skipped": 1`, "Bad rows skipped: 1.")
	xdpquant(t, "analyze none").want(t, 1, "", "none: ")
	for _, wrong := range []string{"", "f f", "f --algorithm best", "f --alpha 0", "f --sample 2", "f --unit days", "f --algorithm square --sketch gk", "f --epsilon 1e-9"} {
		xdpquant(t, "analyze "+wrong).want(t, 2, "", "--help")
	}
}

func TestKeysStayText(t *testing.T) {
	keys := []string{"\x1b[2J\a", "a\u009b31m\x7f\u202e", "=cmd()", "+1", "@a", "-x", "two\nlines"}
	var text strings.Builder
	writer := csv.NewWriter(&text)
	_ = writer.Write([]string{"key", "latency"})
	for _, key := range keys {
		_ = writer.Write([]string{key, "1"})
	}
	writer.Flush()
	inFile(t, text.String()+"k,\x1b[2J\n")

	for _, format := range []string{"table", "csv", "json"} {
		got := xdpquant(t, "analyze f --skip-bad --format "+format)
		if got.code != 0 || strings.ContainsFunc(got.stdout+got.stderr, func(char rune) bool { return char != '\n' && !unicode.IsGraphic(char) }) {
			t.Errorf("%s: %#v", format, got)
		}
	}
	for line := range strings.Lines(xdpquant(t, "analyze f --skip-bad --format csv").stdout) {
		if strings.IndexAny(strings.TrimPrefix(line, `"`), "=+-@") == 0 {
			t.Errorf("a formula: %s", line)
		}
	}
	var listed []string
	for _, flow := range resultOf(t, "analyze f --skip-bad").Flows {
		listed = append(listed, flow.Key)
	}
	if !slices.Equal(listed, keys) {
		t.Errorf("JSON keys %q, want %q as written", listed, keys)
	}
}
