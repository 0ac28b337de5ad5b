package wiretest

import (
	"encoding/binary"
	"slices"
)

func begins(step Step, start string) Step {
	step.Start = []byte(start)
	return step
}

func carrying(step Step, payload []byte) Step {
	step.Start, step.Payload = payload, len(payload)
	return step
}

// Record is a TLS record whose content begins with first and is otherwise zeros.
func Record(sort byte, length int, first ...byte) []byte {
	record := binary.BigEndian.AppendUint16([]byte{sort, 3, 3}, uint16(length))
	return append(append(record, first...), make([]byte, length-len(first))...)
}

// Frame is an HTTP/2 frame of zeros.
func Frame(sort byte, stream uint32, length int) []byte {
	header := append(binary.BigEndian.AppendUint32(nil, uint32(length)<<8|uint32(sort)), 0)
	return append(binary.BigEndian.AppendUint32(header, stream), make([]byte, length)...)
}

// turn is one segment of a dialogue.
type turn struct {
	at      int
	reply   bool
	payload []byte
}

func client(at int, parts ...[]byte) turn { return turn{at, false, slices.Concat(parts...)} }
func server(at int, parts ...[]byte) turn { return turn{at, true, slices.Concat(parts...)} }

// dialogue numbers the turns of a new connection, each acknowledging all before it. A turn with no payload is a FIN.
func dialogue(turns ...turn) []Step {
	var steps []Step
	next := map[bool]uint32{false: 1, true: 1}
	for _, t := range turns {
		step := request(t.at, next[t.reply], len(t.payload), next[!t.reply])
		if step.Reply, step.Start = t.reply, t.payload; len(t.payload) == 0 {
			step.Flags = FIN | ACK
		}
		steps, next[t.reply] = append(steps, step), next[t.reply]+uint32(len(t.payload))
	}
	return connected(steps...)
}

// acknowledged has the server's TCP acknowledge the client's last step.
func acknowledged(steps []Step) []Step {
	last := steps[len(steps)-1]
	answer := ack(int(last.At.Milliseconds()), last.Seq+uint32(last.Payload))
	answer.Seq = last.Ack
	return append(steps, answer)
}

// sealed is a TLS 1.3 record with so much plaintext.
func sealed(plaintext int) []byte { return Record(23, plaintext+17) }

// secured puts a TLS 1.3 handshake over a path of 20 ms first.
func secured(turns ...turn) []Step {
	return dialogue(append([]turn{
		client(0, Record(22, 512, 1)), server(20, Record(22, 122, 2), Record(20, 1), sealed(900)), client(21, Record(20, 1), sealed(52)),
	}, turns...)...)
}

func text(s string) []byte { return []byte(s) }

var (
	ticket     = sealed(265)
	masked     = append([]byte{0x81, 0x84}, make([]byte, 8)...)
	upgrade    = text("HTTP/1.1 101 Switching Protocols\r\n\r\n")
	ping       = Frame(6, 0, 8)
	moreWindow = Frame(8, 0, 4)
)

// FramingScripts cover what the first bytes of a segment change.
var FramingScripts = []Script{
	{Name: "session tickets are no answer", Want: "220",
		Steps: secured(client(21, sealed(80)), server(41, ticket), server(41, ticket), server(241, sealed(120)), client(242, sealed(2)), client(242))},
	{Name: "nor is a single one", Want: "220",
		Steps: secured(client(21, sealed(80)), server(41, ticket), server(241, sealed(120)), client(242))},
	{Name: "tickets do not hide a request that hangs", Want: "unanswered >1000",
		Steps: secured(client(21, sealed(80)), server(41, ticket, ticket), client(1021, sealed(2)), client(1021))},
	{Name: "a quick first answer stands", Want: "21, 25",
		Steps: secured(client(21, sealed(80)), server(42, sealed(120)), client(500, sealed(80)), server(525, sealed(120)))},
	{Name: "a slow one is not replaced by its body", Want: "200",
		Steps: secured(client(21, sealed(80)), server(221, sealed(120)), server(900, sealed(500)))},
	{Name: "a request behind Finished", Want: "100",
		Steps: dialogue(client(0, Record(22, 512, 1)), server(20, Record(22, 122, 2), Record(20, 1), sealed(900)),
			client(21, Record(20, 1), sealed(52), sealed(80)), server(121, sealed(120)))},
	{Name: "a Finished on its own", Want: "100",
		Steps: dialogue(client(0, Record(22, 512, 1)), server(20, Record(22, 122, 2), Record(20, 1), sealed(900)),
			client(21, Record(20, 1)), client(25, sealed(68)), client(30, sealed(80)), server(130, sealed(120)))},
	{Name: "a second ticket with more behind it", Want: "30",
		Steps: secured(client(21, sealed(80)), server(41, ticket), server(51, ticket, text("unread")), server(52))},
	{Name: "TLS 1.2's handshake is not timed", Want: "100",
		Steps: dialogue(client(0, Record(22, 200, 1)), server(20, Record(22, 90, 2), Record(22, 900, 11)),
			client(21, Record(22, 37, 16), Record(20, 1), Record(22, 40)), server(41, Record(22, 180, 4), Record(20, 1), Record(22, 40)),
			client(42, Record(23, 100)), server(142, Record(23, 200)), client(143, Record(21, 26)), server(163))},
	{Name: "a hello that hangs", Want: "unanswered >2000",
		Steps: dialogue(client(0, Record(22, 512, 1)), client(2000))},
	{Name: "HTTP/2's control frames under TLS", Want: "100, 100",
		Steps: secured(client(21, sealed(64)), client(21, sealed(60)), server(41, sealed(39)), client(41, sealed(9)), server(121, sealed(70)),
			client(122, sealed(30)), server(142, sealed(17)), client(3000, sealed(40)), server(3020, sealed(30)), client(3020, sealed(17)), server(3100, sealed(45)))},
	{Name: "a ping's answer, a window update and a ping in one record", Want: "100",
		Steps: secured(client(21, sealed(9)), client(3000, sealed(65)), server(3020, sealed(47)), client(3020, sealed(17)), server(3100, sealed(138)))},
	{Name: "an answer that overtakes the acknowledgement of the settings", Want: "21",
		Steps: secured(client(21, sealed(64)), client(21, sealed(56)), server(41, sealed(40)), server(42, sealed(60)), client(62, sealed(9)), server(63))},
	{Name: "the end of a stream does not replace a quick first answer", Want: "22, 100",
		Steps: secured(client(21, sealed(9)), client(21, sealed(1300)), server(43, sealed(320)), server(45, sealed(9)), client(50, sealed(80)), server(150, sealed(320)))},
	{Name: "a body straight after its headers", Want: "100",
		Steps: secured(client(3000, sealed(16)), client(3005, sealed(1300)), server(3105, sealed(320)))},
	{Name: "a short body that is a little late, unless that is the rule", Want: "100, 100, 102 overlapped, 100",
		Steps: secured(client(21, sealed(9)), client(3000, sealed(16)), client(3002, sealed(19)), server(3102, sealed(320)),
			client(3200, sealed(16)), client(3202, sealed(19)), server(3302, sealed(320)),
			client(3400, sealed(16)), client(3402, sealed(19)), server(3502, sealed(320)))},
	{Name: "an answer that crossed the next request before the point of capture", Want: "100, 5 overlapped",
		Steps: connected(carrying(request(3000, 1, 0, 1), sealed(78)), carrying(response(3100, 1, 0, 101), sealed(378)),
			carrying(request(3110, 101, 0, 1), sealed(78)), carrying(response(3115, 401, 0, 201), sealed(378)))},
	{Name: "an alert in two pieces is no request", Want: "100",
		Steps: secured(client(21, sealed(80)), server(121, sealed(120)), client(122, sealed(2)[:10]), client(122, sealed(2)[10:]), server(123))},
	{Name: "a request of a control size after a quick first answer", Want: "22, 50",
		Steps: secured(client(21, sealed(9)), client(21, sealed(56)), server(43, sealed(377)), client(44, sealed(30)), server(94, sealed(377)))},
	{Name: "an answer of a control size that the client does not acknowledge", Want: "100, 100",
		Steps: secured(client(21, sealed(9)), client(3000, sealed(1300)), server(3100, sealed(47)), client(3110, sealed(80)), server(3210, sealed(90)))},
	{Name: "a stream's next message is no answer to a ping", Want: "100",
		Steps: secured(client(21, sealed(9)), client(3000, sealed(65)), server(3100, sealed(127)), client(3100, sealed(30)), server(3120, sealed(17)),
			server(3200, sealed(116)), client(3200, sealed(30)), server(3220, sealed(116)), server(3220, sealed(17)))},
	{Name: "requests of those sizes in another protocol", Want: "30, 40, 50",
		Steps: secured(client(3000, sealed(22)), server(3030, sealed(5)), client(3100, sealed(22)), server(3140, sealed(9)), client(3200, sealed(26)), server(3250, sealed(5)))},
	{Name: "HTTP/2's goodbye on a connection that was joined late", Want: "30",
		Steps: secured(client(3000, sealed(30)), server(3030, sealed(300)), client(3031, sealed(17)), server(3031, sealed(2)), server(3031))},
	{Name: "cleartext HTTP/2 pairs by stream", Want: "30, 200",
		Steps: dialogue(client(0, text("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"), Frame(4, 0, 0)), client(10, Frame(1, 1, 20), Frame(0, 1, 5)), client(20, Frame(1, 3, 20)),
			server(30, moreWindow, ping), client(31, ping), server(50, Frame(1, 3, 5), Frame(0, 3, 100)), server(210, moreWindow, Frame(1, 1, 5)))},
	{Name: "a stream's body starts its timing", Want: "100",
		Steps: dialogue(client(0, Frame(1, 1, 20)), client(50, Frame(0, 1, 500)), server(150, Frame(1, 1, 5)))},
	{Name: "a stream's old answer that is sent again", Want: "20, 100",
		Steps: connected(carrying(request(0, 1, 0, 1), Frame(1, 1, 21)), carrying(response(20, 1, 0, 31), Frame(1, 1, 11)), carrying(request(21, 31, 0, 21), Frame(0, 1, 21)),
			carrying(response(22, 1, 0, 31), Frame(1, 1, 11)), carrying(response(121, 21, 0, 61), Frame(0, 1, 11)))},
	{Name: "a stream that is given up", Want: "unanswered >700",
		Steps: dialogue(client(0, Frame(1, 1, 20)), client(700, Frame(3, 1, 4)))},
	{Name: "a binary protocol that begins like a frame", Want: "10, 20",
		Steps: dialogue(client(0, Frame(0, 0x4c4b4000, 0), make([]byte, 55)), server(10, make([]byte, 64)), client(20, Frame(0, 256, 0), make([]byte, 3)), server(40, make([]byte, 64)))},
	{Name: "100 Continue is no answer", Want: "200",
		Steps: dialogue(client(0, text("POST / HTTP/1.1\r\n")), server(1, text("HTTP/1.1 100 Continue\r\n\r\n")), client(20, text("body")), server(220, text("HTTP/1.1 200 OK\r\n")))},
	{Name: "nor are early hints", Want: "200",
		Steps: dialogue(client(0, text("GET / HTTP/1.1\r\n")), server(1, text("HTTP/1.1 103 Early Hints\r\n")), server(200, text("HTTP/1.1 200 OK\r\n")))},
	{Name: "a body that comes late is the same request", Want: "100",
		Steps: dialogue(client(0, text("PUT / HTTP/1.1\r\n")), client(40, text("body")), server(140, text("HTTP/1.1 200 OK\r\n")))},
	{Name: "a WebSocket on which the server pushes", Want: "20, 480 unjudged, ambiguous unjudged",
		Steps: acknowledged(dialogue(client(0, text("GET / HTTP/1.1\r\n")), server(20, upgrade), server(500, text("event")), client(520, masked), server(1000, text("event")), client(1020, masked)))},
	{Name: "and one on which the client asks", Want: "20, 480",
		Steps: dialogue(client(0, text("GET / HTTP/1.1\r\n")), server(20, upgrade), client(21, masked), server(501, text("event")))},
	{Name: "a database's goodbye", Want: "10",
		Steps: dialogue(client(0, text("Q select")), server(10, text("rows")), client(20, text("X\x00\x00\x00\x04")), server(21))},
}

// HangUp is a first request to which the server closes.
func HangUp(withHandshake bool) []Step {
	steps := dialogue(client(10, text("job")), server(110))
	if withHandshake {
		return steps
	}
	return steps[len(steps)-2:]
}
