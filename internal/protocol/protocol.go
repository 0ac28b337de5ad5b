// Package protocol knows application protocols by the first bytes of their messages, and
// says of each message whether an answer is due. CONTRIBUTING.md shows how to add one.
//
// TLS and cleartext HTTP/2 carry other protocols, and are walked record by record instead.
package protocol

// Protocol is one row of the table.
type Protocol struct {
	Name     string
	Messages []Message
}

// Message is a sort of message that its first bytes tell.
type Message struct {
	Name string
	// Start is a pattern for the first bytes, as parsePattern reads it.
	Start  string
	Length Length
	// Client and Server are the verdicts on it, by who sends it.
	Client, Server Verdict
	// Protocol is filled in from the table.
	Protocol *Protocol
}

// Verdict is what a message is to a timing.
type Verdict uint8

// The verdicts.
const (
	// Ordinary data may be a request from a client, and is an answer from a server.
	Ordinary Verdict = iota
	// Notice is neither a request nor an answer.
	Notice

	// Demands is a request that the server must answer.
	Demands
	// MayConfirm only confirms what the server sent, unless the client is seen to lead.
	MayConfirm

	// Interim comes before the answer.
	Interim
	// Switches is an answer after which another protocol is spoken.
	Switches
)

// IsSure reports whether the message is plainly a request or an answer, whoever sends it.
// Only such a one lets the kernel stop reporting.
func (m *Message) IsSure() bool { return m.Client != Notice && m.Server == Ordinary }
