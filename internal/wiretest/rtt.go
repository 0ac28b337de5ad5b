package wiretest

import (
	"slices"
	"strings"

	"xdpquant/internal/flow"
)

// RTTScripts cover each rule of the rtt kind for TCP. The expected values
// follow from the definitions in docs/latency.md.
var RTTScripts = []Script{
	{Name: "one segment", Want: "20",
		Steps: []Step{data(0, 100, 50), ack(20, 150), ack(21, 150)}},
	{Name: "one ACK stops several timings", Want: "20, 17, 15",
		Steps: []Step{data(0, 100, 50), data(3, 150, 50), data(5, 200, 50), ack(20, 250)}},
	{Name: "an ACK must cover the last byte", Want: "30",
		Steps: []Step{data(0, 100, 50), ack(10, 149), ack(30, 150)}},
	{Name: "an ACK number needs its flag", Want: "30",
		Steps: []Step{data(0, 100, 50), reply(10, 150, 0), ack(30, 150)}},
	{Name: "SYN and FIN take a number each", Want: "10, 15",
		Steps: []Step{send(0, 99, 0, SYN), reply(10, 100, SYN|ACK), send(20, 100, 10, FIN|ACK), ack(30, 110), ack(35, 111)}},
	{Name: "a RST refuses a SYN", Want: "refused",
		Steps: []Step{send(0, 99, 0, SYN), reply(10, 100, RST|ACK)}},
	{Name: "pure ACKs and resets start nothing",
		Steps: []Step{send(0, 100, 0, ACK), send(1, 100, 20, RST|ACK), ack(10, 120)}},
	{Name: "sequence numbers wrap", Want: "10, 19",
		Steps: []Step{data(0, 1<<32-70, 50), data(1, 1<<32-20, 50), ack(10, 1<<32-20), ack(20, 30)}},
	{Name: "a SACK block wraps", Want: "9, 20",
		Steps: []Step{data(0, 1<<32-70, 50), data(1, 1<<32-20, 50), ack(10, 1<<32-70, [2]uint32{1<<32 - 20, 30}), ack(20, 30)}},
	{Name: "a resent segment is a lower bound", Want: "resent >220, 20", Retransmitted: 1,
		Steps: []Step{data(0, 100, 50), data(200, 100, 50), ack(220, 150), data(230, 150, 50), ack(250, 200)}},
	{Name: "so is a resent SYN", Want: "resent >1020", Retransmitted: 1,
		Steps: []Step{send(0, 99, 0, SYN), send(1000, 99, 0, SYN), reply(1020, 100, SYN|ACK)}},
	{Name: "and a resend with new data", Want: "resent >220", Retransmitted: 1,
		Steps: []Step{data(0, 100, 50), data(200, 100, 90), ack(220, 190)}},
	{Name: "a resend spares the segments before it", Want: "60, resent >59", Retransmitted: 1,
		Steps: []Step{data(0, 100, 50), data(1, 150, 50), data(50, 150, 50), ack(60, 200)}},
	{Name: "SACK times what is behind a hole", Want: "20, 21, resent >42", Retransmitted: 1,
		Steps: []Step{data(0, 100, 50), data(1, 150, 50), data(2, 200, 50), ack(21, 100, [2]uint32{150, 200}),
			data(22, 100, 50), ack(23, 100, [2]uint32{150, 250}), ack(42, 250)}},
	{Name: "each SACK block counts", Want: "19, 18, 17",
		Steps: []Step{data(0, 100, 50), data(1, 200, 50), data(2, 300, 50), data(3, 400, 50),
			ack(20, 100, [2]uint32{400, 450}, [2]uint32{200, 250}, [2]uint32{300, 350})}},
	{Name: "a SACK block must cover the last byte", Want: "30",
		Steps: []Step{data(0, 100, 50), ack(10, 50, [2]uint32{100, 149}, [2]uint32{150, 200}, [2]uint32{160, 120}), ack(30, 150)}},
	{Name: "without SACK, recovery is not RTT", Want: "resent >220, ambiguous, 20", Retransmitted: 1,
		Steps: []Step{data(0, 100, 50), data(1, 150, 50), ack(21, 100), data(200, 100, 50), data(201, 200, 50),
			ack(220, 200), ack(221, 250)}},
	{Name: "a delay spike keeps its tail", Want: "resent >300, 300, 300", Retransmitted: 1,
		Steps: []Step{data(0, 100, 50), data(1, 150, 50), data(2, 200, 50), data(220, 100, 50),
			ack(300, 150), ack(301, 200), ack(302, 250)}},
	{Name: "keep-alives are not timed or counted", Want: "20",
		Steps: []Step{data(0, 100, 50), ack(20, 150), send(5000, 149, 0, ACK), ack(5020, 150), data(6000, 149, 1), ack(6020, 150)}},
	{Name: "a keep-alive of an unknown flow is not timed",
		Steps: []Step{send(0, 149, 1, ACK), ack(20, 150)}},
	{Name: "one-byte writes are timed", Want: "20, 25",
		Steps: []Step{data(0, 100, 1), ack(20, 101), send(30, 101, 1, ACK), ack(55, 102)}},
	{Name: "window probes are not timed", Want: "20, 25",
		Steps: []Step{data(0, 100, 50), ack(20, 150), closeWindow(21), data(200, 150, 1), closeWindow(220),
			data(600, 150, 1), ack(900, 150), data(901, 150, 50), ack(926, 200)}},
	{Name: "a reused port starts afresh", Want: "10, 20",
		Steps: []Step{data(0, 9000, 50), send(100, 99, 0, SYN), reply(110, 100, SYN|ACK), data(120, 100, 50), ack(140, 150)}},
	{Name: "a timing waits thirty seconds", Want: "30000",
		Steps: []Step{data(0, 100, 50), ack(30_000, 150)}},
	{Name: "with no resend, the ACK took another way",
		Steps: []Step{data(0, 100, 50), ack(30_001, 150)}},
	{Name: "a path that has died", Want: "20, unanswered >30000, unanswered >30000", Retransmitted: 1,
		Steps: []Step{data(0, 50, 50), ack(20, 100), data(30, 100, 50), data(31, 150, 50), data(230, 100, 50)}},
	{Name: "a SYN that nothing answers", Want: "unanswered >30000", Retransmitted: 1,
		Steps: []Step{send(0, 99, 0, SYN), send(1000, 99, 0, SYN)}},
	{Name: "a FIN to a peer that has left is no failure", Want: "20", Retransmitted: 3,
		Steps: []Step{data(0, 50, 50), ack(20, 100), send(30, 100, 0, FIN|ACK), send(230, 100, 0, FIN|ACK), send(630, 100, 0, FIN|ACK), send(1430, 100, 0, FIN|ACK)}},
	{Name: "nor is data that meets a closed socket",
		Steps: []Step{data(0, 100, 24), reply(20, 0, RST)}},
	{Name: "the echo shows that the first copy arrived", Want: "300", Retransmitted: 1,
		Steps: []Step{stamped(data(0, 100, 50), 1000, 1), stamped(data(220, 100, 50), 1220, 1), stamped(ack(300, 150), 2, 1000)}},
	{Name: "or that it was lost", Want: "resent", Retransmitted: 1,
		Steps: []Step{stamped(data(0, 100, 50), 1000, 1), stamped(data(220, 100, 50), 1220, 1), stamped(ack(240, 150), 2, 1220)}},
	{Name: "a SACK block times a segment that is never acknowledged", Want: "20",
		Steps: []Step{data(0, 150, 50), ack(20, 100, [2]uint32{150, 200})}},
	{Name: "a resend that a SACK block holds", Want: "resent >220", Retransmitted: 1,
		Steps: []Step{data(0, 150, 50), data(200, 150, 50), ack(220, 100, [2]uint32{150, 200})}},
	{Name: "a sender that gives up after a second", Want: "20, unanswered >1000", Retransmitted: 1,
		Steps: []Step{data(0, 50, 50), ack(20, 100), data(30, 100, 50), data(230, 100, 50), send(1030, 150, 0, RST)}},
	{Name: "and one that does so sooner", Want: "20", Retransmitted: 1,
		Steps: []Step{data(0, 50, 50), ack(20, 100), data(30, 100, 50), data(230, 100, 50), send(1029, 150, 0, RST)}},
	{Name: "a SYN-ACK that nothing answers is no failure", Retransmitted: 3,
		Steps: []Step{send(0, 99, 0, SYN|ACK), send(1000, 99, 0, SYN|ACK), send(3000, 99, 0, SYN|ACK), send(7000, 99, 0, SYN|ACK)}},
	{Name: "a SYN-ACK for another SYN is no answer",
		Steps: []Step{send(0, 99, 0, SYN), reply(10, 5000, SYN|ACK)}},
	{Name: "a SYN with another number is no resend", Want: "refused, unanswered >5000, 10",
		Steps: []Step{send(0, 9, 0, SYN), reply(1, 10, RST|ACK), send(10, 99, 0, SYN), send(5010, 7000, 0, SYN), reply(5020, 7001, SYN|ACK)}},
	{Name: "FINs that cross lose nothing", Want: "ambiguous", Retransmitted: 1,
		Steps: []Step{send(0, 100, 0, FIN|ACK), send(2, 100, 0, FIN|ACK), ack(3, 101)}},
	{Name: "more segments in flight than the kernel has slots", Want: strings.Repeat("50, ", 39) + "50", Steps: inFlight(40, 50)},
}

func inFlight(segments, millis int) (steps []Step) {
	for i := range segments {
		steps = append(steps, data(i, uint32(100+10*i), 10))
	}
	for i := range segments {
		steps = append(steps, ack(millis+i, uint32(110+10*i)))
	}
	return steps
}

// NetworkScripts cover which round trips show the path alone.
var NetworkScripts = []Script{
	{Name: "a handshake, but no request", Want: "20",
		Steps: []Step{send(0, 99, 0, SYN), reply(20, 100, SYN|ACK), data(21, 100, 50), ack(81, 150)}},
	{Name: "full-sized data with more behind it, but not the last", Want: "20, 19",
		Steps: []Step{send(0, 0, 1400, ACK), send(1, 1400, 1400, ACK), data(2, 2800, 1400), ack(20, 2800), ack(62, 4200)}},
	{Name: "not an ACK that rides on data",
		Steps: []Step{send(0, 0, 1400, ACK), response(50, 1, 10, 1400)}},
	{Name: "a SACK block", Want: "20",
		Steps: []Step{data(0, 100, 50), data(1, 150, 50), ack(21, 100, [2]uint32{150, 200}), ack(60, 200)}},
	{Name: "a closed port", Want: "refused",
		Steps: []Step{send(0, 99, 0, SYN), reply(10, 100, RST|ACK)}},
}

// Scripts are all of them, by kind.
var Scripts = map[flow.Kind][]Script{
	flow.RTT: slices.Concat(RTTScripts, roundTripSymptoms), flow.Network: NetworkScripts, flow.Connect: connectScripts, flow.RTTTimestamp: TimestampScripts,
	flow.Response: slices.Concat(ResponseScripts, FailureScripts, FramingScripts, DueScripts, HabitScripts, SizeScripts, responseSymptoms),
}
