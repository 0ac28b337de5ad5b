package wiretest

// request is data of the near host, the client, which has received up to ack.
func request(at int, seq uint32, payload int, ack uint32) Step {
	step := data(at, seq, payload)
	step.Ack = ack
	return step
}

func response(at int, seq uint32, payload int, ack uint32) Step {
	step := request(at, seq, payload, ack)
	step.Reply = true
	return step
}

// ResponseScripts cover each rule of the response kind for TCP. The near host
// must have the higher port.
var ResponseScripts = []Script{
	{Name: "a request and its response", Want: "25",
		Steps: []Step{request(0, 100, 50, 1), ack(1, 150), response(25, 1, 500, 150), response(26, 501, 500, 150)}},
	{Name: "the last segment starts the timing", Want: "25",
		Steps: []Step{request(0, 100, 50, 1), request(0, 150, 1400, 1), request(5, 1550, 50, 1), response(30, 1, 10, 1600)}},
	{Name: "an answer to the first part of a batch", Want: "20",
		Steps: []Step{send(0, 100, 1400, ACK), response(1, 1, 300, 1500), request(2, 1500, 900, 1), response(22, 301, 200, 2400)}},
	{Name: "idle time between requests is not timed", Want: "10, 20",
		Steps: []Step{request(0, 100, 50, 1), response(10, 1, 10, 150), request(5000, 150, 50, 11), response(5020, 11, 10, 200)}},
	{Name: "a server's greeting starts nothing", Want: "7",
		Steps: []Step{response(0, 1, 30, 100), request(50, 100, 50, 31), response(57, 31, 10, 150)}},
	{Name: "a resent request is timed from the first", Want: "resent 225",
		Steps: []Step{request(0, 100, 50, 1), request(200, 100, 50, 1), response(225, 1, 10, 150)}},
	{Name: "a request resent after its response starts nothing", Want: "25",
		Steps: []Step{request(0, 100, 50, 1), response(25, 1, 10, 150), request(200, 100, 50, 1), response(210, 1, 10, 150)}},
	{Name: "a pipeline's requests each get what acknowledges them", Want: "20 overlapped, 20",
		Steps: []Step{request(0, 100, 50, 1), request(5, 150, 50, 1), response(20, 1, 10, 150), response(25, 11, 10, 200)}},
	{Name: "an old response sent again is no answer", Want: "10, 30",
		Steps: []Step{request(0, 100, 50, 1), response(10, 1, 10, 150), request(20, 150, 50, 11), response(22, 1, 10, 200), response(50, 11, 10, 200)}},
	{Name: "keep-alives neither start nor stop", Want: "3000",
		Steps: []Step{request(0, 50, 100, 1), send(1000, 149, 1, ACK), response(2000, 0, 1, 150), response(3000, 1, 10, 150), send(4000, 149, 1, ACK)}},
	{Name: "request numbers wrap", Want: "9",
		Steps: []Step{request(0, 1<<32-70, 50, 1<<32-5), request(0, 1<<32-20, 50, 1<<32-5), response(9, 1<<32-5, 10, 30)}},
	{Name: "a reused port forgets its request", Want: "20",
		Steps: []Step{request(0, 9000, 50, 1), send(100, 99, 0, SYN), reply(110, 100, SYN|ACK), request(120, 100, 50, 2), response(140, 2, 10, 150)}},
	{Name: "a piece that comes late is no request's last",
		Steps: []Step{request(0, 100, 50, 1), response(25, 1, 10, 400)}},
}

// connected puts a handshake first, after which both ends send from 1.
func connected(steps ...Step) []Step {
	accept := reply(0, 1, SYN|ACK)
	accept.Seq = 0
	return append([]Step{send(0, 0, 0, SYN), accept}, steps...)
}

func closing(step Step) Step {
	step.Flags = FIN | ACK
	return step
}

// FailureScripts cover the requests that get no answer, and the data that is due none.
var FailureScripts = []Script{
	{Name: "a slow answer", Want: "12000",
		Steps: connected(request(0, 1, 50, 1), response(12_000, 1, 10, 51))},
	{Name: "a server that accepts and never answers", Want: "unanswered >30000",
		Steps: connected(request(0, 1, 50, 1), ack(20, 51))},
	{Name: "the client gives up", Want: "10, unanswered >1000",
		Steps: connected(request(0, 1, 50, 1), response(10, 1, 10, 51), request(20, 51, 50, 11), closing(request(1020, 101, 0, 11)), response(2000, 11, 10, 102))},
	{Name: "the client resets", Want: "unanswered >500",
		Steps: connected(request(0, 1, 50, 1), send(500, 51, 0, RST))},
	{Name: "the server closes instead", Want: "unanswered >10",
		Steps: connected(request(0, 1, 50, 1), reply(10, 51, FIN|ACK))},
	{Name: "a closed port", Want: "refused",
		Steps: []Step{send(0, 99, 0, SYN), reply(10, 100, RST|ACK)}},
	{Name: "a dead service", Want: "unanswered >30000",
		Steps: []Step{send(0, 99, 0, SYN), send(1000, 99, 0, SYN)}},
	{Name: "a goodbye", Want: "10",
		Steps: connected(request(0, 1, 50, 1), response(10, 1, 10, 51), request(20, 51, 8, 11), closing(request(21, 59, 0, 11)), closing(response(41, 11, 0, 60)))},
	{Name: "a half-closed client is still answered", Want: "300",
		Steps: connected(request(0, 1, 50, 1), closing(request(0, 51, 0, 1)), response(300, 1, 10, 52))},
	{Name: "a log shipper",
		Steps: connected(request(0, 1, 50, 1), request(5000, 51, 50, 1), request(10_000, 101, 50, 1), closing(request(15_000, 151, 0, 1)))},
	{Name: "a login and then a stream", Want: "10",
		Steps: connected(request(0, 1, 50, 1), response(10, 1, 4, 51), request(1000, 51, 50, 5), request(2000, 101, 50, 5), request(3000, 151, 50, 5))},
	{Name: "an upload",
		Steps: connected(request(0, 1, 1400, 1), request(10, 40_001, 1400, 1), request(11, 41_401, 100, 1))},
	{Name: "a capture of one direction",
		Steps: []Step{begins(request(0, 100, 50, 1), "GET / HTTP/1.1"), begins(request(100, 150, 50, 500), "GET / HTTP/1.1")}},
}

func stamped(step Step, value, echo uint32) Step {
	step.Timestamps = [2]uint32{value, echo}
	return step
}

func pureACK(at int, value uint32) Step { return stamped(send(at, 100, 0, ACK), value, 1) }

func download(at, payload int, echo uint32) Step {
	return stamped(response(at, 1, payload, 100), 1, echo)
}

// TimestampScripts cover each rule of the rtt-ts kind.
var TimestampScripts = []Script{
	{Name: "the first ACK with a timestamp, and its first echo", Want: "20",
		Steps: []Step{pureACK(0, 50), pureACK(1, 50), download(20, 1400, 50), download(21, 1400, 50), pureACK(22, 50), download(40, 1400, 50)}},
	{Name: "a short segment stops nothing", Want: "30",
		Steps: []Step{pureACK(0, 50), download(20, 100, 50), download(30, 1400, 50)}},
	{Name: "a timestamp that is never echoed", Want: "19, 20",
		Steps: []Step{pureACK(0, 50), pureACK(1, 51), pureACK(2, 52), download(10, 1400, 49), download(20, 1400, 51), download(22, 1400, 52)}},
	{Name: "a timestamp that left with data is not new", Want: "20",
		Steps: []Step{pureACK(0, 50), download(20, 1400, 50), stamped(data(30, 100, 10), 80, 1), pureACK(31, 80), download(50, 1400, 80)}},
	{Name: "timestamps wrap", Want: "20, 21",
		Steps: []Step{pureACK(0, 1<<32-1), pureACK(1, 1), download(20, 1400, 1<<32-1), download(22, 1400, 1)}},
}
