package formats

import (
	"net/http"
	"strconv"
	"strings"
)

// splitRequest takes a request line apart. What clients send in place of one has no method.
func splitRequest(line string) (method, target string) {
	method, target, found := strings.Cut(line, " ")
	if !found || method == "" || strings.ContainsFunc(method, func(char rune) bool { return (char < 'A' || char > 'Z') && char != '_' && char != '-' }) || method == "-" {
		return "", ""
	}
	if end := strings.LastIndex(target, " HTTP/"); end >= 0 {
		target = target[:end]
	}
	return method, strings.TrimSpace(target)
}

func putRequest(fields *Fields, line string) {
	method, target := splitRequest(line)
	fields.put("request", line)
	fields.put("method", method)
	fields.put("path", target)
}

// Target returns the URL of a request line, and any other text as it is.
func Target(text string) string {
	if method, target := splitRequest(text); method != "" && strings.Contains(text, " HTTP/") {
		return target
	}
	return text
}

// pathOf drops a URL's scheme and host.
func pathOf(url string) (host, path string) {
	_, rest, found := strings.Cut(url, "://")
	if !found || strings.HasPrefix(url, "/") {
		return "", url
	}
	if end := strings.IndexAny(rest, "/?"); end >= 0 && rest[end] == '/' {
		return rest[:end], rest[end:]
	}
	return rest, "/"
}

func isStatus(text string) bool { return len(text) == 3 && isWhole(text) && text[0] <= '5' }

// isUsualStatus tells most sizes of three digits from a status.
func isUsualStatus(text string) bool {
	code, _ := strconv.Atoi(text)
	return isStatus(text) && (http.StatusText(code) != "" || !judgeStatus(text).IsAnswer())
}

// judgeStatus knows the codes that a server or proxy logs in place of an answer.
func judgeStatus(status string) Outcome {
	switch status {
	// nginx's, AWS's and CloudFront's for a client that has left.
	case "499", "460", "000", "0":
		return GaveUp
	// nginx has closed in silence, or a gateway got nothing from the server behind it.
	case "444", "502", "504":
		return Failed
	}
	return judgeAnswer(status)
}

// judgeAnswer is for a request that is known to have got one.
func judgeAnswer(status string) Outcome {
	switch {
	case !isStatus(status):
		return Answered
	case status[0] == '5':
		return ServerError
	}
	return Success
}

func byStatus(facts []string) Outcome { return judgeStatus(facts[0]) }

// byPathAndStatus also leaves out what was no request, such as a TLS hello on a plain port.
func byPathAndStatus(facts []string) Outcome {
	if facts[0] == "" {
		return NoRequest
	}
	return judgeStatus(facts[1])
}
