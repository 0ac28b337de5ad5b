package protocol

// table is every protocol that is known. The first message that matches a segment wins,
// so those with short signatures come last.
var table = []*Protocol{
	&HTTP1,
	&mongoDB,
	&smb,
	&amqp,
	&redis,
	&postgreSQL,
	&mySQL,
	&memcached,
	&beanstalkd,
	&dns,
	&kafka,
	&ldap,
	&mqtt,
	&webSocket,
}

// Signatures are the messages of the table, in the form that the kernel and Recognize match.
// messages are the same, in the same order.
var Signatures, messages = compile(table)

var unknown = Message{Name: "unknown"}

// Unknown stands for data that has no signature.
func Unknown() *Message { return &unknown }

// MessageAt returns the message that has a place among the Signatures.
func MessageAt(place uint32) *Message {
	if int(place) >= len(messages) {
		return &unknown
	}
	return messages[place]
}

// OnTLSPort returns the protocol that a well-known port carries under TLS, or nil.
func OnTLSPort(port uint16) *Protocol {
	for _, protocol := range table {
		if protocol.TLSPort == port && port != 0 {
			return protocol
		}
	}
	return nil
}
