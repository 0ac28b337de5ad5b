package wiretest

import (
	"slices"
	"time"
)

// pushed is a message of the server that comes long after its last, and so unasked.
func pushed(at int) []turn { return turns(server(at, long)) }

// resetting has the client reset the connection after all steps.
func resetting(at int, steps []Step) []Step {
	last := steps[len(steps)-1]
	return append(steps, send(at, last.Ack, 0, RST))
}

// resending has the client send its last segment again, a second apart.
func resending(times int, steps []Step) []Step {
	for range times {
		again := steps[len(steps)-1]
		again.At += time.Second
		steps = append(steps, again)
	}
	return steps
}

// unpushed takes the PSH from the last segment with data.
func unpushed(steps []Step) []Step {
	for i, step := range slices.Backward(steps) {
		if step.Payload > 0 {
			steps[i].Flags = ACK
			break
		}
	}
	return steps
}

var (
	get         = text("GET / HTTP/1.1\r\n\r\n")
	secureLogin = turns(client(21, sealed(80)), server(121, sealed(320)))
)

// HabitScripts cover what a connection's and a service's past means for a silence or a wait.
var HabitScripts = []Script{
	// What makes a connection a prompt one.
	{Name: "other prompt answers do not make a publish due one", Want: fourPrompt + unjudged,
		Steps: talk(promptly(redisGET), turns(client(4000, amqpPublish)))},
	{Name: "a confirmed publish does, whatever follows it", Want: "10, " + fourPrompt + timedOut,
		Steps: talk(asks(2500, amqpPublish, 10), promptly(redisGET), turns(client(4000, amqpPublish)))},
	{Name: "until as many have waited long", Want: "10, 2000, " + unjudged,
		Steps: talk(asks(3000, amqpPublish, 10), asks(3010, amqpPublish, 2000), turns(client(5010, amqpPublish)))},
	{Name: "long waits after a pause do not count against it", Want: "10, 2000, " + timedOut,
		Steps: talk(asks(3000, amqpPublish, 10), asks(4000, amqpPublish, 2000), turns(client(6000, amqpPublish)))},
	{Name: "nor do they count for it", Want: "10, 2000 unjudged, " + unjudged,
		Steps: talk(login, asks(3000, leastShort, 2000), turns(client(6000, longestShort)))},
	{Name: "a pause ends a poller's habit", Want: "2000 unjudged, 2000 unjudged, 2000 unjudged, 300",
		Steps: talk(asks(0, long, 2000), asks(2000, long, 2000), asks(9000, long, 2000), asks(11_000, long, 300))},
	{Name: "a short request that takes its time is still prompt", Want: "10, 500, " + timedOut,
		Steps: talk(login, asks(100, leastShort, 500), turns(client(3000, leastShort)))},
	{Name: "a server that has never answered owes even a short message", Want: timedOut,
		Steps: talk(turns(client(3000, leastShort)))},
	{Name: "a first long wait that the protocol demanded is no poll", Want: "2000, 2000",
		Steps: talk(asks(0, redisGET, 2000), asks(2000, redisGET, 2000))},

	// Pipelines.
	{Name: "a short message behind another may be a confirmation", Want: fourPrompt + timedOut + " overlapped, " + unjudged,
		Steps: talk(promptly(long), turns(client(4000, long), client(4005, leastShort)))},
	{Name: "and so may one before another", Want: fourPrompt + "ambiguous overlapped unjudged, " + timedOut,
		Steps: talk(promptly(long), turns(client(4000, leastShort), client(4005, long)))},
	{Name: "unless its size is usually answered", Want: fourPrompt + timedOut + " overlapped, " + timedOut,
		Steps: talk(promptly(leastShort), turns(client(4000, leastShort), client(4005, leastShort)))},
	{Name: "commands that are due an answer are no stream", Want: timedOut + " overlapped, " + timedOut,
		Steps: talk(turns(client(0, redisGET), client(5, redisGET)))},
	{Name: "a client that closes behind such a pipeline has given up", Want: "unanswered >995, unanswered >1000 overlapped",
		Steps: talk(turns(client(0, redisGET), client(5, redisGET), client(1000), server(1010)))},
	{Name: "a pop that another command follows", Want: "10",
		Steps: talk(turns(client(0, redisBRPOP)), asks(5, redisGET, 10))},

	// What the server sends unasked.
	{Name: "a body long after an answer that was cut into segments", Want: "10, 600",
		Steps: slices.Concat(unpushed(talk(turns(client(0, long), server(10, filler(1400))))),
			[]Step{response(500, 1401, 1400, 64), request(600, 64, 12, 2801), response(1200, 2801, 80, 76)})},
	{Name: "a server that has talked unasked is remembered", Want: "10, 600 unjudged",
		Steps: talk(login, pushed(260), pushed(261), asks(261, leastShort, 600))},
	{Name: "a greeting is no unasked talk", Want: "600",
		Steps: talk(pushed(300), asks(300, leastShort, 600))},
	{Name: "nor is what follows a notice", Want: "10, 600",
		Steps: talk(login, turns(client(500, text("quit\r\n"))), pushed(510), asks(510, leastShort, 600))},
	{Name: "under HTTP/2 a short message is a request", Want: "100, " + timedOut,
		Steps: acknowledged(overHTTP2(secureLogin, turns(client(3000, sealed(50)))))},
	{Name: "even beside a stream of events", Want: "100, " + timedOut,
		Steps: acknowledged(overHTTP2(turns(client(3000, sealed(80)), server(3100, sealed(320)), server(4000, sealed(320)), client(5000, sealed(50)))))},

	// Closes.
	{Name: "a close long after a short message is no goodbye", Want: "10, " + unjudged,
		Steps: talk(login, turns(client(3000, longestShort), server(4000)))},
	{Name: "nor is one after a size that is answered", Want: "10, unanswered >5",
		Steps: talk(asks(0, longestShort, 10), turns(client(3000, longestShort), server(3005)))},
	{Name: "a client resets straight after its last word", Want: "10",
		Steps: resetting(3005, talk(login, turns(client(3000, long))))},
	{Name: "or resets what is due no answer", Want: "10, " + unjudged,
		Steps: resetting(5000, talk(login, turns(client(3000, longestShort))))},
	{Name: "a worker resets its pop", Want: "10",
		Steps: resetting(5000, talk(login, turns(client(3000, redisBRPOP))))},
	{Name: "a pop that TCP cannot deliver", Want: "10, " + timedOut,
		Steps: resending(2, dialogue(client(0, long), server(10, long), client(3000, redisBRPOP)))},
	{Name: "and a stream that it cannot", Want: "unanswered >30000 slow-connect",
		Steps: resending(2, connected(request(10, 40_001, 100, 1)))},
	{Name: "a short segment that ends no write is no request", Want: "10",
		Steps: unpushed(talk(login, turns(client(3000, long))))},
	{Name: "unless it is due an answer", Want: "10, " + timedOut,
		Steps: unpushed(talk(login, turns(client(3000, redisGET))))},
	{Name: "two bytes that wait a second were no alert", Want: "30, 30, unanswered >1000",
		Steps: secured(client(3000, sealed(2)), server(3030, sealed(80)), client(3100, sealed(2)), server(3130, sealed(80)), client(3200, sealed(2)), client(4200))},
	{Name: "nor were two that come a second before the close", Want: "30",
		Steps: secured(client(3000, sealed(80)), server(3030, sealed(2)), server(4030))},
	{Name: "an alert straight behind a last word", Want: "100",
		Steps: secured(client(21, sealed(80)), server(121, sealed(320)), client(3000, sealed(80)), client(3001, sealed(2)), client(3500), server(3520))},
	{Name: "TLS 1.2's alert is a close", Want: "unanswered >700",
		Steps: underTLS12(24, turns(client(3000, Record(23, 200)), client(3700, Record(21, 26))))},

	// HTTP.
	{Name: "after an upgrade, data without a method is no body", Want: "20, 50 overlapped, 10",
		Steps: talk(turns(client(0, get), server(20, upgrade), client(21, long)), asks(61, long, 10))},
	{Name: "in another protocol it never is", Want: "50 overlapped, 10",
		Steps: talk(turns(client(0, redisGET)), asks(40, long, 10))},
	{Name: "HTTP/2's headers are due an answer", Want: "2000, 2000",
		Steps: talk(turns(client(0, Frame(1, 1, 20)), server(2000, Frame(1, 1, 5)), client(2000, Frame(1, 3, 20)), server(4000, Frame(1, 3, 5))))},
	{Name: "a stream that the server resets", Want: "unanswered >30",
		Steps: talk(turns(client(0, Frame(1, 1, 20)), server(30, Frame(3, 1, 4))))},
	{Name: "a stream that is reset at once",
		Steps: talk(turns(client(0, Frame(1, 1, 20)), client(5, Frame(3, 1, 4))))},
	{Name: "a stream's answer may be among bytes that are no frame", Want: "30 overlapped",
		Steps: talk(turns(client(0, Frame(1, 1, 20)), server(30, long), client(500)))},
	{Name: "a download is no answer to a window update", Want: "100",
		Steps: overHTTP2(turns(client(3000, sealed(80)), server(3100, sealed(1300)), client(3101, sealed(13)), server(3121, sealed(1300))))},
	{Name: "an upload goes on after a window update", Want: "100",
		Steps: overHTTP2(turns(client(3000, sealed(1300)), server(3020, sealed(26)), client(3021, sealed(80)), server(3121, sealed(320))))},
}
