package logs

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// Each file has plain rows, and rare ones that change how later rows read, or that span lines.
var mixtures = []struct {
	header, plain string
	rare          []string
}{
	{"key,latency,remark\n", "k%d,%d,\n", []string{
		"a,1.5,\n", "a,2ms,\n", "a,slow,\n", "\n", "a,3,\"two\nb,4,lines\"\n", "a,5,\"stray\n", "total,6,\n", "key,latency,remark\n",
		"caf\xe9,7,\n", "a,8,\r\n", "a,9,\r", "a,-1,\n", "a,-2,\n", "\ufeffa,1,\n", "a,\"1,5\",\n", "# remark\n", "a\n",
	}},
	{" key | ms\n-----+---\n", " k%d | %d\n", []string{" a  +| 1\n b   |\n", "(7 rows)\n", " key | ms\n-----+---\n"}},
	{"", `{"key":"k%d","latency":%d}` + "\n", []string{`{"key":"a","latency":1,"weight":2}` + "\n", "{\n", "// remark\n", `{"key":"a","latency":0.5}` + "\n"}},
	{"#Fields: cs-uri-stem time-taken sc-status\n", "/k%d %d 200\n", []string{
		"#Fields: cs-uri-stem sc-status time-taken\n", "#Fields: cs-uri-stem time-taken sc-status\n", "/a - 200\n", "/a 0 502\n", "/a\n",
	}},
}

func TestGuessesChangeNothing(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 120 {
		mixture := mixtures[trial%len(mixtures)]
		text, oneIn := []string{mixture.header}, 5+random.IntN(400)
		for row := range 3 * headLines {
			if text = append(text, fmt.Sprintf(mixture.plain, random.IntN(9), random.IntN(2000))); row > headLines && random.IntN(oneIn) == 0 {
				text = append(text, mixture.rare[random.IntN(len(mixture.rare))])
			}
		}
		options := Options{SkipBad: trial%7 != 0}
		if trial%5 != 0 {
			options.Unit = "ms"
		}
		read := func(blockBytes, workers int) (result, string) {
			got, err := readWith(func(r *Reader) { r.blockBytes, r.workers = blockBytes, workers }, options, strings.NewReader(strings.Join(text, "")))
			return got, fmt.Sprint(got.notes, got.tally, got.Weighted(), got.Unit(), err)
		}
		want, wantSaid := read(1<<20, 0)
		got, said := read(1+random.IntN(600), 3)
		if len(want.records) < headLines || !slices.Equal(got.records, want.records) || said != wantSaid {
			t.Fatalf("trial %d: %d records, and %s\nwant %d, and %s", trial, len(got.records), said, len(want.records), wantSaid)
		}
	}
}
