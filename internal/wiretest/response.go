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
	{Name: "a request and its response", WantMillis: []int{25},
		Steps: []Step{request(0, 100, 50, 1), ack(1, 150), response(25, 1, 500, 150), response(26, 501, 500, 150)}},
	{Name: "the last segment starts the clock", WantMillis: []int{25}, Superseded: 2,
		Steps: []Step{request(0, 100, 50, 1), request(3, 150, 50, 1), request(5, 200, 50, 1), response(30, 1, 10, 250)}},
	{Name: "idle time between requests is not timed", WantMillis: []int{10, 20},
		Steps: []Step{request(0, 100, 50, 1), response(10, 1, 10, 150), request(5000, 150, 50, 11), response(5020, 11, 10, 200)}},
	{Name: "a server's greeting starts nothing", WantMillis: []int{7},
		Steps: []Step{response(0, 1, 30, 100), request(50, 100, 50, 31), response(57, 31, 10, 150)}},
	{Name: "a resent request is timed from the first", WantMillis: []int{225},
		Steps: []Step{request(0, 100, 50, 1), request(200, 100, 50, 1), response(225, 1, 10, 150)}},
	{Name: "a request resent after its response starts nothing", WantMillis: []int{25},
		Steps: []Step{request(0, 100, 50, 1), response(25, 1, 10, 150), request(200, 100, 50, 1), response(210, 1, 10, 150)}},
	{Name: "a response that crossed the request is not its answer", WantMillis: []int{20}, Superseded: 1,
		Steps: []Step{request(0, 100, 50, 1), request(5, 150, 50, 1), response(20, 1, 10, 150), response(25, 11, 10, 200)}},
	{Name: "an old response sent again is no answer", WantMillis: []int{10, 30},
		Steps: []Step{request(0, 100, 50, 1), response(10, 1, 10, 150), request(20, 150, 50, 11), response(22, 1, 10, 200), response(50, 11, 10, 200)}},
	{Name: "keep-alives neither start nor stop", WantMillis: []int{3000},
		Steps: []Step{request(0, 100, 50, 1), send(1000, 149, 1, ACK), response(2000, 0, 1, 150), response(3000, 1, 10, 150), send(4000, 149, 1, ACK)}},
	{Name: "request numbers wrap", WantMillis: []int{9}, Superseded: 1,
		Steps: []Step{request(0, 1<<32-70, 50, 1<<32-5), request(1, 1<<32-20, 50, 1<<32-5), response(10, 1<<32-5, 10, 30)}},
	{Name: "a reused port forgets its request", WantMillis: []int{20}, Expired: 1,
		Steps: []Step{request(0, 9000, 50, 1), send(100, 99, 0, SYN), reply(110, 100, SYN|ACK), request(120, 100, 50, 2), response(140, 2, 10, 150)}},
	{Name: "a close is no response", Expired: 1,
		Steps: []Step{request(0, 100, 50, 1), reply(10, 150, FIN|ACK)}},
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
	{Name: "the first ACK with a timestamp, and its first echo", WantMillis: []int{20},
		Steps: []Step{pureACK(0, 50), pureACK(1, 50), download(20, 1400, 50), download(21, 1400, 50), pureACK(22, 50), download(40, 1400, 50)}},
	{Name: "a short segment stops nothing", WantMillis: []int{30},
		Steps: []Step{pureACK(0, 50), download(20, 100, 50), download(30, 1400, 50)}},
	{Name: "a timestamp that is never echoed", WantMillis: []int{19, 20}, Superseded: 1,
		Steps: []Step{pureACK(0, 50), pureACK(1, 51), pureACK(2, 52), download(10, 1400, 49), download(20, 1400, 51), download(22, 1400, 52)}},
	{Name: "a timestamp that left with data is not new", WantMillis: []int{20},
		Steps: []Step{pureACK(0, 50), download(20, 1400, 50), stamped(data(30, 100, 10), 80, 1), pureACK(31, 80), download(50, 1400, 80)}},
	{Name: "timestamps wrap", WantMillis: []int{20, 21},
		Steps: []Step{pureACK(0, 1<<32-1), pureACK(1, 1), download(20, 1400, 1<<32-1), download(22, 1400, 1)}},
}
