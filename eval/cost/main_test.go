package main

import (
	"io"
	"strings"
	"testing"
)

func TestResultsBecomePoints(t *testing.T) {
	figure, err := read(strings.NewReader(`goos: linux
BenchmarkCostAgainstP/p=1e-05-2 1 3 egress-added-ns 2 xdp-added-ns
BenchmarkPacket/one-flow-2      1 9 egress-added-ns 9 xdp-added-ns
BenchmarkCostAgainstP/p=1       1 70 egress-added-ns 50.5 xdp-added-ns
`))
	if err != nil {
		t.Fatal(err)
	}
	var numbers strings.Builder
	if err := figure.WriteNumbers(&numbers); err != nil {
		t.Fatal(err)
	}
	const want = "XDP, on arrival 1e-05: 2 1: 50.5 TC, on departure 1e-05: 3 1: 70"
	if got := strings.Join(strings.Fields(numbers.String()), " "); !strings.HasSuffix(got, want) {
		t.Errorf("the points are %q, want %q", got, want)
	}
}

func TestBadResultsAreNamed(t *testing.T) {
	for input, want := range map[string]string{
		"PASS": "no result",
		"BenchmarkCostAgainstP/p=1-2 1 5 xdp-added-ns": "egress-added-ns is missing",
	} {
		if err := run(strings.NewReader(input), io.Discard); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: the error is %v, want %q", input, err, want)
		}
	}
}
