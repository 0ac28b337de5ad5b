package protocol

// postgreSQL follows "Message Formats" in its manual's chapter "Frontend/Backend Protocol".
var postgreSQL = Protocol{Name: "PostgreSQL", Messages: []Message{
	{Name: "Terminate", Start: text("X") + "00 00 00 04", Length: exactly(5), Client: Notice},
}}
