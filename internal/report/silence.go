package report

import (
	"fmt"
	"strings"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/stats"
)

// silences say for each kind why no timing may have started, and why none stopped.
var silences = map[string]struct{ unstarted, unanswered string }{
	flow.RTT.String(): {
		"rtt times the TCP data and pings that leave; a host that only receives has none.\nOn a tap or SPAN port, use --mirror.",
		"The peer may be silent, or its replies may arrive on another interface."},
	flow.Network.String(): {
		"network times the handshakes, pings and bulk data that leave.",
		"Only an answer that had no reason to wait counts; the min of --kind rtt is an upper bound."},
	flow.Connect.String(): {
		"connect times the SYNs of new TCP connections; a pool that is open already has none.",
		"The server may be silent, or its replies may use another interface."},
	flow.Response.String(): {
		"response times TCP requests and DNS queries. --server-port names an unusual server.",
		"Data may flow one way only, or the responses may use another interface."},
	flow.RTTTimestamp.String(): {
		"rtt-ts times the ACKs that leave, and needs the TCP timestamp option.",
		"Only a full-sized segment stops it, as in a download."},
	flow.Transit.String(): {
		"transit times the TCP, UDP and pings that arrive.",
		"Only packets that are forwarded stop it: attach the way in and the way out."},
}

func whyNoRecords(status stats.Probe, kind string) []string {
	if status.Counters.Packets == 0 && len(status.Interfaces) == 0 && len(status.Unmatched) > 0 {
		return []string{"No flows: no interface matches " + strings.Join(status.Unmatched, ", ") + " yet."}
	}
	if status.Counters.Packets == 0 {
		return []string{"No flows: no packets were seen on " + interfaceNames(status.Interfaces) + ".", "Check that the traffic uses that interface, or send a ping."}
	}
	lines := []string{"No flows: " + counted(float64(status.Counters.Packets), "packets") + " passed, but none was timed."}
	lines = append(lines, strings.Split(silences[kind].unstarted, "\n")...)
	if stamps := status.Stamps[kind]; stamps > 0 {
		lines = []string{"No flows: " + counted(float64(stamps), "packets") + " started a timing, but no answer has stopped one.", silences[kind].unanswered}
	}
	if len(status.Only)+len(status.Except) > 0 {
		lines = append(lines, "--only or --except may leave the traffic out: 'xdpquant status' shows the lists.")
	}
	if sample := status.Sample[kind]; !status.SampleAuto && sample < 1 {
		lines = append(lines, fmt.Sprintf("--sample is fixed at %s, which can miss light traffic: try --sample auto.", exact(sample)))
	}
	return lines
}

// downloadHint allows for the few round trips that a download's handshake and requests give.
func downloadHint(result query.Result) []string {
	const receivedPerTimed = 10
	timed := result.Total
	if result.Weight == query.Bytes {
		timed = float64(result.Samples)
	}
	if sample := result.Probe.Sample[result.Kind]; result.Earlier && sample > 0 { // the counters go back further than the span
		timed = max(timed, float64(result.Probe.Stamps[result.Kind])/sample)
	}
	if result.Kind != flow.RTT.String() || float64(result.Probe.Counters.BulkReceived) <= receivedPerTimed*timed {
		return nil
	}
	remedy := "attach with --kind rtt-ts"
	if _, measured := result.Probe.Sample[flow.RTTTimestamp.String()]; measured {
		remedy = "ask for --kind rtt-ts"
	}
	return []string{"This host mostly receives, which gives rtt little to time: " + remedy + "."}
}
