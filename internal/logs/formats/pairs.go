package formats

import (
	"slices"
	"strings"
)

// Lines of named fields, from any producer.
var (
	ltsvLog   = Log{whereMostFit(cutLTSV), describeLTSV}
	logfmtLog = Log{learnLogfmt, describeLogfmt}
)

const howToAddAField = "no field of this log is known as a latency. Name one with --value; or, if there is none, " +
	"have the program log the time that each request took, as in duration_ms"

var pathNames = []string{"route", "path", "uri", "request_uri", "url", "endpoint", "req", "request"}

func cutLTSV(line string, fields *Fields) error {
	if !strings.Contains(line, "\t") {
		return ErrForeign
	}
	for cell := range strings.SplitSeq(strings.TrimRight(line, "\t"), "\t") {
		end := nameLength(cell)
		if end == 0 || !strings.HasPrefix(cell[end:], ":") {
			return ErrForeign
		}
		fields.put(cell[:end], strings.TrimSpace(cell[end+1:]))
	}
	return nil
}

// describeLTSV knows the labels that the format's own page recommends.
func describeLTSV(sample Sample) (Reading, bool) {
	reading := describePairs(sample, "LTSV")
	inSeconds := []string{"reqtime", "request_time", "apptime", "upstream_response_time", "runtime"}
	reading.Units, reading.Guessed = allIn("s", inSeconds...), true
	reading.Units["reqtime_microsec"] = "us"
	if usual := sample.among(slices.Insert(inSeconds, 2, "reqtime_microsec")...); len(usual) > 0 {
		reading.Value = slices.MaxFunc(usual, func(a, b string) int { return len(sample.values(a)) - len(sample.values(b)) })
	}
	return reading, true
}

func learnLogfmt(head []string) Syntax {
	if router := whereAnyFits(cutHerokuRouter)(head); router != nil {
		return router
	}
	return whereMostFit(cutLogfmt)(head)
}

// cutHerokuRouter passes over the application's lines, in which the same names mean other things.
func cutHerokuRouter(line string, fields *Fields) error {
	if !strings.Contains(line, "heroku[router]: at=") {
		return ErrForeign
	}
	return cutLogfmt(line, fields)
}

func cutLogfmt(line string, fields *Fields) error {
	pairs := 0
	for _, w := range appendWords(make([]word, 0, usualWords), line) {
		if w.name != "" {
			fields.put(w.name, strings.TrimSpace(w.text))
			pairs++
		}
	}
	if pairs < 2 {
		return ErrForeign
	}
	return nil
}

func describeLogfmt(sample Sample) (Reading, bool) {
	reading := describePairs(sample, "logfmt")
	// Heroku's router: its errors, such as the timeout H12, have status 503.
	if sample.has("at", "path") && sample.all("service", hasTimeUnit) {
		reading.Value, reading.Facts = "service", []string{"status", "at"}
		reading.Judge = func(facts []string) Outcome {
			if facts[1] == "error" {
				return Failed
			}
			return judgeStatus(facts[0])
		}
	}
	return reading, true
}

// describePairs leaves the latency to the usual names, unless one field alone has values with a unit of time.
func describePairs(sample Sample, name string) Reading {
	reading := Reading{Name: name, Loose: true, Lack: howToAddAField, Bytes: sample.first("bytes", "size")}
	if path := pathField(sample); path != "" {
		// Status 0 may be gRPC's or a program's success.
		reading.Key, reading.Paths, reading.Facts = []string{path}, true, []string{sample.first("status", "status_code")}
		reading.Judge = func(facts []string) Outcome {
			if facts[0] == "0" {
				return Answered
			}
			return judgeStatus(facts[0])
		}
	}
	timed := slices.DeleteFunc(slices.Clone(sample.Names), func(name string) bool { return !sample.all(name, hasTimeUnit) })
	isRival := func(name string) bool { return !slices.Contains(timed, name) && namesWholeRequest(name) }
	if len(timed) == 1 && !slices.ContainsFunc(sample.Names, isRival) && !strings.Contains(timed[0], "timeout") && !strings.HasSuffix(timed[0], "interval") {
		reading.Value = timed[0]
	}
	return reading
}

// namesWholeRequest allows a unit at the end, as in duration_ms.
func namesWholeRequest(name string) bool {
	for _, unit := range []string{"ns", "us", "ms", "s", "sec", "seconds"} {
		name = strings.TrimSuffix(name, "_"+unit)
	}
	return name == "took" || name == "request_duration" || slices.Contains(wholeRequestNames, name)
}

// pathField passes over a better name that only a few lines have, such as those of a start.
func pathField(sample Sample) (best string) {
	most := 0
	for _, name := range sample.among(pathNames...) {
		if count := len(sample.values(name)); best == "" || count > 2*most {
			best, most = name, count
		}
	}
	return best
}
