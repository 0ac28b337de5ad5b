package formats

import (
	"slices"
	"strconv"
	"strings"
)

// The JSON of web servers. They write their other messages to the same stream.

func caddy(sample Sample) (Reading, bool) {
	unit := "s"
	if sample.all("duration", func(text string) bool { return isWhole(text) && len(text) > 3 }) {
		unit = "ns"
	}
	return Reading{
		Name: "Caddy's access log", Key: []string{"request.uri"}, Paths: true, Value: sample.first("duration", "latency"), Bytes: "size",
		Units: allIn(unit, "duration", "latency"), Guessed: true, // Its duration_format can be set.
		Facts: []string{"size", "status", "duration"}, Judge: judgeCaddy,
	}, sample.has("request.uri", "request.method", "status", "size")
}

// judgeCaddy passes over the error message that repeats a failed request, which has no size. Status 0 says
// that no handler wrote anything: at once if none was there, and later if the client left.
func judgeCaddy(facts []string) Outcome {
	const atOnce = 0.005
	switch seconds, _ := strconv.ParseFloat(facts[2], 64); {
	case facts[0] == Absent:
		return NoRequest
	case facts[1] == "0" && seconds < atOnce:
		return Answered
	}
	return judgeStatus(facts[1])
}

func traefik(sample Sample) (Reading, bool) {
	return Reading{
		Name: "Traefik's access log", Key: []string{"requestpath", "routername", "servicename"}, Paths: true, Value: "duration", Bytes: "downstreamcontentsize",
		Units: allIn("ns", "duration", "originduration", "overhead"), Facts: []string{"downstreamstatus"}, Judge: byStatus,
	}, sample.has("duration", "downstreamstatus")
}

// nginxObjects is a log_format whose fields are named after nginx's variables.
func nginxObjects(sample Sample) (Reading, bool) {
	timers := sample.among("request_time", "upstream_response_time", "upstream_header_time", "upstream_connect_time")
	// A number in JSON loses its last zeros on the way through a log shipper.
	hasFraction := func(name string) bool {
		return slices.ContainsFunc(sample.values(name), func(value string) bool { return strings.Contains(value, ".") })
	}
	variables := sample.among("remote_addr", "request_uri", "body_bytes_sent", "http_user_agent", "time_local", "time_iso8601", "upstream_addr", "upstream_response_time")
	return Reading{
		Name: "nginx's JSON", Key: sample.among("request_uri", "uri", "path", "request"), Paths: true, Value: sample.first(timers...),
		Bytes: sample.first("body_bytes_sent", "bytes_sent"), Units: allIn("s", timers...), Guessed: true, Yields: true,
		Facts: []string{sample.first("status", "response_status")}, Judge: byStatus, Lack: howToLogTime,
	}, len(variables) >= 2 && (len(timers) == 0 || slices.ContainsFunc(timers, hasFraction))
}
