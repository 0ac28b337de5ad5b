package formats

import (
	"slices"
	"strconv"
	"strings"
	"time"
)

// loadBalancerLog is the access log of AWS's application, classic and network load balancers.
var loadBalancerLog = Log{whereAnyFits(cutLoadBalancer), describeLoadBalancer}

var (
	// An application load balancer puts the type of the request before these.
	balancerFields = strings.Fields("time elb client target request_processing_time target_processing_time response_processing_time " +
		"elb_status_code target_status_code received_bytes sent_bytes request user_agent ssl_cipher ssl_protocol " +
		"target_group_arn trace_id domain_name chosen_cert_arn matched_rule_priority request_creation_time actions_executed")
	networkBalancerFields = strings.Fields("type version time elb listener client target connection_time tls_handshake_time received_bytes sent_bytes")

	balancerTimers  = balancerFields[4:7]
	balancerRequest = slices.Index(balancerFields, "request")
	balancerCreated = slices.Index(balancerFields, "request_creation_time")
)

func cutLoadBalancer(line string, fields *Fields) error {
	words := appendWords(make([]word, 0, usualWords), line)
	if len(words) >= len(networkBalancerFields) && words[0].text == "tls" && startsWithDate(words[2].text) && strings.HasPrefix(words[3].text, "net/") {
		putWords(fields, words, networkBalancerFields)
		return nil
	}
	if len(words) > 1 && startsWithDate(words[1].text) {
		words = words[1:]
	}
	if len(words) <= balancerRequest || !startsWithDate(words[0].text) || words[balancerRequest].opener != '"' || !strings.Contains(words[2].text, ":") ||
		slices.ContainsFunc(words[4:7], func(w word) bool { return !isNumber(w.text) }) {
		return ErrForeign
	}
	putWords(fields, words, balancerFields)
	method, url := splitRequest(words[balancerRequest].text)
	host, path := pathOf(url)
	fields.put("method", method)
	fields.put("host", host)
	fields.put("path", path)
	// Where a timer is -1, only the two times tell how long the client waited.
	if words[5].text == "-1" {
		ended, err := time.Parse(time.RFC3339, words[0].text)
		if began, beganErr := time.Parse(time.RFC3339, wordAt(words, balancerCreated).text); err == nil && beganErr == nil && ended.After(began) {
			fields.put("waited", strconv.FormatFloat(ended.Sub(began).Seconds(), 'f', -1, 64))
		}
	}
	return nil
}

func describeLoadBalancer(sample Sample) (Reading, bool) {
	if sample.has("tls_handshake_time") {
		return Reading{
			Name: "the log of an AWS network load balancer", Key: []string{"target"}, Value: "tls_handshake_time", Bytes: "sent_bytes",
			Units: allIn("ms", "tls_handshake_time", "connection_time"), Facts: []string{"tls_handshake_time"},
			Judge: func(facts []string) Outcome {
				if IsUnset(facts[0]) {
					return Failed
				}
				return Answered
			},
		}, true
	}
	return Reading{
		Name: "the log of an AWS load balancer", Key: []string{"path", "target"}, Paths: true, Value: "target_processing_time", Bytes: "sent_bytes",
		Units: allIn("s", balancerTimers...), Waited: "waited", Facts: []string{"elb_status_code", "target_processing_time", "target_status_code"}, Judge: judgeLoadBalancer,
	}, true
}

// judgeLoadBalancer tells the two meanings of -1: no target answered, or none was asked, as for a redirect.
func judgeLoadBalancer(facts []string) Outcome {
	status, timer, targetStatus := facts[0], facts[1], facts[2]
	switch outcome := judgeStatus(status); {
	case outcome == GaveUp, outcome == Failed && targetStatus != status:
		return outcome
	case timer == "-1" && (status == "-" || strings.HasPrefix(status, "5")):
		return Failed
	}
	return judgeAnswer(status)
}
