package flow

import "time"

// Outcome is how a timing ended; docs/latency.md defines each. A record has exactly one.
type Outcome uint8

// The outcomes.
const (
	Answered Outcome = iota
	Unanswered
	Refused
	Resent
	// Ambiguous is neither timed nor failed, as a segment whose ACK had to wait for a resent one.
	Ambiguous
	// Noted is a symptom alone, of a request that has a record of its own. It adds to no count.
	Noted
)

var outcomeNames = []string{Answered: "answered", Unanswered: "unanswered", Refused: "refused", Resent: "resent", Ambiguous: "ambiguous", Noted: "noted"}

func (o Outcome) String() string { return outcomeNames[o] }

// Precision says what a record's latency is worth.
type Precision uint8

// The timings.
const (
	Exact Precision = iota
	// AtLeast is a lower bound: the time waited.
	AtLeast
	// Untimed counts, but has no place in the quantiles.
	Untimed
)

// Traits are what else is known of a record.
type Traits uint8

// The traits.
const (
	// Overlapped is a request that waited beside another, so its answer may not be its own.
	Overlapped Traits = 1 << iota
	// Guessed is set where only the port rule told which end is the server.
	Guessed
	// Push is set where the client may only have confirmed what the server sent.
	Push
	// Handshake is a timing that a SYN started. Floods and scans consist of those.
	Handshake
	// LocalServer is set where the server is this host, and the client is not.
	LocalServer
	// Cut is set where a capture lacks the bytes that tell a request from a handshake.
	Cut
	// Unjudged is a long wait or a silence that may have been no fault of the server.
	Unjudged
	// OneWay is a silence where the answers pass out of sight.
	OneWay
)

// DefaultTimeout is the default of --timeout. No package falls back to it.
const DefaultTimeout = 30 * time.Second

// Never stands for the wait of a request that is known only to have got no answer. It ranks
// above every latency, and is shown as the slowest that its key has. It is in snapshots, in any unit.
const Never = 1e250
