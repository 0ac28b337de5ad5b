package formats

import (
	"cmp"
	"slices"
	"strings"
)

// jmeter's Latency is the time to the first byte, and elapsed that of the whole sample.
func jmeter(sample Sample) (Reading, bool) {
	// Its milliseconds are whole, so this is another program's table.
	if slices.ContainsFunc(sample.values("elapsed"), func(text string) bool { return isNumber(text) && strings.Contains(text, ".") }) {
		return Reading{}, false
	}
	return Reading{
		Name: "JMeter's results", Key: []string{"label"}, Value: "elapsed", Bytes: "bytes",
		Units: allIn("ms", "elapsed", "latency", "connect", "idletime"), Facts: []string{"responsecode"}, Judge: judgeJMeter,
		Yields: sample.all("url", func(url string) bool { return url != "null" }),
	}, sample.has("timestamp", "elapsed", "label") && len(sample.among("responsecode", "threadname", "success")) > 0
}

func judgeJMeter(facts []string) Outcome {
	if strings.HasPrefix(facts[0], "Non HTTP response code") { // An exception, such as a timeout.
		return Failed
	}
	return judgeStatus(facts[0])
}

func k6Table(sample Sample) (Reading, bool) {
	return k6(sample, "metric_name", "metric_value", ""), sample.has("metric_name", "timestamp", "metric_value")
}

func k6Objects(sample Sample) (Reading, bool) {
	reading := k6(sample, "metric", "data.value", "data.tags.")
	reading.Only["type"] = "Point"
	return reading, sample.has("metric", "type", "data.value", "data.time")
}

// k6 writes all its metrics to one file.
func k6(sample Sample, metricField, valueField, tags string) Reading {
	metric := "http_req_duration"
	for _, usual := range []string{"iteration_duration", "ws_connecting", "grpc_req_duration", metric} {
		if slices.Contains(sample.values(metricField), usual) {
			metric = usual
		}
	}
	metric = cmp.Or(sample.Chosen[metricField], metric)
	reading := Reading{
		Name: "k6's output", Key: []string{tags + "name", tags + "url", tags + "scenario"}, Paths: true, Value: valueField,
		Only: map[string]string{metricField: metric},
	}
	isHTTPTime := strings.HasPrefix(metric, "http_req_") && metric != "http_req_failed"
	if isHTTPTime || strings.HasSuffix(metric, "_duration") || metric == "ws_connecting" {
		reading.Units = allIn("ms", valueField)
	}
	if isHTTPTime { // In gRPC, status 0 is success.
		reading.Facts, reading.Judge = []string{tags + "status"}, func(facts []string) Outcome {
			if facts[0] == "0" {
				return Failed
			}
			return judgeStatus(facts[0])
		}
	}
	return reading
}

func hey(sample Sample) (Reading, bool) {
	return Reading{
		Name: "hey's output", OneGroup: true, Value: "response-time", Facts: []string{"status-code"}, Judge: byStatus,
		Units:  allIn("s", "response-time", "dns+dialup", "dns", "request-write", "response-delay", "response-read"),
		Remark: "hey leaves the requests that timed out or found no server out of its CSV.",
	}, sample.has("response-time", "dns+dialup", "response-delay")
}
