package flow

import "time"

// Overdue is the least that a request must have waited to count as waiting.
const Overdue = 2 * time.Second

// Pending is what waits at one moment.
type Pending struct {
	Waits       []Wait
	Standstills []Standstill
}

// Wait is an overdue request or SYN, or a connection that is stuck. Its Latency is the time so far.
type Wait struct {
	Record
	// Answered counts the requests that its service has answered in the last second or two.
	Answered float64
	// Halted is set if the service was busy, and has answered none since.
	Halted bool
}

// Standstill is a service whose steady traffic has stopped. It was sampled, so requests may wait unseen.
type Standstill struct {
	Addr Addr
	Port uint16
	// LastAnswer was so long Ago.
	LastAnswer int64
	Ago        time.Duration
	// AnswersAll is set if each of its latest requests was due an answer, so that a client that spoke last is waiting.
	AnswersAll bool
}
