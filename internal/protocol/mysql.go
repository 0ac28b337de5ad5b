package protocol

// mySQL follows "Command Phase" in its "Client/Server Protocol". A packet begins with 3 bytes of length, and its number.
var mySQL = Protocol{Name: "MySQL", Messages: []Message{
	{Name: "COM_QUIT", Start: "01 00 00 00 01", Length: exactly(5), Client: Notice},
	{Name: "COM_STMT_CLOSE", Start: "05 00 00 00 19", Length: exactly(9), Client: Notice},
}}
