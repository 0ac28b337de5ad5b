package main

import (
	"os"
	"strings"
	"testing"

	"xdpquant/internal/capture/capturetest"
)

func TestSeveralCapturesAreOne(t *testing.T) {
	frames := exchanges(10)
	inFile(t, string(capturetest.Pcap(t, frames)))
	for name, content := range map[string][]byte{
		"a": capturetest.Pcap(t, frames[:13]), "b": capturetest.Pcapng(t, frames[13:]), "empty": nil, "log": []byte("path,ms\n/a,1\n"), "cap": []byte("GMBU\x00\x02"),
	} {
		if err := os.WriteFile(name, content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, command := range []string{"samples --all", "analyze --format json", "analyze --overview"} {
		if got, want := xdpquant(t, command+" empty b a"), xdpquant(t, command+" f"); got != want || want.code != 0 {
			t.Errorf("%s: got %+v, want %+v", command, got, want)
		}
		xdpquant(t, command+" a log").want(t, 1, "", "log: this is not a capture")
		xdpquant(t, command+" cap").want(t, 1, "", "cap: this is a Microsoft Network Monitor capture")
	}
	xdpquant(t, "samples empty").want(t, 1, "", "empty: this is not a capture")
}

func TestCasesOfCopiesOrderAndFiles(t *testing.T) {
	t.Chdir(capturetest.Case(t, "captures"))
	plain := xdpquant(t, "samples --all plain.pcap")
	if rows := strings.Count(plain.stdout, ",rtt,"); rows != 22 {
		t.Fatalf("%d samples in plain.pcap, want 22", rows)
	}
	for _, files := range []string{"span-duplicates.pcap", "rot.pcap rot.pcap1", "rot.pcap1 rot.pcap", "plain.snoop", "plain.pcap.lz4"} {
		if got := xdpquant(t, "samples --all "+files); got != plain {
			t.Errorf("%s: got %+v, want %+v", files, got, plain)
		}
	}
	for command, want := range map[string]struct {
		rows   int
		ending string
	}{
		"any-bridge-sll1.pcapng --kind rtt":     {104, ",answered,,\n"},
		"lan-swapped.pcap --kind rtt":           {200, ",200000,1,50,answered,,\n"},
		"two-interfaces.pcapng --kind response": {50, ",answered,,\n"},
	} {
		got := xdpquant(t, "samples --all "+command)
		if strings.Count(got.stdout, want.ending) != want.rows || strings.Count(got.stdout, "\n") != 1+want.rows || got.stderr != "" {
			t.Errorf("%s: got %+v, want %+v", command, got, want)
		}
	}
}
