package formats

import (
	"slices"
	"strings"
)

// envoyLog is Envoy's default format, and Istio's, which has more words between the flags and the sizes.
var envoyLog = Log{whereAnyFits(cutEnvoy), describeEnvoy}

var envoyFields = strings.Fields("bytes_received bytes_sent duration upstream_service_time x_forwarded_for user_agent request_id authority upstream_host upstream_cluster")

func cutEnvoy(line string, fields *Fields) error {
	words := appendWords(make([]word, 0, usualWords), line)
	at := slices.IndexFunc(words, func(w word) bool { return w.opener == '[' && startsWithDate(w.text) })
	flags := wordAt(words, at+3)
	if at < 0 || wordAt(words, at+1).opener != '"' || !isWhole(wordAt(words, at+2).text) || flags.text == "" || flags.opener != 0 || isDigit(flags.text[0]) {
		return ErrForeign
	}
	// The details of a response code may have spaces, so the sizes are known by what follows them.
	for rest := words[at+4:]; len(rest) > 4; rest = rest[1:] {
		if isWhole(rest[0].text) && isWhole(rest[1].text) && isWhole(rest[2].text) && rest[3].opener == 0 && rest[4].opener == '"' {
			putRequest(fields, words[at+1].text)
			putWords(fields, words[at:], []string{"start_time", "", "response_code", "response_flags"})
			putWords(fields, rest, envoyFields)
			return nil
		}
	}
	return ErrForeign
}

func describeEnvoy(Sample) (Reading, bool) {
	return Reading{
		Name: "Envoy's access log", Key: []string{"path", "upstream_host"}, Paths: true, Value: "duration", Bytes: "bytes_sent",
		Units: allIn("ms", "duration", "upstream_service_time", "x-envoy-upstream-service-time"),
		Facts: []string{"response_code", "response_flags", "method", "path"}, Judge: judgeEnvoy,
	}, true
}

// envoyObjects knows the names that Istio and Envoy Gateway give the fields.
func envoyObjects(sample Sample) (Reading, bool) {
	reading, _ := describeEnvoy(sample)
	reading.Key, reading.Yields, reading.Guessed = []string{"path", "x-envoy-origin-path", "upstream_host"}, true, true
	return reading, sample.has("response_code", "response_flags", "duration")
}

// judgeEnvoy has only the flags to go by for TCP, whose code is always 0.
func judgeEnvoy(facts []string) Outcome {
	code, flags, isTCP := facts[0], facts[1], IsUnset(facts[2]) && IsUnset(facts[3])
	if code == "0" || strings.HasPrefix(code, "5") {
		for flag := range strings.SplitSeq(flags, ",") {
			// No healthy host, no connection, overflow, too many retries, timeouts, and resets by the server.
			if slices.Contains([]string{"UH", "UF", "UO", "URX", "UT", "UMSDR", "UC", "UR", "LR", "NC", "DF"}, flag) {
				return Failed
			}
		}
	}
	if code == "0" && !isTCP {
		return GaveUp
	}
	return judgeAnswer(code)
}
