package protocol

// postgreSQL follows "Message Formats" in its manual's chapter "Frontend/Backend Protocol".
// A message has a letter, and a length that counts itself.
var postgreSQL = Protocol{Name: "PostgreSQL", Messages: []Message{
	{Name: "Terminate", Start: text("X") + "00 00 00 04", Length: exactly(5), Client: Notice},
	{Name: "Query", Start: text("Q") + "00 00", Length: counted(32, 4, 1), Client: Demands},
	{Name: "NotificationResponse", Start: text("A") + "00 00", Length: counted(32, 4, 1), Server: Notice},
	{Name: "standby status update", Start: text("d") + "00 00 00 26" + text("r"), Length: counted(32, 4, 1), Client: Notice},
}}
