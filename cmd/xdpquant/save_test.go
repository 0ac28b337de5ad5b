package main

import (
	"os"
	"testing"

	"xdpquant/internal/capture/capturetest"
)

func TestSavedRecordsMerge(t *testing.T) {
	inFile(t, "key,latency_ms,bytes\na,1,5\na,3,5\nb,2,5\n")
	for _, line := range []string{"--save one", "--save two --epsilon 0.05", "--save seconds --unit s", "--save sizes --weight bytes"} {
		xdpquant(t, "analyze f "+line).want(t, 0, "KEY", "")
	}
	result := resultOf(t, "top one two")
	if first := result.Flows[0]; result.Total != 6 || result.Unit != "ms" || result.Epsilon != 0.05 || first.Key != "a" || first.Count != 4 || first.Quantiles[1].Value != 3 {
		t.Errorf("%+v", result)
	}
	xdpquant(t, "top one one").want(t, 0, "KEY", "counted twice")
	xdpquant(t, "top one seconds").want(t, 1, "", "the same --unit")
	xdpquant(t, "top one sizes").want(t, 1, "", "the same --weight")
	xdpquant(t, "top one --by host").want(t, 1, "", "no kinds or groupings")
	xdpquant(t, "top f").want(t, 1, "", "f: this is not a snapshot")
	xdpquant(t, "analyze one").want(t, 1, "", "xdpquant top")
	xdpquant(t, "analyze f --save f").want(t, 2, "", "would replace")
	xdpquant(t, "analyze f --save none/file").want(t, 1, "", "cannot save none/file")
}

func TestSavedCaptureHasTheDefaultViews(t *testing.T) {
	inFile(t, string(capturetest.Pcap(t, exchanges(10))))
	xdpquant(t, "analyze f --server-port 8080 --save packets").want(t, 0, "FLOW", "")
	if first := resultOf(t, "top packets --kind response --by service").Flows[0]; first.Key != "tcp 198.51.100.9:8080" || first.Quantiles[0].Value != 25e6 {
		t.Errorf("%+v", first)
	}
	xdpquant(t, "top packets --by host").want(t, 1, "", "only rtt by flow, rtt by service")
	if err := os.WriteFile("rows", []byte("a,1\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	xdpquant(t, "analyze rows --save records").want(t, 0, "KEY", "")
	xdpquant(t, "top packets records").want(t, 1, "", "cannot be merged")
}
