package protocol

import "xdpquant/internal/flow"

// dns is for TCP, where a length comes before each message (RFC 1035, sections 4.1.1 and 4.2.2).
// These are answers to one question. The last four bits of the flags are the response code.
var dns = Protocol{Name: "DNS", Messages: []Message{
	{Name: "SERVFAIL", Start: skip(4) + "80/f8 02/0f 00 01 00", Length: counted(16, 1, 2), Status: flow.ServerError},
	{Name: "answer", Start: skip(4) + "80/f8 ?? 00 01 00", Length: counted(16, 1, 2), Status: flow.Success},
}}
