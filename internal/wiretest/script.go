package wiretest

import (
	"strconv"
	"strings"
	"time"

	"xdpquant/internal/flow"
)

// Step is one packet of a script. It leaves the near host, unless it is a reply.
type Step struct {
	At    time.Duration
	Reply bool
	Segment
}

// Frame builds the step for a flow whose source is the near host.
func (s Step) Frame(key flow.Key, timestamps bool) []byte {
	if s.Reply {
		key = key.Reverse()
	}
	if timestamps && s.Timestamps == [2]uint32{} {
		s.Timestamps = [2]uint32{7, 7}
	}
	return TCP(key, s.Segment)
}

// Script is a short TCP connection, and what any matcher must make of it.
type Script struct {
	Name  string
	Steps []Step
	// Want describes the records of the near host's flow, in order: "20" for an answer
	// after 20 ms, and others as in "unanswered >1000", "resent" or "25 overlapped".
	Want          string
	Retransmitted uint64
}

// Describe writes the records of one flow as Script.Want does.
func Describe(records []flow.Record, key flow.Key) string {
	var all []string
	for _, record := range records {
		if record.Key != key {
			continue
		}
		var words []string
		if record.Outcome != flow.Answered {
			words = append(words, record.Outcome.String())
		}
		if millis := strconv.FormatInt(record.Latency.Milliseconds(), 10); record.Precision == flow.Exact {
			words = append(words, millis)
		} else if record.Precision == flow.AtLeast {
			words = append(words, ">"+millis)
		}
		if record.Traits&flow.Overlapped != 0 {
			words = append(words, "overlapped")
		}
		if record.Traits&flow.Unjudged != 0 {
			words = append(words, "unjudged")
		} else if record.Traits&flow.Push != 0 {
			words = append(words, "push")
		}
		if record.Traits&flow.OneWay != 0 {
			words = append(words, "one-way")
		}
		if symptom := record.Sign.Symptom; symptom > flow.Success && symptom != flow.Lost { // That only repeats "resent".
			words = append(words, symptom.String())
		}
		all = append(all, strings.Join(words, " "))
	}
	return strings.Join(all, ", ")
}

func send(at int, seq uint32, payload int, flags Flags) Step {
	return Step{At: time.Duration(at) * time.Millisecond, Segment: Segment{Seq: seq, Ack: 1, Flags: flags, Payload: payload}}
}

func data(at int, seq uint32, payload int) Step { return send(at, seq, payload, ACK|PSH) }

func reply(at int, ack uint32, flags Flags) Step {
	return Step{At: time.Duration(at) * time.Millisecond, Reply: true, Segment: Segment{Seq: 1, Ack: ack, Flags: flags}}
}

func ack(at int, number uint32, sack ...[2]uint32) Step {
	step := reply(at, number, ACK)
	step.SACK = sack
	return step
}

// closeWindow acknowledges up to 150.
func closeWindow(at int) Step {
	step := ack(at, 150)
	step.ZeroWindow = true
	return step
}
