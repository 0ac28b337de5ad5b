package protocol

// webSocket follows RFC 6455, section 5.2. A client masks its frames, which adds 4 bytes.
var webSocket = Protocol{Name: "WebSocket", Messages: []Message{
	// Section 5.5.
	webSocketControl("close or ping", "88/fe 00/80", 2), webSocketControl("masked close or ping", "88/fe 80/80", 6),
	webSocketControl("pong", "8a 00/80", 2), webSocketControl("masked pong", "8a 80/80", 6),
	// Section 5.6. The bit that is left out is compression's, from RFC 7692.
	{Name: "long text", Start: "81/bf fe/fe", Length: counted(16, 3, 8), Client: MayConfirm},
	{Name: "long binary", Start: "82/bf fe/fe", Length: counted(16, 3, 8), Client: MayConfirm},
	{Name: "text", Start: "81/bf 80/80", Length: counted(7, 1, 6), Client: MayConfirm},
	{Name: "binary", Start: "82/bf 80/80", Length: counted(7, 1, 6), Client: MayConfirm},
}}

func webSocketControl(name, start string, header uint8) Message {
	return Message{Name: name, Start: start, Length: counted(7, 1, header), Client: Notice, Server: Notice}
}
