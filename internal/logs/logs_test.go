package logs

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"xdpquant/internal/flow"
)

// describe gives each record as its key and its latency in milliseconds, or 0 if the unit is unknown.
func describe(got result) string {
	var parts []string
	for _, r := range got.records {
		value := strconv.FormatFloat(roundOff(r.Value*map[string]float64{"ns": 1e-6, "us": 1e-3, "ms": 1, "s": 1e3}[got.Unit()]), 'g', -1, 64)
		switch {
		case r.Outcome == flow.Refused:
			value = "refused"
		case r.Value == flow.Never:
			value = "never"
		case r.Outcome == flow.Unanswered:
			value = ">" + value
		}
		parts = append(parts, r.Key+" "+value)
	}
	return strings.Join(parts, ", ")
}

func linesOf(each ...string) string { return strings.Join(each, "\n") + "\n" }

func common(request string, status int, rest string) string {
	return fmt.Sprintf(`192.0.2.1 - - [01/Mar/2026:10:00:00 +0000] "%s" %d 900 %s`, request, status, rest)
}

func combined(path string, status int, rest string) string {
	return common("GET "+path+" HTTP/1.1", status, `"-" "Kit/1.0 (a \"b\" 0.999)" `+rest)
}

func haproxy(rest string) string {
	return "Mar  1 10:00:00 lb haproxy[9]: 192.0.2.1:40000 [01/Mar/2026:10:00:00.100] web app/s1 " + rest
}

func alb(timers, statuses, path, rest string) string {
	return fmt.Sprintf(`https 2026-03-01T10:01:00.000000Z app/lb/1 192.0.2.1:4000 198.51.100.1:80 %s %s 120 900 "GET https://shop.example:443%s HTTP/1.1" "Kit" - - %s`,
		timers, statuses, path, rest)
}

const (
	envoyTail  = ` "-" "Kit" "id" "shop.example" "198.51.100.1:80"`
	zeekHead   = "#separator \\x09\n#fields\tts\tuid\tid.resp_h\tid.resp_p\t"
	caddyEntry = `{"msg":"handled request","request":{"method":"GET","host":"shop.example","uri":"%s","headers":{"A":["b"]}},"duration":%v,"size":9,"status":%d}`
	k6Point    = `{"metric":"%s","type":"Point","data":{"time":"2026-03-01T10:00:00Z","value":%v,"tags":{"name":"%s","url":"/other","status":"%d"}}}`
)

// logs are written after each producer's own documentation.
var logs = []struct {
	name, text string
	options    Options
	// want is the records, or with a leading "!" a part of the error. said is a part of the notes.
	want, said string
}{
	{name: "nginx", want: "/a 117, /b >1000, /c never, /d >60000", said: "access log, as of nginx or Apache. Key: path. Latency: extra1, in s.", text: linesOf(
		combined("/a?x=1", 200, "0.117"), combined("/b", 499, "1.000"), combined("/c", 502, "0.000"), combined("/d", 504, "60.000"))},
	{name: "nginx among other lines", want: "/a 117", said: "other messages: 1. The first is line 1.", text: linesOf(
		`2026/03/01 10:00:00 [error] 7#7: *1 connect() failed, client: 192.0.2.1, request: "GET /x HTTP/1.1", host: "shop.example"`,
		combined("/a", 200, "0.117"), common(`\x16\x03\x01`, 400, `"-" "-" 0.000`), common("-", 408, `"-" "-" 0.000`))},
	{name: "nginx, the upstream's time first", want: "/a 170, /b 2", text: linesOf(
		combined("/a", 200, "0.080, 0.080 0.170 1772359200.123"), combined("/b", 200, "- 0.002 1772359200.456"))},
	{name: "nginx, named fields", options: Options{ValueColumn: "urt"}, want: "/a 160", said: "no latency: 1", text: linesOf(
		combined("/a", 200, `rt=0.170 urt="0.080, 0.080"`), combined("/b", 200, `rt=0.002 urt="-"`))},
	{name: "nginx, named fields with commas", want: "/a 170", text: combined("/a", 200, "rt=0.170, urt=0.080")},
	{name: "ingress-nginx", want: "/a 170, /b 5", text: linesOf(
		combined("/a", 200, "82 0.170 [shop-80] [] 198.51.100.1:80, 198.51.100.2:80 0, 9 0.080, 0.080 502, 200 ab12"),
		combined("/b", 200, "82 0.005 [shop-80] [] 198.51.100.1:80 9 0.004 200 cd34"))},
	{name: "the status first", want: "/a 117, /b never", text: linesOf(
		`shop.example 192.0.2.1 [2026-03-01T10:00:00+00:00] 200 "GET /a HTTP/2.0" 142 "0.117"`,
		`shop.example 192.0.2.1 [2026-03-01T10:00:00+00:00] 502 "GET /b HTTP/2.0" 309 "0.001"`)},
	{name: "an agent without quotes", want: "/a 1, /b 2, /c 3", text: linesOf(
		common("GET /a HTTP/1.1", 200, "Kit 2 0.001"), common("GET /b HTTP/1.1", 200, "Kit 0.002"), common("GET /c HTTP/1.1", 200, "Kit 2 or so 0.003"))},
	{name: "a time that was added on the way", want: "/c 5", said: "no latency: 2", text: linesOf(combined("/a", 200, ""), combined("/b", 200, ""), combined("/c", 200, "0.005"))},
	{name: "a line that is cut short", want: "!line 2: the entry is cut short", text: linesOf(combined("/a", 200, "0.117"), common("GET /b HTTP/1.1", 200, `"-" "Ki`))},
	{name: "results in another unit", options: Options{Unit: "ms"}, want: "/a 117", text: combined("/a", 200, "0.117")},
	{name: "a key of two fields", options: Options{KeyColumns: []string{"path", "method"}, FoldIDs: true}, want: "/a/{id} GET 117", text: combined("/a/7?b", 200, "0.117")},
	{name: "an endless path", want: "/" + strings.Repeat("a", maxKeyBytes-4) + "... 1", text: combined("/"+strings.Repeat("a", 3000), 414, "0.001")},
	{name: "labels with a colon or in quotes", want: "/a 117", said: "Latency: rt", text: combined("/a", 200, `urt:0.100 "rt=0.117"`)},
	{name: "two times that are nearly equal", want: "/a 101, /b 50", text: linesOf(combined("/a", 200, "0.100 0.101"), combined("/b", 200, "0.050 0.050"))},
	{name: "two fields with a comma between", want: "!may be several fields", text: linesOf(combined("/a", 200, "0.101, 0.100"), combined("/b", 200, "0.050, 0.050"))},
	{name: "a number before the request", want: "!--value lead1 --unit us", text: `192.0.2.1 - - [01/Mar/2026:10:00:00 +0000] 117000 "GET /a HTTP/1.1" 200 900`},
	{name: "two columns or one", want: "12 0, 13 0", said: "add --decimal comma", text: "12,5\n13,7\n"},
	{name: "decimal commas", options: Options{Decimal: "comma", Unit: "ms"}, want: "all 12.5, all 13.7", text: "12,5\n13,7\n"},
	{name: "no time", want: "!add $request_time", text: combined("/a", 200, `"192.0.2.7"`)},
	{name: "two unrelated times", want: `!extra1 (such as "0.100") or extra2 (such as "0.900"): add --value`, text: linesOf(combined("/a", 200, "0.100 0.900"), combined("/b", 200, "0.900 0.100"))},
	{name: "Apache", want: "/a 117, /b 0.35", said: "taken for Apache's %D", text: linesOf(combined("/a", 200, "117000"), combined("/b", 200, "350"))},
	{name: "Apache, both times", want: "/a 2117, /b 3.5", text: linesOf(combined("/a", 200, "2 2117000"), combined("/b", 200, "0 3500"))},
	{name: "Apache, both between stars", want: "/a 2117", text: combined("/a", 200, "**2/2117000**")},
	{name: "milliseconds or not", want: "!--value extra1 --unit us", text: linesOf(combined("/a", 200, "117"), combined("/b", 200, "6"))},
	{name: "milliseconds", options: Options{ValueColumn: "extra1", Unit: "ms"}, want: "/a 117, /b 6", text: linesOf(combined("/a", 200, "117"), combined("/b", 200, "6"))},
	{name: "a unit of its own word", want: "/a 117, /b 2117", text: linesOf(combined("/a", 200, "117 ms"), combined("/b", 200, "2117 ms"))},
	{name: "Spring's Tomcat", want: "/a 117", text: `[01/Mar/2026:10:00:00 +0000] 192.0.2.1 "GET /a HTTP/1.1" 200 (117 ms)`},
	{name: "a size is no time", want: "!If none is a time", text: strings.Repeat(linesOf(combined("/a", 200, "1211"), combined("/b", 200, "640")), 4)},
	{name: "cells by number", options: Options{KeyColumns: []string{"1"}, ValueColumn: "11", Unit: "s"}, want: "192.0.2.1 117", text: common("GET /a HTTP/1.1", 200, `"-" "Kit" 0.117`)},
	{name: "Traefik's text", want: "/a 12", text: combined("/a", 200, `500 "shop@docker" "http://198.51.100.1" 12ms`)},
	{name: "in Docker", want: "/a 117", said: "Docker", text: `{"log":` + strconv.Quote(combined("/a", 200, "0.117")+"\n") + `,"stream":"stdout"}`},
	{name: "HAProxy", want: "/a 117, /b >2001, /c never, /d 0, /e >3, /f 50", said: "not requests: 1", text: linesOf(
		"Mar  1 10:00:00 lb haproxy[9]: Proxy web started.",
		haproxy(`0/0/1/116/117 200 900 - - ---- 1/1/0/0/0 0/0 {Kit 1.0|} {} "GET /a?x HTTP/1.1"`),
		haproxy(`0/0/0/-1/2001 504 198 - - sH-- 1/1/0/0/0 0/0 "GET /b HTTP/1.1"`),
		haproxy(`0/-1/-1/-1/0 503 217 - - SC-- 1/1/0/0/0 0/0 "GET /c HTTP/1.1"`),
		haproxy(`0/-1/-1/-1/0 302 90 - - LR-- 1/1/0/0/0 0/0 "GET /d HTTP/1.1"`),
		haproxy(`0/0/0/-1/3 -1 0 - - CH-- 1/1/0/0/0 0/0 "GET /e HTTP/1.1"`),
		haproxy(`0/0/0/49/+50 200 +90 - - ---- 1/1/0/0/0 0/0 "GET /f`),
		haproxy(`-1/-1/-1/-1/9 400 0 - - CR-- 1/1/0/0/0 0/0 "<BADREQ>"`))},
	{name: "HAProxy's HTTP/2", want: "/a 117", text: haproxy(`0/0/1/116/117 200 900 - - ---- 1/1/0/0/0 0/0 "GET https://shop.example/a?x HTTP/2.0"`)},
	{name: "HAProxy's TCP", want: "app/s1 5007, app/s1 never", said: "how long a connection lasted", text: linesOf(
		haproxy("0/0/5007 212 -- 0/0/0/0/3 0/0"), haproxy("0/-1/1 0 SC 0/0/0/0/3 0/0"))},
	{name: "HAProxy's CLF", want: "/a >2003", text: common("GET /a HTTP/1.1", 504, `"" "" 53036 413 "web" "app" "s1" 0 0 0 -1 2003 sH-- 2 2 1 1 0 0 0 "" ""`)},
	{name: "IIS, restarted with other fields", want: "/a 117, /b >900, /c 6", text: linesOf("#Software: Example", "#Fields: date cs-uri-stem sc-status sc-win32-status time-taken",
		"2026-03-01 /a 200 0 117", "2026-03-01 /b 200 64 900", "#Fields: time-taken cs(User-Agent) cs-uri-stem", `6 "Kit 1.0" /c`)},
	{name: "W3C, a short line", want: "!line 3: the header has 3 fields", text: linesOf("#Fields: cs-uri-stem time-taken sc-bytes", "/a 5 900", "/a 900")},
	{name: "W3C, no time", want: "!select the field time-taken", text: linesOf("#Fields: cs-uri-stem sc-status", "/a 200")},
	{name: "CloudFront", want: "/a 113, /b >30000", text: linesOf("#Version: 1.0", "#Fields: date cs-uri-stem sc-status time-taken", "2026-03-01\t/a\t200\t0.113", "2026-03-01\t/b\t000\t30.000")},
	{name: "CloudFront without its header", want: "/a 113", text: strings.ReplaceAll("2026-03-01 10:00:00 AAA1 703 192.0.2.1 GET d1.cloudfront.net /a 200 - Kit - - Hit id shop.example https 62 0.113 -", " ", "\t")},
	{name: "ALB", want: "/a 6, /b never, /c >60000", said: "no latency: 1", text: linesOf(
		alb("0.001 0.006 0.000", "502 502", "/a?x=1", ""), alb("-1 -1 -1", "503 -", "/b", ""),
		alb("0.001 -1 -1", "504 -", "/c", `arn "Root=1" "-" "-" 0 2026-03-01T10:00:00.000000Z "forward"`), alb("-1 -1 -1", "301 -", "/d", ""))},
	{name: "classic ELB", want: "198.51.100.1:80 1.048", text: `2026-03-01T10:00:00.945958Z lb 192.0.2.1:2817 198.51.100.1:80 0.000073 0.001048 0.000057 - - 82 305 "- - - " "-" - -`},
	{name: "NLB", want: "198.51.100.1:443 2, 198.51.100.1:443 never", text: linesOf(
		"tls 2.0 2026-03-01T10:00:00 net/lb/1 g3 192.0.2.1:5 198.51.100.1:443 5 2 98 246 -", "tls 2.0 2026-03-01T10:00:00 net/lb/1 g3 192.0.2.1:5 198.51.100.1:443 5 - 98 0 -")},
	{name: "Envoy and Istio", want: "/a 226, /b never, /c >900, /d 7, 198.51.100.1:80 40", text: linesOf(
		`[2026-03-01T10:00:00.310Z] "POST /a?x HTTP/2" 204 - 154 0 226 100`+envoyTail,
		`[2026-03-01T10:00:00.310Z] "GET /b HTTP/1.1" 503 UF,URX upstream_reset{connection failure} - "TLS error: 1 2 3" 0 91 0 -`+envoyTail+" outbound|80||shop",
		`[2026-03-01T10:00:00.310Z] "GET /c HTTP/1.1" 0 DC 0 0 900 -`+envoyTail,
		`[2026-03-01T10:00:00.310Z] "GET /d HTTP/1.1" 503 - via_upstream - "-" 0 19 7 6`+envoyTail,
		`[2026-03-01T10:00:00.310Z] "- - -" 0 - - - "-" 5 9 40 -`+envoyTail)},
	{name: "Envoy's JSON in a container", want: "/a 11", text: `2026-03-01T10:00:00Z stdout F {"duration":11,"method":"GET","path":"/a?x","response_code":200,"response_flags":"-"}`},
	{name: "Envoy's JSON without a method", want: "/a >900", text: `{"duration":900,"path":"/a","response_code":0,"response_flags":"DC"}`},
	{name: "any JSON in a container", want: "/a 11", text: `shop-1  | {"duration_ms":11,"path":"/a"}`},
	{name: "Caddy", want: "/a 117, /b >1000, /c 0.002", said: "not requests: 2", text: linesOf(`{"msg":"serving"}`, fmt.Sprintf(caddyEntry, "/a?x", 0.117, 200),
		`{"msg":"EOF","request":{"method":"GET","uri":"/b"},"duration":1,"status":502}`, fmt.Sprintf(caddyEntry, "/b", 1, 0), fmt.Sprintf(caddyEntry, "/c", 2e-6, 0))},
	{name: "Caddy in nanoseconds", want: "/a 117", text: fmt.Sprintf(caddyEntry, "/a", 117000000, 200)},
	{name: "Caddy's console", want: "/a 117", text: "2026/03/01 10:00:00.000\tINFO\thttp.log.access\thandled request\t" + fmt.Sprintf(caddyEntry, "/a", 0.117, 200)},
	{name: "Caddy, as its fields were named", options: Options{KeyColumns: []string{"request.uri"}}, want: "/a?x 117", text: fmt.Sprintf(caddyEntry, "/a?x", 0.117, 200)},
	{name: "Traefik", want: "/a 0.357313, /b >2000", text: linesOf(`{"DownstreamStatus":200,"Duration":357313,"RequestCount":190,"RequestPath":"/a?x","ServiceName":"s"}`,
		`{"DownstreamStatus":499,"Duration":2000000000,"RequestPath":"/b"}`)},
	{name: "nginx's JSON keeps its keys", want: "/a?x 117, /b >1000", text: linesOf(
		`{"request_uri":"/a?x","status":"200","body_bytes_sent":"9","request_time":"0.117"}`, `{"request_uri":"/b","status":"499","request_time":"1.000"}`)},
	{name: "nginx's JSON with spaces", want: "/a 117", text: `{ "uri": "/a", "remote_addr": "192.0.2.1", "body_bytes_sent": 9, "request_time": 0.117 }`},
	{name: "spaced JSON in a container", want: "/a 11", text: `shop-1  | { "duration_ms": 11, "path": "/a" }`},
	{name: "nginx's JSON, response_status", want: "/a >1000", text: `{"request_uri":"/a","body_bytes_sent":0,"response_status":499,"request_time":1.000}`},
	{name: "Heroku", want: "/a 117, /b >30000", text: linesOf(
		`2026-03-01T10:00:00 heroku[router]: at=info method=GET path="/a?x=1" host=shop.example connect=1ms service=117ms status=200 bytes=900`, "2026-03-01T10:00:00 app[web.1]: Started",
		`2026-03-01T10:00:00 heroku[router]: at=error code=H12 desc="Request timeout" method=GET path="/b" connect=1ms service=30000ms status=503`)},
	{name: "Heroku, beside an application's logfmt", want: "/a 117", said: "other messages: 1", text: linesOf(
		`2026-03-01T10:00:00 heroku[router]: at=info path="/a" connect=1ms service=117ms status=200`, "2026-03-01T10:00:00 app[web.1]: at=error service=shop")},
	{name: "logfmt", want: "/a 1500, /b 0.25", said: "no latency: 1", text: linesOf(`level=info msg="took=9s so far" path=/a took=1.5s count=7`, "level=info msg=idle", "path=/b took=250µs")},
	{name: "logfmt, another field with a unit", want: "/a 12", text: "path=/a duration_ms=12 ttl=30s"},
	{name: "logfmt, a route in one line", want: "/a 1, /a 1, /a 1", text: "msg=added route=/a\n" + strings.Repeat("path=/a took=1ms\n", 3)},
	{name: "logfmt, no time", want: "!have the program log", text: "level=info path=/a status=200"},
	{name: "LTSV", want: "/a 117", text: "host:192.0.2.1\treq:GET /a?x HTTP/1.1\tstatus:200\tapptime:0.100\treqtime:0.117"},
	{name: "Zeek's conn.log", want: "http 117, 8443 never, 81 refused", said: "no latency: 1", text: zeekHead + "proto\tservice\tduration\tconn_state\n" + strings.ReplaceAll(linesOf(
		"1 C 198.51.100.1 80 tcp http 0.117000 SF", "1 C 198.51.100.1 8443 tcp - - S0", "1 C 198.51.100.1 81 tcp - 0.000100 REJ", "1 C 198.51.100.1 514 udp syslog - S0", "#close 2026"), " ", "\t")},
	{name: "Zeek's dns.log", want: "198.51.100.1 20, 198.51.100.2 never", text: zeekHead + "trans_id\trtt\tquery\trcode\n" + strings.ReplaceAll(linesOf(
		"1 C 198.51.100.1 53 7 0.020000 a.example 0", "1 C 198.51.100.2 53 8 - a.example -", "1 C 198.51.100.1 53 9 - b.example 3", "1 C 224.0.0.251 5353 0 - c.local -"), " ", "\t")},
	{name: "Zeek's JSON", want: "http 117, 8443 never", text: linesOf(`{"ts":1,"uid":"C","id.resp_p":80,"proto":"tcp","service":"http","duration":0.117,"conn_state":"SF"}`,
		`{"ts":1,"uid":"C","id.resp_p":8443,"proto":"tcp","conn_state":"S0"}`)},
	{name: "a user's id is not Zeek's", want: "/a 5", said: "Read as JSON Lines", text: `{"ts":1,"uid":7,"path":"/a","duration_ms":5}`},
	{name: "Zeek's http.log", want: "!conn.log has duration", text: zeekHead + "uri\n1\tC\t198.51.100.1\t80\t/a\n"},
	{name: "JMeter", want: "home 117, cart >5000, cart 9", text: linesOf("timeStamp,elapsed,label,responseCode,responseMessage,success,URL,Latency",
		"1,117,home,200,OK,true,http://shop.example/,58", `1,5000,cart,Non HTTP response code: java.net.SocketTimeoutException,"Read,`, `timed out",false,null,0`, "1,9,cart,500,,false,null,9")},
	{name: "JMeter's names in another's table", options: Options{Unit: "s"}, want: "a 500", text: linesOf("timestamp,elapsed,label,success", "1,0.5,a,true")},
	{name: "k6's JSON", want: "/a 117, /b >60000", said: `Only where metric is "http_req_duration"`, text: linesOf(`{"type":"Metric","data":{"name":"http_req_duration"},"metric":"http_req_duration"}`,
		fmt.Sprintf(k6Point, "http_reqs", 1, "/a", 200), fmt.Sprintf(k6Point, "http_req_duration", 117, "/a?x", 200), fmt.Sprintf(k6Point, "http_req_duration", 60000, "/b", 0))},
	{name: "k6, another metric", options: Options{Where: []string{"metric=http_req_waiting"}}, want: "/a 90", text: linesOf(
		fmt.Sprintf(k6Point, "http_req_waiting", 90, "/a", 200), fmt.Sprintf(k6Point, "http_req_duration", 117, "/a", 200))},
	{name: "k6, by metric", options: Options{KeyColumns: []string{"metric"}}, want: "http_req_waiting 0, http_req_duration 0", said: "unknown unit", text: linesOf(
		fmt.Sprintf(k6Point, "http_req_waiting", 90, "/a", 200), fmt.Sprintf(k6Point, "http_req_duration", 117, "/a", 200))},
	{name: "k6's CSV", want: "/a 117.5", text: linesOf("metric_name,timestamp,metric_value,check,method,name,status,url,extra_tags",
		"vus,1,1.000000,,,,,,", "http_reqs,1,1.000000,,GET,/a,200,/a,", "http_req_duration,1,117.500000,,GET,/a,200,/a,", "data_sent,1,90.000000,,,,,,")},
	{name: "psql's wrapped cells", want: `select "a" from t 1.5, commit 60000`, text: linesOf(
		"   query   |    waited", "-----------+---------------", ` select "a"+| 00:00:00.0015`, " from t    | ", " commit    | 00:01:00", "(2 rows)")},
	{name: "psql's single column", want: "all 5.5", said: `column 1 "ms", in ms`, text: linesOf(" ms", "-----", " 5.5", "(1 row)")},
	{name: "hey", want: "all 117", text: linesOf("response-time,DNS+dialup,DNS,Request-write,Response-delay,Response-read,status-code,offset", "0.1170,0.0000,0.0000,0.0001,0.1064,0.0001,200,0.0000")},
}

func TestLogs(t *testing.T) {
	for _, log := range logs {
		for form, text := range map[string]string{"plain": log.text, "from Windows": "\ufeff" + strings.ReplaceAll(log.text, "\n", "\r\n")} {
			got, err := readText(text, log.options)
			if part, isError := strings.CutPrefix(log.want, "!"); isError {
				if err == nil || !strings.Contains(err.Error(), part) {
					t.Errorf("%s, %s: %s, and the error %v; want %q", log.name, form, describe(got), err, part)
				}
			} else if err != nil || describe(got) != log.want || !strings.Contains(got.notes, log.said) {
				t.Errorf("%s, %s: %s, %v; want %s\n%s", log.name, form, describe(got), err, log.want, got.notes)
			}
		}
	}
}
