package wiretest

import (
	"slices"
	"strings"
)

// talk is a dialogue in which the server's TCP acknowledges each segment of the client at once.
func talk(parts ...[]turn) (steps []Step) {
	for _, step := range dialogue(slices.Concat(parts...)...) {
		if steps = append(steps, step); !step.Reply && step.Payload > 0 {
			steps = acknowledged(steps)
		}
	}
	return steps
}

func turns(all ...turn) []turn { return all }

// asks is a request at some time, and its answer after a wait.
func asks(at int, request []byte, wait int) []turn {
	return turns(client(at, request), server(at+wait, filler(80)))
}

// promptly is four requests from 3 s on, when the connection is no longer new. fourPrompt describes them.
func promptly(request []byte) []turn {
	return slices.Concat(asks(3000, request, 10), asks(3100, request, 10), asks(3200, request, 10), asks(3300, request, 10))
}

const (
	fourPrompt = "10, 10, 10, 10, "
	timedOut   = "unanswered >30000"
	unjudged   = "ambiguous unjudged"
)

// Messages with no signature, of the sizes that the rules tell apart.
var tiny, leastShort, longestShort, long = filler(11), filler(12), filler(62), filler(63)

var preface = append(text("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"), Frame(4, 0, 0)...)

var login = asks(0, filler(200), 10)

// DueScripts cover where an answer is due, with each threshold from both sides.
var DueScripts = []Script{
	// A protocol says so.
	{Name: "a confirmation is no request", Want: "10",
		Steps: talk(login, turns(server(3000, mqttPUBLISH), client(3001, mqttPUBACK), server(9000, mqttPUBLISH), client(9001, mqttPUBACK)))},
	{Name: "but it answers one, and a server's push does not", Want: "40",
		Steps: talk(turns(client(0, mqttPUBLISH), server(10, mqttPUBLISH), server(40, mqttPUBACK)))},
	{Name: "a blocking pop is no latency", Want: "10",
		Steps: talk(asks(0, redisBRPOP, 2000), asks(2000, redisGET, 10), turns(client(2010, redisBRPOP)))},
	{Name: "and hides no stall", Want: "2000, 2000, 2000, " + timedOut,
		Steps: talk(asks(3000, redisBRPOP, 2000), asks(5000, redisGET, 2000), asks(7000, redisGET, 2000), asks(9000, redisGET, 2000), turns(client(11_000, redisGET)))},
	{Name: "a worker that leaves", Want: "10",
		Steps: talk(login, turns(client(10, redisBRPOP), client(5000), server(5010)))},
	{Name: "a worker that gives up on a frozen server", Want: "10, " + timedOut,
		Steps: talk(login, turns(client(10, redisBRPOP), client(5000)))},
	{Name: "a publish may get no answer", Want: "10, " + unjudged,
		Steps: talk(login, turns(client(10, amqpPublish)))},
	{Name: "unless it usually does", Want: fourPrompt + timedOut,
		Steps: talk(promptly(amqpPublish), turns(client(4000, amqpPublish)))},
	{Name: "what may get none is prompt below 250 ms", Want: "249",
		Steps: talk(asks(0, amqpPublish, 249))},
	{Name: "and unjudged from there on", Want: "250 unjudged",
		Steps: talk(asks(0, amqpPublish, 250))},
	{Name: "a publish's body comes late", Want: "20",
		Steps: talk(turns(client(0, amqpPublish)), asks(30, amqpBody, 20))},
	{Name: "data without a signature is of its service's protocol", Want: "10, " + unjudged,
		Steps: talk(asks(0, text("AMQP\x00\x00\x09\x01"), 10), turns(client(10, long)))},
	{Name: "but a signature that ciphertext often has names none", Want: "10, " + timedOut,
		Steps: talk(login, turns(client(10, padded("32c801 0001 61", 1400)), client(10, long)))},
	{Name: "requests in one millisecond are a batch", Want: "10",
		Steps: talk(turns(client(0, redisGET)), asks(0, redisGET, 10))},
	{Name: "but a request that begins after a full-sized segment is another", Want: "10 overlapped, 10",
		Steps: talk(turns(client(0, redisGET, filler(1400))), asks(0, redisGET, 10))},

	// Only timing speaks.
	{Name: "a first request is due an answer, however short", Want: timedOut,
		Steps: talk(turns(client(1999, tiny)))},
	{Name: "a long message is due one later too", Want: "10, " + timedOut,
		Steps: talk(login, turns(client(3000, long)))},
	{Name: "a short one may be a confirmation", Want: "10, " + unjudged,
		Steps: talk(login, turns(client(3000, longestShort)))},
	{Name: "but not the short end of a long one", Want: "10, " + timedOut,
		Steps: talk(login, turns(client(3000, long), client(3000, tiny)))},
	{Name: "though several short ones at once may be", Want: "10, " + unjudged,
		Steps: talk(login, turns(client(3000, longestShort), client(3000, longestShort)))},
	{Name: "a short one is slow only from a second on", Want: "10, 999",
		Steps: talk(login, asks(3000, longestShort, 999))},
	{Name: "and then unjudged", Want: "10, 1000 unjudged",
		Steps: talk(login, asks(3000, longestShort, 1000))},
	{Name: "unless one of its size was answered promptly", Want: "10, " + timedOut,
		Steps: talk(asks(0, longestShort, 10), turns(client(3000, longestShort)))},
	{Name: "or its connection usually is", Want: fourPrompt + "5000, 5000, " + timedOut,
		Steps: talk(promptly(long), asks(3310, leastShort, 5000), asks(8310, leastShort, 5000), turns(client(13_310, leastShort)))},
	{Name: "a pong among prompt requests", Want: fourPrompt + "5000 unjudged, " + unjudged,
		Steps: talk(promptly(long), asks(4000, tiny, 5000), turns(client(9000, tiny)))},
	{Name: "a request as short as a pong", Want: fourPrompt + "5000",
		Steps: talk(promptly(tiny), asks(4000, tiny, 5000))},
	{Name: "a tiny message that is answered as quickly as any", Want: "10, 30, " + timedOut,
		Steps: talk(login, asks(3000, tiny, 30), turns(client(4000, tiny)))},
	{Name: "and one that only the next event follows", Want: "10, 31, " + unjudged,
		Steps: talk(login, asks(3000, tiny, 31), turns(client(4000, tiny)))},
	{Name: "a poller does little but wait", Want: "2000 unjudged, 2000 unjudged, 300 unjudged, " + unjudged,
		Steps: talk(asks(0, long, 2000), asks(2000, long, 2000), asks(4000, long, 300), turns(client(4300, long)))},
	{Name: "one slow request is no poll", Want: "2000, 10",
		Steps: talk(asks(0, long, 2000), asks(2000, long, 10))},
	{Name: "nor are those with pauses between them", Want: "2000, 2000, 2000",
		Steps: talk(asks(0, long, 2000), asks(2501, long, 2000), asks(5002, long, 2000))},
	{Name: "a prompt service that stalls is not polled", Want: "10, 2000, 2000, 2000",
		Steps: talk(login, asks(11, long, 2000), asks(2011, long, 2000), asks(4011, long, 2000))},
	{Name: "a server that talks unasked", Want: "10, 100 push, 600 unjudged",
		Steps: talk(login, turns(server(260, long)), asks(260, leastShort, 100), asks(360, leastShort, 600))},
	{Name: "and one that sends its body a little later", Want: "10, 100, 600",
		Steps: talk(login, turns(server(259, long)), asks(260, leastShort, 100), asks(360, leastShort, 600))},
	{Name: "where it does, no silence is judged", Want: fourPrompt + unjudged,
		Steps: talk(promptly(long), turns(server(4000, long), client(5000, long)))},
	{Name: "but a client that gives up is", Want: fourPrompt + timedOut,
		Steps: talk(promptly(long), turns(server(4000, long), client(5000, long), client(6000)))},
	{Name: "unless the server closes in turn", Want: fourPrompt + unjudged,
		Steps: talk(promptly(long), turns(server(4000, long), client(5000, long), client(6000), server(6010)))},
	{Name: "a client that takes its time asks", Want: "10, 10 push, 10 push, 10, 600",
		Steps: talk(login, turns(server(260, long)), asks(300, leastShort, 10), asks(400, leastShort, 10), asks(500, leastShort, 10), asks(600, leastShort, 600))},
	{Name: "a client that goes on was not waiting", Want: "10, " + unjudged + ", 10",
		Steps: talk(login, turns(client(3000, tiny)), asks(3250, long, 10))},
	{Name: "unless it goes on at once", Want: "10, 259 overlapped unjudged, 10",
		Steps: talk(login, turns(client(3000, tiny)), asks(3249, long, 10))},
	{Name: "a silence that the client did not mind", Want: "10, " + timedOut + ", 10, " + unjudged,
		Steps: talk(login, turns(client(10, long)), asks(31_000, long, 10), turns(client(32_000, long)))},
	{Name: "a goodbye to which the server closes", Want: "10",
		Steps: talk(login, turns(client(3000, longestShort), server(3999)))},
	{Name: "a request to which it does", Want: "10, unanswered >5",
		Steps: talk(login, turns(client(3000, long), server(3005)))},

	// TLS.
	{Name: "a reply of two bytes", Want: "30, 40",
		Steps: secured(client(3000, sealed(80)), server(3030, sealed(2)), client(3100, sealed(80)), server(3140, sealed(2)), server(3141, sealed(2)), server(3141))},
	{Name: "an alert in its place", Want: "unanswered >31",
		Steps: secured(client(3000, sealed(80)), server(3030, sealed(2)), server(3031))},
	{Name: "a request of two bytes", Want: "30",
		Steps: secured(client(3000, sealed(2)), server(3030, sealed(2)), client(9000, sealed(2)), server(9030, sealed(2)), client(9031), server(9050))},
	{Name: "a spare connection is dropped before its hello is answered",
		Steps: dialogue(client(0, Record(22, 512, 1)), client(319), server(400, Record(22, 122, 2)))},
	{Name: "a hello is given up", Want: "unanswered >320",
		Steps: dialogue(client(0, Record(22, 512, 1)), client(320), server(400, Record(22, 122, 2)))},
	{Name: "a gRPC watch is confirmed at once", Want: "24",
		Steps: secured(client(21, sealed(9)), client(21, sealed(135)), server(45, sealed(171)), server(45, sealed(44)), client(45, sealed(30)), server(65, sealed(17)), server(6000, sealed(61)))},
	{Name: "an upgrade after the tickets, and then a ping", Want: "21",
		Steps: secured(client(21, sealed(200)), server(41, ticket, ticket), server(42, sealed(150)), server(5000, sealed(6)))},
	{Name: "the same where the ticket came with the server's Finished", Want: "21",
		Steps: dialogue(client(0, Record(22, 512, 1)), server(20, Record(22, 122, 2), Record(20, 1), sealed(900), sealed(36), ticket), client(21, Record(20, 1), sealed(36)),
			client(21, sealed(200)), server(42, sealed(150)), server(5000, sealed(6)))},
	{Name: "the same where it may have been a ticket", Want: "1020 unjudged",
		Steps: secured(client(21, sealed(200)), server(41, sealed(150)), server(1041, sealed(6)))},
	{Name: "which a quicker answer proves", Want: "1019",
		Steps: secured(client(21, sealed(200)), server(41, sealed(150)), server(1040, sealed(6)))},

	// HTTP.
	{Name: "a preface that hangs", Want: "unanswered >1000",
		Steps: talk(turns(client(0, preface), client(1000)))},
	{Name: "and one that gets its settings",
		Steps: talk(turns(client(0, preface), server(20, Frame(4, 0, 0)), client(1000)))},
	{Name: "early hints and the answer in one segment", Want: "30",
		Steps: talk(turns(client(0, text("GET / HTTP/1.1\r\n")), server(30, text(earlyHints+"HTTP/1.1 204 No Content\r\n\r\n")), client(500)))},
	{Name: "early hints alone", Want: "unanswered >500",
		Steps: talk(turns(client(0, text("GET / HTTP/1.1\r\n")), server(30, text(earlyHints)), client(500)))},
	{Name: "early hints whose end is out of sight", Want: "30",
		Steps: talk(turns(client(0, text("GET / HTTP/1.1\r\n")), server(30, text("HTTP/1.1 103 "+strings.Repeat("q", 1600)+"\r\n\r\n")), client(500)))},

	// Where a request ends.
	{Name: "data a millisecond later is another request", Want: "11 overlapped, 10",
		Steps: talk(turns(client(0, long)), asks(1, long, 10))},
	{Name: "a body follows within 25 ms", Want: "10",
		Steps: talk(turns(client(0, long)), asks(24, filler(1400), 10))},
	{Name: "and no later", Want: "35 overlapped, 10",
		Steps: talk(turns(client(0, long)), asks(25, filler(1400), 10))},
	{Name: "a close within 20 ms waited for nothing",
		Steps: talk(turns(client(0, long), client(19)))},
	{Name: "a later one did", Want: "unanswered >20",
		Steps: talk(turns(client(0, long), client(20)))},
	{Name: "large writes that get an answer each", Want: "1, ambiguous overlapped, 1 overlapped",
		Steps: talk(turns(client(0, filler(1400))), asks(2, filler(1400), 1), turns(server(5, filler(80))), asks(6, filler(1400), 1))},
	{Name: "and those of one upload", Want: "1, 1",
		Steps: talk(turns(client(0, filler(1400))), asks(2, filler(1400), 1), turns(server(5, filler(81))), asks(6, filler(1400), 1))},
}
