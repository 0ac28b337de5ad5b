package main

import (
	"encoding/json"
	"regexp"
	"testing"

	"xdpquant/internal/query"
	"xdpquant/internal/report"
)

func TestSizesAreReadAsContainerRuntimesReadThem(t *testing.T) {
	for text, want := range map[string]float64{"128MiB": 128 << 20, "128Mi": 128 << 20, "128m": 128 << 20, "134 MB": 134e6, "1.5GiB": 3 << 29, "99": 99} {
		if got, err := parseSize(text); got != want || err != nil {
			t.Errorf("%s is %v (%v), want %v", text, got, err, want)
		}
	}
}

// memoryOf returns the status and the standard error of an instance.
func memoryOf(t *testing.T, flags string) (status query.Status, said string) {
	t.Helper()
	_, done := startAttach(t.Context(), t, "attach eth0 "+flags)
	if err := json.Unmarshal([]byte(xdpquant(t, "status --format json").stdout), &status); err != nil {
		t.Fatal(err)
	}
	xdpquant(t, "detach")
	return status, (<-done).stderr
}

func TestOnlyAccuracyKindsAndGroupingsRaiseTheLimit(t *testing.T) {
	useOwnSocket(t)
	for flags, note := range map[string]string{
		"": "", "--sample 1": "", "--budget 1000000": "", "--window 0": "", "--window 24h": "", "--metrics 127.0.0.1:0": "",
		"--kind rtt,response,network,rtt-ts":        "",
		"--metrics 127.0.0.1:0 --metrics-keys 1000": "Metrics have room for",
	} {
		status, said := memoryOf(t, flags)
		noted := regexp.MustCompile(`.*memory.*`).FindString(said)
		if status.MemoryLimitBytes != 128<<20 || status.SummaryMaxBytes >= status.MemoryLimitBytes || (noted == "") != (note == "") || !regexp.MustCompile(note).MatchString(noted) {
			t.Errorf("%q: a limit of %d, of which %d for the summaries; it said %q", flags, status.MemoryLimitBytes, status.SummaryMaxBytes, noted)
		}
	}
	for _, flags := range []string{"--epsilon 0.002", "--theta 0.002", "--by flow,service,host,subnet"} {
		status, said := memoryOf(t, flags)
		limit := report.Mebibytes(float64(status.MemoryLimitBytes))
		if status.MemoryLimitBytes <= 128<<20 || regexp.MustCompile(`.*memory.*`).FindString(said) != "The memory limit is raised to "+limit+", which these summaries need." {
			t.Errorf("%q: a limit of %s; it said %q", flags, limit, said)
		}
		xdpquant(t, "attach eth0 --memory 128MiB "+flags).want(t, exitUsage, "", "need "+limit+" of memory, but --memory is 128MiB")
		if _, said := memoryOf(t, flags+" --memory "+limit); regexp.MustCompile(`memory`).MatchString(said) {
			t.Errorf("%q with the size that was named: %s", flags, said)
		}
	}
}

func TestTheExportedKeysGiveWayBeforeASmallLimitIsRefused(t *testing.T) {
	useOwnSocket(t)
	if _, said := memoryOf(t, "--memory 64MiB --sample 1 --metrics 127.0.0.1:0"); !regexp.MustCompile(`Metrics have room for [234]\d `).MatchString(said) {
		t.Errorf("it said %q", said)
	}
}

func TestASmallLimitRunsAndNamesWhatTheBoundNeeds(t *testing.T) {
	useOwnSocket(t)
	status, said := memoryOf(t, "--memory 64MiB")
	needed := regexp.MustCompile(`bound needs (\d+MiB) on the worst loads`).FindStringSubmatch(said)
	if status.MemoryLimitBytes != 64<<20 || needed == nil {
		t.Fatalf("a limit of %d; it said %q", status.MemoryLimitBytes, said)
	}
	if _, said := memoryOf(t, "--memory "+needed[1]); regexp.MustCompile(`bound needs`).MatchString(said) {
		t.Errorf("with %s: %s", needed[1], said)
	}
}
