package protocol

// table is every protocol that is known. The first message that matches a segment wins.
var table = []*Protocol{
	&HTTP1,
	&postgreSQL,
	&mySQL,
	&memcached,
	&webSocket,
}

// Signatures are the messages of the table, in the form that the kernel and Recognize match.
// messages are the same, in the same order.
var Signatures, messages = compile(table)

var unknown = Message{Name: "unknown"}

// MessageAt returns the message that has a place among the Signatures.
func MessageAt(place uint32) *Message {
	if int(place) >= len(messages) {
		return &unknown
	}
	return messages[place]
}

// Unknown stands for data that has no signature.
func Unknown() *Message { return &unknown }
