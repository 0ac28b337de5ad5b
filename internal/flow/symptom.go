package flow

// Symptom is what a record shows beside its latency and its outcome; docs/latency.md defines each.
type Symptom uint8

// The symptoms. Their numbers are in snapshots.
const (
	// Success and ServerError are for an answer whose status could be read.
	Success Symptom = iota + 1
	ServerError
	// SlowOpen is a connection that took a second to open, or whose first data had to be sent again and again.
	SlowOpen
	// Ignored is one whose packets had reached this host by then.
	Ignored
	// Resized is a segment that was sent again in smaller ones, as the sender had learnt the path's MTU.
	Resized
	// Lost is a segment of an established connection that was sent again.
	Lost
	// Unacknowledged is a segment that was sent again and again, and never acknowledged.
	Unacknowledged
	// Queued is a round trip to a client that took far longer than its best.
	Queued
	// Stalled is a receive window that stayed closed.
	Stalled
	// BlackHole is a full-sized segment that never arrived, though small ones did.
	BlackHole
	// Nagle is the rest of a message that waited for a delayed ACK.
	Nagle
	// SymptomCount is one more than the last.
	SymptomCount
)

var symptomNames = [SymptomCount]string{
	ServerError: "error", SlowOpen: "slow-connect", Ignored: "ignored", Resized: "resized", Lost: "lost", Unacknowledged: "unacknowledged",
	Queued: "queued", Stalled: "stalled", BlackHole: "black-hole", Nagle: "nagle",
}

// String is empty where nothing is wrong.
func (s Symptom) String() string { return symptomNames[s] }

// Sign is a symptom, and where it showed. The zero Sign is none.
type Sign struct {
	Symptom Symptom
	// ToClients is set if the data that suffered was the server's.
	ToClients bool
	// Isolated is set if it lies with a client on another host, and fewer than a tenth of the service's clients show it.
	Isolated bool
}

// IsTrouble reports whether it says more than an answer's status.
func (s Sign) IsTrouble() bool { return s.Symptom > ServerError }

// Toward is the direction of the data that suffered.
func (s Sign) Toward() Toward {
	if s.ToClients {
		return ToClients
	}
	return ToServer
}

const toClientsBit, isolatedBit = 1 << 4, 1 << 5

// Code is the sign in six bits, as snapshots have it.
func (s Sign) Code() (code uint8) {
	if s.ToClients {
		code |= toClientsBit
	}
	if s.Isolated {
		code |= isolatedBit
	}
	return code | uint8(s.Symptom)
}

// SignOf is the inverse of Code. It takes a symptom that it does not know for none.
func SignOf(code uint8) Sign {
	if symptom := Symptom(code % toClientsBit); symptom < SymptomCount {
		return Sign{symptom, code&toClientsBit != 0, code&isolatedBit != 0}
	}
	return Sign{}
}
