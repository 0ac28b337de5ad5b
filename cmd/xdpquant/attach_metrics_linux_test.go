package main

import (
	"net"
	"testing"
)

func TestBadMetricsFlagsNameTheirRemedy(t *testing.T) {
	useOwnSocket(t)
	for flags, remedy := range map[string]string{
		"--metrics 9464":                          "127.0.0.1:9464",
		"--metrics=":                              "127.0.0.1:9464",
		"--metrics 127.0.0.1:70000":               "127.0.0.1:9464",
		"--metrics 127.0.0.1:0 --by flow":         "add service to --by, or give --metrics-by flow",
		"--metrics 127.0.0.1:0 --metrics-by port": "choose from",
		"--metrics 127.0.0.1:0 --metrics-keys 0":  "from 1 to 1000",
		"--metrics-keys 5":                        "add --metrics",
	} {
		xdpquant(t, "attach eth0 --duration 1s "+flags).want(t, 2, "", remedy)
	}
}

func TestABusyMetricsPortFailsBeforeAnyHook(t *testing.T) {
	useOwnSocket(t)
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	const line = "attach eth0 --duration 1s --metrics "
	fake := newFakeProbe()
	invoke(t.Context(), fake, line+taken.Addr().String()).want(t, 1, "", "a free port")
	if fake.config.Interfaces != nil {
		t.Error("the probe was started")
	}
	xdpquant(t, line+"127.0.0.1:0").want(t, 0, "192.0.2.9:443", "Metrics are at http://127.0.0.1:")
}
