package wiretest

import "xdpquant/internal/flow"

var connectScripts = []Script{
	{Name: "a handshake", Want: "20",
		Steps: []Step{send(0, 99, 0, SYN), reply(20, 100, SYN|ACK), reply(1020, 100, SYN|ACK)}},
	{Name: "from the first SYN", Want: "resent 3020 slow-connect",
		Steps: []Step{send(0, 99, 0, SYN), send(1000, 99, 0, SYN), send(3000, 99, 0, SYN), reply(3020, 100, SYN|ACK)}},
	{Name: "an early resend", Want: "resent 900",
		Steps: []Step{send(0, 99, 0, SYN), send(880, 99, 0, SYN), reply(900, 100, SYN|ACK)}},
	{Name: "a closed port", Want: "refused",
		Steps: []Step{send(0, 99, 0, SYN), reply(10, 100, RST|ACK)}},
	{Name: "a dead service", Want: "unanswered >30000",
		Steps: []Step{send(0, 99, 0, SYN), send(1000, 99, 0, SYN)}},
}

// probed is a window that closes at 10 ms, and is found so by probes at 220 and 640.
func probed(steps ...Step) []Step {
	return append([]Step{data(0, 100, 50), closeWindow(10), closeWindow(220), closeWindow(640)}, steps...)
}

// resentThrice is a full-sized segment and another behind it, of which only the second arrives.
func resentThrice(second int) []Step {
	return []Step{
		data(0, 100, 1448), data(1, 1548, second), ack(21, 100, [2]uint32{1548, 1548 + uint32(second)}),
		data(40, 100, 1448), data(300, 100, 1448), data(800, 100, 1448),
	}
}

var roundTripSymptoms = []Script{
	{Name: "a stall that the capture ends in", Want: "10, ambiguous stalled", Steps: probed(closeWindow(1480))},
	{Name: "only a short segment arrives", Want: "20, unanswered >30000 black-hole", Retransmitted: 3, Steps: resentThrice(200)},
	{Name: "a full one arrives, and then the peer is gone", Want: "20, unanswered >30000 unacknowledged", Retransmitted: 3, Steps: resentThrice(1448)},
	{Name: "a segment is cut for the path's MTU", Want: "resent >41 resized", Retransmitted: 2,
		Steps: []Step{data(0, 100, 1448), data(20, 100, 1248), data(21, 1348, 200), ack(41, 1548)}},
}

func askHTTP(at int) Step {
	return begins(request(at, 1, 50, 1), "GET / HTTP/1.1")
}

func status(code string) []Step {
	return connected(askHTTP(0), begins(response(25, 1, 100, 51), "HTTP/1.1 "+code+" X\r\n"))
}

// pinged gives the connection's path a round trip of 10 ms.
func pinged(steps ...Step) []Step {
	accept := reply(10, 1, SYN|ACK)
	accept.Seq = 0
	return append([]Step{send(0, 0, 0, SYN), accept}, steps...)
}

// acknowledges is from a client that has asked once.
func acknowledges(at int, ack uint32, sack ...[2]uint32) Step {
	step := send(at, 51, 0, ACK)
	step.Ack, step.SACK = ack, sack
	return step
}

// inTwo has a quick exchange, and then a request whose second write follows the ACK of its first.
func inTwo(size, acked, second int) []Step {
	end := uint32(51 + size)
	return pinged(request(20, 1, 50, 1), response(30, 1, 10, 51),
		request(100, 51, size, 11), response(100+acked, 11, 0, end), request(100+second, end, size, 11), response(115+second, 11, 10, end+uint32(size)))
}

var responseSymptoms = []Script{
	{Name: "a 503", Want: "25 error", Steps: status("503")},
	{Name: "a 404", Want: "25", Steps: status("404")},
	{Name: "data beyond a hole is no answer", Want: "unanswered >30000 black-hole",
		Steps: connected(askHTTP(0), response(25, 1449, 300, 51), acknowledges(25, 1, [2]uint32{1449, 1749}))},
	{Name: "the answer begins when the hole is filled", Want: "60",
		Steps: connected(askHTTP(0), response(25, 1449, 300, 51), acknowledges(25, 1, [2]uint32{1449, 1749}), response(60, 1, 1448, 51))},
	{Name: "a first request is resent twice", Want: "noted slow-connect, resent 660",
		Steps: connected(askHTTP(0), askHTTP(210), askHTTP(640), response(660, 1, 10, 51))},
	{Name: "or only once", Want: "resent 230",
		Steps: connected(askHTTP(0), askHTTP(210), response(230, 1, 10, 51))},
}

// JointScripts need rtt and response measured together, and describe the records of one.
var JointScripts = map[flow.Kind][]Script{flow.RTT: stallScripts, flow.Response: nagleScripts}

var stallScripts = []Script{
	{Name: "a window that stays closed", Want: "10, ambiguous stalled, 10", Steps: probed(ack(1050, 150), data(1050, 150, 50), ack(1060, 200))},
	{Name: "back-pressure", Want: "10, 10", Steps: probed(ack(980, 150), data(980, 150, 50), ack(990, 200))},
}

var nagleScripts = []Script{
	{Name: "the rest of a request waits for a delayed ACK", Want: "10, noted nagle, 15", Steps: inTwo(50, 50, 50)},
	{Name: "it follows a prompt ACK", Want: "10, 54 overlapped, 15", Steps: inTwo(50, 39, 39)},
	{Name: "it comes a while after the ACK", Want: "10, 80 overlapped, 15", Steps: inTwo(50, 50, 65)},
	{Name: "keystrokes", Want: "10, 65 overlapped, 15", Steps: inTwo(1, 50, 50)},
	{Name: "the rest of an answer waits for a delayed ACK", Want: "15, noted nagle",
		Steps: pinged(askHTTP(20), response(35, 1, 100, 51), acknowledges(75, 101), response(85, 101, 10, 51))},
	{Name: "an answer that streams", Want: "15",
		Steps: pinged(askHTTP(20), response(35, 1, 100, 51), acknowledges(75, 101), response(100, 101, 10, 51))},
}
