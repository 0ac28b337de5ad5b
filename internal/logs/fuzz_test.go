package logs

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// FuzzReader holds any input to what the summaries and reports rely on, in every format.
func FuzzReader(f *testing.F) {
	for _, text := range savedForms {
		f.Add(text, false)
	}
	for _, log := range logs {
		f.Add(log.text, false)
	}
	f.Fuzz(func(t *testing.T, text string, byBytes bool) {
		got, _, _ := readAll(strings.NewReader(text), Options{SkipBad: true, ByBytes: byBytes, FoldIDs: byBytes})
		for _, r := range got {
			if r.Key == "" || !utf8.ValidString(r.Key) || math.IsNaN(r.Value) || math.IsInf(r.Value, 0) || !(r.Weight > 0 && r.Weight <= maxWeight) {
				t.Fatalf("record %+v", r)
			}
		}
	})
}

// FuzzPlainNumbers holds the quick way to the standard library's.
func FuzzPlainNumbers(f *testing.F) {
	for _, text := range []string{"0", "0.1", "123456789012345", "1234567.8901234", "9007199254740993", "1.", ".5", "1.2.3", "1e3"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got, ok := (&numbers{mark: '.'}).parsePlain(text); ok {
			if want, err := strconv.ParseFloat(text, 64); err != nil || got != want {
				t.Fatalf("%q is %v, want %v, %v", text, got, want, err)
			}
		}
	})
}

// FuzzRoundTrip reads back what the standard library writes.
func FuzzRoundTrip(f *testing.F) {
	f.Add("a \"b\",\nc;d", 1.234, 1e-7)
	f.Fuzz(func(t *testing.T, key string, value, weight float64) {
		want := answered("<"+norm.NFC.String(key)+">", value, weight)
		if !utf8.ValidString(key) || strings.ContainsAny(key, "\r\x00\ufeff") || len(key) > 90 || !norm.NFC.IsNormalString(want.Key) ||
			value == -1 || !(math.Abs(value) < 1e200 && weight > 0 && weight <= maxWeight) {
			t.Skip()
		}
		var table, object strings.Builder
		number := func(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }
		tableErr := csv.NewWriter(&table).WriteAll([][]string{{"key", "value", "weight"}, {want.Key, number(value), number(weight)}})
		if objectErr := json.NewEncoder(&object).Encode(want); tableErr != nil || objectErr != nil {
			t.Fatal(tableErr, objectErr)
		}
		for _, text := range []string{table.String(), object.String()} {
			if got, _, err := readAll(strings.NewReader(text), Options{}); err != nil || len(got) != 1 || got[0] != want {
				t.Fatalf("%q: %+v, %v", text, got, err)
			}
		}
	})
}
