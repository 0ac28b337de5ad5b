package protocol

import "xdpquant/internal/flow"

// HTTP1 follows RFC 9112: the request line of section 3, and the status line of section 4.
var HTTP1 = Protocol{Name: "HTTP/1", Messages: []Message{
	httpRequest("GET"), httpRequest("PUT"), httpRequest("POST"), httpRequest("HEAD"),
	httpRequest("PATCH"), httpRequest("DELETE"), httpRequest("OPTIONS"),
	// RFC 9110, section 15.2.
	{Name: "101", Start: text("HTTP") + skip(4) + text(" 101"), Client: Notice, Server: Switches},
	{Name: "1xx", Start: text("HTTP") + skip(4) + text(" 1") + skip(2), Client: Notice, Server: Interim},
	// Section 15.6.
	{Name: "5xx", Start: text("HTTP") + skip(4) + text(" 5"), Status: flow.ServerError},
	{Name: "status", Start: text("HTTP") + skip(4) + text(" ") + "30/f8", Status: flow.Success},
}}

func httpRequest(method string) Message {
	return Message{Name: method, Start: text(method + " /"), Client: Demands}
}
