package main

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"xdpquant/internal/capture/capturetest"
	"xdpquant/internal/capture/pcapfile"
	"xdpquant/internal/diff"
	"xdpquant/internal/flow"
	"xdpquant/internal/overview"
	"xdpquant/internal/query"
	"xdpquant/internal/wiretest"
)

// visits saves 200 connections in 4 s. Each asks, and then has the steps.
func visits(t *testing.T, name string, steps func(visit int) []wiretest.Step) {
	var frames []pcapfile.Frame
	for visit := range 200 {
		key := wiretest.Key(flow.TCP, fmt.Sprint("192.0.2.1:", 40000+visit), "192.0.2.9:80")
		for _, step := range append([]wiretest.Step{
			{Segment: wiretest.Segment{Flags: wiretest.SYN}},
			{At: time.Millisecond, Reply: true, Segment: wiretest.Segment{Ack: 1, Flags: wiretest.SYN | wiretest.ACK}},
			{At: 1500 * time.Microsecond, Segment: wiretest.Segment{Seq: 1, Ack: 1, Flags: wiretest.ACK | wiretest.PSH, Payload: 50, Start: []byte("GET / HTTP/1.1")}},
		}, steps(visit)...) {
			frames = append(frames, capturetest.Ethernet(time.Duration(visit)*20*time.Millisecond+step.At, step.Frame(key, false)))
		}
	}
	saveCapture(t, name, frames)
}

// saveCapture writes NAME.pcap and NAME.xq.
func saveCapture(t *testing.T, name string, frames []pcapfile.Frame) {
	slices.SortStableFunc(frames, func(a, b pcapfile.Frame) int { return cmp.Compare(a.Time, b.Time) })
	if err := os.WriteFile(name+".pcap", capturetest.Pcap(t, frames), 0o600); err != nil {
		t.Fatal(err)
	}
	xdpquant(t, fmt.Sprintf("analyze %[1]s.pcap --save %[1]s.xq", name)).want(t, exitSuccess, "FLOW", "")
}

func answering(after time.Duration, start string) func(int) []wiretest.Step {
	return func(int) []wiretest.Step {
		return []wiretest.Step{{At: after, Reply: true, Segment: wiretest.Segment{Seq: 1, Ack: 51, Flags: wiretest.ACK | wiretest.PSH, Payload: 100, Start: []byte(start)}}}
	}
}

func TestATotalOutageIsNotFaster(t *testing.T) {
	t.Chdir(t.TempDir())
	visits(t, "well", answering(50*time.Millisecond, "HTTP/1.1 200 OK"))
	visits(t, "broken", answering(2*time.Millisecond, "HTTP/1.1 500 Internal Server Error"))
	visits(t, "opaque", answering(2*time.Millisecond, "?"))
	xdpquant(t, "diff well.xq broken.xq --fail").want(t, exitRegression, "failing", "")
	xdpquant(t, "diff broken.xq well.xq --kind response --format csv").want(t, exitSuccess, ",200,0,\n", "")
	xdpquant(t, "samples --all --kind response broken.pcap").want(t, exitSuccess, ",answered,error,\n", "")
	xdpquant(t, "overview well.xq broken.xq").want(t, exitSuccess, "errors: 50.0% of answers", "")
	xdpquant(t, "overview opaque.xq").want(t, exitSuccess, " 0%? ", "? server errors unknown")
	xdpquant(t, "diff broken.xq opaque.xq").want(t, exitSuccess, "? the share that failed went from 100% to 0%, but one side's errors are unknown", "")
}

func TestConnectIsInADiffOnlyForItsFinding(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, late := range map[string]time.Duration{"quick": 100 * time.Microsecond, "less-quick": 900 * time.Microsecond, "slow": time.Second} {
		var frames []pcapfile.Frame
		for i := range 200 {
			key, at := wiretest.Key(flow.TCP, fmt.Sprint("192.0.2.1:", 40000+i), "192.0.2.9:80"), time.Duration(i)*2*time.Second
			frames = append(frames, capturetest.Ethernet(at, wiretest.TCP(key, wiretest.Segment{Flags: wiretest.SYN})),
				capturetest.Ethernet(at+late, wiretest.TCP(key.Reverse(), wiretest.Segment{Ack: 1, Flags: wiretest.SYN | wiretest.ACK})))
		}
		saveCapture(t, name, frames)
	}
	for command, want := range map[string]bool{"quick.xq less-quick.xq": false, "quick.xq less-quick.xq --kind connect": true, "quick.xq slow.xq": true} {
		isConnect := func(row diff.Row) bool { return row.Kind == flow.Connect.String() && row.Change == diff.Slower }
		if rows := answerOf[diff.Diff](t, "diff "+command).Rows; slices.ContainsFunc(rows, isConnect) != want {
			t.Errorf("%s: %+v", command, rows)
		}
	}
}

func TestALogsErrorsKeepTheirLatency(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, codes := range map[string][]int{"well": {200, 404}, "broken": {200, 500, 503, 504}} {
		var log strings.Builder
		for i := range 400 {
			fmt.Fprintf(&log, "192.0.2.1 - - [01/Mar/2026:10:00:00 +0000] \"GET / HTTP/1.1\" %d 900 0.117\n", codes[i%len(codes)])
		}
		if err := os.WriteFile(name, []byte(log.String()), 0o600); err != nil {
			t.Fatal(err)
		}
		want := map[string]float64{"broken": 200}[name]
		for _, command := range []string{"analyze " + name + " --save " + name + ".xq", "top " + name + ".xq"} {
			if row := answerOf[query.Result](t, command).Flows[0]; row.Errors == nil || *row.Errors != want || *row.Unanswered != want/2 || row.Quantiles[0].Value != 0.117 {
				t.Errorf("%s: %+v", command, row)
			}
		}
	}
	xdpquant(t, "diff well.xq broken.xq --fail").want(t, exitRegression, "failing", "")
	inFile(t, "key,latency\na,1\n")
	if row := answerOf[query.Result](t, "analyze f").Flows[0]; row.Errors != nil {
		t.Errorf("with no status, there are %g errors", *row.Errors)
	}
}

func TestWhatWaitsAtTheEndTravelsInASnapshot(t *testing.T) {
	t.Chdir(t.TempDir())
	well := answering(5*time.Millisecond, "HTTP/1.1 200 OK")
	visits(t, "well", well)
	// Of the requests that hang, 51 have waited over 2 s when the last is sent.
	visits(t, "frozen", func(visit int) []wiretest.Step {
		if visit < 49 {
			return well(visit)
		}
		return []wiretest.Step{{At: 2 * time.Millisecond, Reply: true, Segment: wiretest.Segment{Seq: 1, Ack: 51, Flags: wiretest.ACK}}}
	})
	for command, want := range map[string]float64{"analyze --overview frozen.pcap": 51, "overview frozen.xq": 51, "overview frozen.xq well.xq": 51, "overview well.xq": 0} {
		if row := answerOf[overview.Overview](t, command).Rows[0]; row.Waiting == nil || *row.Waiting != want {
			t.Errorf("%s: %+v, want %g waiting", command, *row.Waiting, want)
		}
	}
}

func TestASymptomTravelsInASnapshotAndFailsADiff(t *testing.T) {
	t.Chdir(t.TempDir())
	head := answering(5*time.Millisecond, "HTTP/1.1 200 OK")
	visits(t, "well", head)
	visits(t, "nagle", func(visit int) []wiretest.Step {
		return append(head(visit), wiretest.Step{At: 46 * time.Millisecond, Segment: wiretest.Segment{Seq: 51, Ack: 101, Flags: wiretest.ACK}},
			wiretest.Step{At: 49 * time.Millisecond, Reply: true, Segment: wiretest.Segment{Seq: 101, Ack: 51, Flags: wiretest.ACK | wiretest.PSH, Payload: 10}})
	})
	xdpquant(t, "overview nagle.xq well.xq").want(t, exitSuccess, "nagle: the rest of 50.0% of answers waits 44.0ms", "")
	xdpquant(t, "top nagle.xq --kind response --by service --format csv").want(t, exitSuccess, ",0,0,nagle>clients=200\n", "")
	xdpquant(t, "samples --all nagle.pcap").want(t, exitSuccess, ",noted,nagle,clients\n", "")
	xdpquant(t, "diff well.xq nagle.xq --kind response --fail").want(t, exitRegression, "! nagle is new", "")
	xdpquant(t, "diff nagle.xq well.xq --kind response --fail").want(t, exitSuccess, "nagle is gone", "")
}
