package formats

import (
	"slices"
	"strings"
)

var zeekLog = Log{learnZeek, zeek}

const zeekHeader = "#fields\t"

func learnZeek(head []string) Syntax {
	for _, line := range head {
		if names, found := strings.CutPrefix(line, zeekHeader); found && strings.HasPrefix(names, "ts\t") || found && strings.HasPrefix(head[0], "#separator") {
			return zeekSyntax(strings.Split(names, "\t"))
		}
	}
	return nil
}

func zeekSyntax(names []string) Syntax {
	return func(line string, fields *Fields) error {
		if listed, found := strings.CutPrefix(line, zeekHeader); found && !slices.Equal(strings.Split(listed, "\t"), names) {
			return Redefinition{zeekSyntax(strings.Split(listed, "\t"))}
		} else if strings.HasPrefix(line, "#") {
			return ErrComment
		}
		return putCells(fields, strings.Split(line, "\t"), names)
	}
}

// zeek serves its JSON too, which leaves out the fields that are unset.
func zeek(sample Sample) (Reading, bool) {
	reading := Reading{
		Name: "a log of Zeek", Key: []string{"id.resp_h"}, Value: sample.first("duration", "rtt"), Units: allIn("s", "duration", "rtt"),
		Lack: "this log of Zeek has no latency in it. Its conn.log has duration, and its dns.log has rtt; " +
			"for the time that requests take, analyze the capture with --kind response",
	}
	switch {
	case sample.has("conn_state"):
		reading.Name, reading.Key, reading.Bytes = "Zeek's conn.log", []string{"service", "id.resp_p"}, "resp_bytes"
		reading.Facts, reading.Judge = []string{"conn_state", "proto"}, judgeConnection
		reading.Remark = "A duration is how long a connection lasted, idle time included."
	case sample.has("trans_id", "query"):
		reading.Name, reading.Facts, reading.Judge = "Zeek's dns.log", []string{"rtt", "rcode", "id.resp_p"}, judgeQuery
		reading.Remark = "Zeek times only the answers that hold a record."
	}
	return reading, sample.has("ts") && len(sample.among("id.orig_h", "id.resp_h", "id.resp_p", "fuid")) > 0
}

// judgeConnection leaves UDP alone, which may have no answer by design.
func judgeConnection(facts []string) Outcome {
	switch state := facts[0]; {
	case state == "REJ":
		return Refused
	case facts[1] == "tcp" && (state == "S0" || state == "RSTOS0" || state == "SH"):
		return Failed
	}
	return Answered
}

// judgeQuery expects an answer only on port 53. Zeek also logs mDNS, LLMNR and NetBIOS here.
func judgeQuery(facts []string) Outcome {
	const serverFailure = "2"
	switch code := facts[1]; {
	case code == serverFailure:
		return ServerError
	case !IsUnset(code):
		return Success
	case IsUnset(facts[0]) && facts[2] == "53":
		return Failed
	}
	return Answered
}
