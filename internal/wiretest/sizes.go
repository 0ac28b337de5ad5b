package wiretest

import (
	"slices"
	"strings"
)

// lastWord follows one answered request. Half a second later its client closes.
func lastWord(request, word []byte) []Step {
	return secured(client(3000, request), server(3030, sealed(80)), client(3100, word), client(3600), server(3610))
}

// twoRecords are all that a first request gets before its client gives up.
func twoRecords(length int) []Step {
	return secured(client(21, sealed(80)), server(41, Record(23, length)), server(41, Record(23, length)), client(1021))
}

// expecting is a request whose body follows the server's first record.
func expecting(record []byte) []turn {
	return turns(client(3000, sealed(80)), server(3010, record), client(3020, sealed(1000)), server(3120, sealed(80)))
}

// underTLS12 has a Finished of 16 bytes, plus what the cipher adds.
func underTLS12(overhead int, rest []turn) []Step {
	return dialogue(append(turns(client(0, Record(22, 200, 1)), server(20, Record(22, 90, 2), Record(20, 1), Record(22, 16+overhead))), rest...)...)
}

// crossing has the next request leave before so many bytes of the server have come.
func crossing(bytes int) []Step {
	return connected(carrying(request(3000, 1, 0, 1), sealed(78)), carrying(response(3100, 1, 0, 101), sealed(bytes-22)),
		carrying(request(3110, 101, 0, 1), sealed(78)), carrying(response(3115, uint32(1+bytes), 0, 201), sealed(378)))
}

// repeatedly is one exchange each 100 ms, from some time on.
func repeatedly(times, from int, request, answer []byte) (all []turn) {
	for i := range times {
		all = append(all, client(from+100*i, request), server(from+100*i+10, answer))
	}
	return all
}

// crossedThenSilent has the server's data cross a message of some size, which gets no answer.
func crossedThenSilent(plaintext int) []Step {
	steps := overHTTP2(repeatedly(4, 3000, sealed(80), sealed(320)), turns(client(4000, sealed(plaintext)), server(4001, sealed(320))))
	message, answer := steps[len(steps)-2], &steps[len(steps)-1]
	answer.Ack = message.Seq
	return append(steps, ack(4020, message.Seq+uint32(message.Payload)))
}

func overHTTP2(parts ...[]turn) []Step {
	return secured(append(turns(client(21, sealed(9))), slices.Concat(parts...)...)...)
}

func straggling(at, by int) []turn {
	return turns(client(at, sealed(16)), client(at+by, sealed(19)), server(at+by+10, sealed(320)))
}

func thirdStraggler(answersBefore int) []Step {
	return overHTTP2(straggling(3000, 2), straggling(3100, 2), repeatedly(answersBefore, 3200, sealed(80), sealed(320)), straggling(9000, 2))
}

// afterUnsigned has so many messages without a signature follow AMQP's header, and then one that waits 300 ms.
func afterUnsigned(messages int) []Step {
	all := asks(0, text("AMQP\x00\x00\x09\x01"), 10)
	for i := range messages { // They come while the connection is new, so that they do not make it a prompt one.
		all = append(all, asks(20*(i+1), long, 10)...)
	}
	return talk(all, asks(3000, long, 300))
}

func tens(count int) string { return strings.Repeat("10, ", count) }

// SizeScripts have the sizes and counts of the rules for requests, each from both sides.
var SizeScripts = []Script{
	{Name: "five bytes are a goodbye", Want: "30", Steps: lastWord(sealed(80), sealed(5))},
	{Name: "six are not", Want: "30, " + unjudged, Steps: lastWord(sealed(80), sealed(6))},
	{Name: "GOAWAY among requests of control sizes", Want: "30", Steps: lastWord(sealed(22), sealed(17))},
	{Name: "another such request", Want: "30, unanswered >500", Steps: lastWord(sealed(22), sealed(22))},
	{Name: "the longest piece of an alert", Want: "30", Steps: lastWord(sealed(80), filler(30))},
	{Name: "a longer piece", Want: "30, unanswered >500", Steps: lastWord(sealed(80), filler(31))},

	{Name: "a record of the size of 100 Continue", Want: "100", Steps: secured(expecting(sealed(25))...)},
	{Name: "one byte less", Want: "10, 100", Steps: secured(expecting(sealed(24))...)},
	{Name: "its size under ChaCha20", Want: "100", Steps: underTLS12(16, expecting(Record(23, 25+16)))},
	{Name: "its size under GCM", Want: "100", Steps: underTLS12(24, expecting(Record(23, 25+24)))},
	{Name: "and not another cipher's", Want: "10, 100", Steps: underTLS12(24, expecting(Record(23, 25+17)))},

	{Name: "too short for tickets", Want: "20", Steps: twoRecords(99)},
	{Name: "the shortest tickets", Want: "unanswered >1000", Steps: twoRecords(100)},
	{Name: "the longest tickets", Want: "unanswered >1000", Steps: twoRecords(1100)},
	{Name: "too long for tickets", Want: "20", Steps: twoRecords(1101)},
	{Name: "the latest ticket", Want: "479", Steps: secured(client(21, sealed(80)), server(71, sealed(120)), server(500, sealed(300)))},
	{Name: "too late for one", Want: "51", Steps: secured(client(21, sealed(80)), server(72, sealed(120)), server(500, sealed(300)))},

	{Name: "a preface with five settings", Steps: secured(client(21, sealed(63)), client(1021))},
	{Name: "a request of nearly that size", Want: "unanswered >1000", Steps: secured(client(21, sealed(62)), client(1021))},
	{Name: "control frames may cross a request", Want: "100, 5", Steps: crossing(142)},
	{Name: "more is an answer", Want: "100, 5 overlapped", Steps: crossing(143)},
	{Name: "a short message that crosses data may steer it", Want: tens(4) + "ambiguous overlapped unjudged", Steps: crossedThenSilent(62)},
	{Name: "a long one is a request", Want: tens(4) + timedOut + " overlapped", Steps: crossedThenSilent(63)},
	{Name: "a service that has stopped its pings loses 16 requests", Want: "10",
		Steps: overHTTP2(repeatedly(20, 3000, sealed(30), sealed(17)), repeatedly(17, 5000, sealed(30), sealed(320)))},
	{Name: "a body straggles by 4 ms", Want: "10", Steps: overHTTP2(straggling(3000, 4))},
	{Name: "but not by 5", Want: "15 overlapped, 10", Steps: overHTTP2(straggling(3000, 5))},
	{Name: "stragglers that are rare", Want: tens(32) + "10", Steps: thirdStraggler(30)},
	{Name: "and too common", Want: tens(31) + "12 overlapped, 10", Steps: thirdStraggler(29)},

	{Name: "three answers may be a stream's login", Want: "10, 10, 10",
		Steps: talk(repeatedly(3, 3000, long, filler(80)), turns(client(4000, long), client(4005, long)))},
	{Name: "four are a dialogue", Want: tens(4) + timedOut + " overlapped, " + timedOut,
		Steps: talk(repeatedly(4, 3000, long, filler(80)), turns(client(4000, long), client(4005, long)))},
	{Name: "a service keeps its protocol for 64 messages", Want: tens(64) + "300 unjudged", Steps: afterUnsigned(63)},
	{Name: "and then forgets it", Want: tens(65) + "300", Steps: afterUnsigned(64)},
}
