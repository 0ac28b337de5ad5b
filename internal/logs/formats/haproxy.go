package formats

import (
	"errors"
	"slices"
	"strings"
)

// haproxyLog is option httplog, httpslog, httplog clf and tcplog.
var haproxyLog = Log{whereAnyFits(cutHAProxy), describeHAProxy}

// The timers are TR/Tw/Tc/Tr/Ta, or under tcplog Tw/Tc/Tt.
var (
	httpTimers = []string{"request_time", "queue_time", "connect_time", "response_time", "total_time"}
	tcpTimers  = []string{"queue_time", "connect_time", "total_time"}
)

func cutHAProxy(line string, fields *Fields) error {
	words := appendWords(make([]word, 0, usualWords), line)
	// The time has milliseconds, and no zone.
	at := slices.IndexFunc(words, func(w word) bool {
		return isLogTime(w) && len(w.text) == len("02/Jan/2006:15:04:05.000") && w.text[2] == '/'
	})
	if at < 1 {
		return cutHAProxyCLF(words, fields)
	}
	timers := strings.Split(wordAt(words, at+3).text, "/")
	if len(timers) != len(httpTimers) && len(timers) != len(tcpTimers) || !strings.Contains(words[at+2].text, "/") ||
		slices.ContainsFunc(timers, func(timer string) bool { return !isNumber(timer) }) {
		return ErrForeign
	}
	names, rest := httpTimers, []string{"status", "bytes", "", "", "state"}
	if len(timers) == len(tcpTimers) {
		names, rest = tcpTimers, []string{"bytes", "state"}
	}
	if len(words) < at+4+len(rest) {
		return errors.New("the entry is cut short")
	}
	backend, _, _ := strings.Cut(words[at+2].text, "/")
	fields.put("client", words[at-1].text[:max(strings.LastIndexByte(words[at-1].text, ':'), 0)])
	fields.put("backend", backend)
	putWords(fields, words[at:], []string{"time", "frontend", "server"})
	for i, timer := range timers {
		fields.put(names[i], timer)
	}
	putWords(fields, words[at+4:], rest)
	// Captured headers may hold anything but a quote. A long request is cut off before its closing one.
	if _, request, found := strings.Cut(line, ` "`); found && len(timers) == len(httpTimers) {
		request, _, _ = strings.Cut(request, `"`)
		putProxiedRequest(fields, request)
	}
	return nil
}

// putProxiedRequest gives both versions of HTTP one path: for HTTP/2 HAProxy logs the whole URL.
func putProxiedRequest(fields *Fields, line string) {
	method, target := splitRequest(line)
	_, path := pathOf(target)
	fields.put("request", line)
	fields.put("method", method)
	fields.put("path", path)
}

var clfAfterRequest = slices.Concat([]string{"status", "bytes", "", "", "", "", "frontend", "backend", "server"}, httpTimers, []string{"state"})

func cutHAProxyCLF(words []word, fields *Fields) error {
	request := findRequest(words)
	after := words[request+1:]
	if request < 0 || len(after) < len(clfAfterRequest) || len(after[len(clfAfterRequest)-1].text) != len("----") ||
		slices.ContainsFunc(after[9:14], func(w word) bool { return !isNumber(w.text) || strings.Contains(w.text, ".") }) {
		return ErrForeign
	}
	putProxiedRequest(fields, words[request].text)
	putWords(fields, after, clfAfterRequest)
	return nil
}

func describeHAProxy(sample Sample) (Reading, bool) {
	reading := Reading{
		Name: "HAProxy's log", Key: []string{"path", "server"}, Paths: true, Value: "total_time", Bytes: "bytes",
		Units: allIn("ms", httpTimers...), Facts: []string{"state", "response_time", "connect_time", "path", "status"}, Judge: judgeHAProxy,
	}
	if len(sample.values("response_time")) < len(sample.Rows) {
		reading.Remark = "For TCP, whose keys are servers, total_time is how long a connection lasted. Try --value connect_time."
	} else if slices.ContainsFunc(sample.values("total_time"), func(timer string) bool { return timer[0] == '+' }) {
		reading.Remark = "Under option logasap, total_time ends with the answer's headers."
	}
	return reading, true
}

// judgeHAProxy reads who ended the session, and in which phase. A timer is -1 if its phase never ended.
func judgeHAProxy(facts []string) Outcome {
	state, response, connect, path := facts[0]+"--", facts[1], facts[2], facts[3]
	who, phase := state[0], state[1]
	switch {
	case path == "", phase == 'R' && who|0x20 == 'c':
		return NoRequest
	case response != "-1" && connect != "-1":
		return judgeAnswer(facts[4])
	// HAProxy has answered itself: a redirect, its cache or statistics, or a denial.
	case who == 'L', who == 'P' && (phase == 'R' || phase == 'T'), who == '-':
		return judgeAnswer(facts[4])
	case who|0x20 == 'c':
		return GaveUp
	}
	return Failed
}
