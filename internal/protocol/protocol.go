// Package protocol knows application protocols by the first bytes of their messages, and
// says of each message whether an answer is due. CONTRIBUTING.md shows how to add one.
//
// TLS and cleartext HTTP/2 carry other protocols, and are walked record by record instead.
package protocol

import (
	"slices"

	"xdpquant/internal/flow"
)

// Protocol is one row of the table.
type Protocol struct {
	Name     string
	Messages []Message
	// Otherwise is the verdict on a client's data that cannot be read: the rest of a long message, or a TLS record.
	Otherwise Verdict
	// TLSPort names the protocol where TLS hides its messages. Only their sizes then tell the notices.
	TLSPort                      uint16
	ClientNotices, ServerNotices []int
}

// Message is a sort of message that its first bytes tell.
type Message struct {
	Name string
	// Start is a pattern for the first bytes, as parsePattern reads it.
	Start  string
	Length Length
	// Client and Server are the verdicts on it, by who sends it.
	Client, Server Verdict
	// Status is set for an answer that tells whether the server failed.
	Status flow.Symptom
	// Weak is for a signature that random data has too often for it to name its service's protocol.
	Weak bool
	// Protocol is filled in from the table.
	Protocol *Protocol
}

// Verdict is what a message is to a timing.
type Verdict uint8

// The verdicts.
const (
	// Ordinary data is an answer from a server. From a client, only timing tells whether it is due one.
	Ordinary Verdict = iota
	// Notice is neither a request nor an answer: a confirmation, a heartbeat, a goodbye or a server's push.
	Notice

	// Demands is a request that the server must answer.
	Demands
	// Optional is a request that may rightly get a late answer, or none.
	Optional
	// Waits asks the server to hold its answer back.
	Waits
	// Continues is more of the last request, and of its protocol's verdict Otherwise.
	Continues
	// MayConfirm only confirms what the server sent, unless the client is seen to lead.
	MayConfirm

	// Interim comes before the answer, and ends with a blank line.
	Interim
	// Switches is an answer after which another protocol is spoken.
	Switches
)

// isSure reports whether the message is plainly a request or an answer, whoever sends it.
// Only such a one lets the kernel stop reporting.
func (m *Message) isSure() bool { return m.Client != Notice && m.Server == Ordinary }

// IsNoticeOfSize reports whether a TLS record with so much plaintext holds only notices.
func (p *Protocol) IsNoticeOfSize(plaintext int, fromServer bool) bool {
	if fromServer {
		return slices.Contains(p.ServerNotices, plaintext)
	}
	return slices.Contains(p.ClientNotices, plaintext)
}
