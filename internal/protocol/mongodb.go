package protocol

// mongoDB follows OP_MSG in its "Wire Protocol". A request has a length, an id, a zero, the opcode 2013 and
// flags, all little-endian. Then come a section's kind, a document's length, a type, and the command's name.
var mongoDB = Protocol{Name: "MongoDB", Otherwise: Optional, TLSPort: 27017, Messages: []Message{
	{Name: "moreToCome", Start: mongoRequest + "02/02", Client: Notice},
	// A driver's monitor has the server hold each hello until the topology changes.
	{Name: "hello", Start: mongoCommand + text("hello"), Client: Waits},
	{Name: "hello", Start: mongoCommand + anyCase("ismast"), Client: Waits},
	// It waits on purpose only on a tailable cursor.
	{Name: "getMore", Start: mongoCommand + text("getMor"), Client: Optional},
	{Name: "command", Start: mongoRequest, Client: Demands},
}}

var (
	mongoRequest = skip(8) + "00 00 00 00 dd 07 00 00 "
	mongoCommand = mongoRequest + skip(4) + "00" + skip(5)
)
