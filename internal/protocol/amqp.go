package protocol

import "fmt"

// amqp follows AMQP 0-9-1, section 4.2. A frame has a type, a channel and a size, and ends with one more byte.
var amqp = Protocol{
	Name: "AMQP", Otherwise: Optional, TLSPort: 5671,
	ClientNotices: []int{amqpHeartbeat, amqpACK, 2 * amqpACK, 3 * amqpACK}, ServerNotices: []int{amqpHeartbeat},
	Messages: []Message{
		{Name: "protocol header", Start: text("AMQP"), Length: exactly(8), Client: Demands},
		{Name: "heartbeat", Start: "08 00 00 00 00 00 00 ce", Length: exactly(amqpHeartbeat), Client: Notice, Server: Notice},
		amqpNotice("basic.ack", 60, 80), amqpNotice("basic.reject", 60, 90), amqpNotice("basic.nack", 60, 120),
		amqpNotice("connection.tune-ok", 10, 31), amqpNotice("connection.close-ok", 10, 51), amqpNotice("channel.close-ok", 20, 41),
		// It is answered only on a channel that has asked for RabbitMQ's confirms.
		{Name: "basic.publish", Start: amqpMethod(60, 40), Client: Optional},
		{Name: "content", Start: "02/fe 00 ?? 00 00", Length: counted(32, 6, 8), Client: Continues},
		{Name: "basic.deliver", Start: amqpMethod(60, 60), Server: Notice},
		{Name: "method", Start: "01 00 ?? 00 00 ?? ?? 00 ?? 00", Length: counted(32, 6, 8)},
	},
}

const amqpHeartbeat, amqpACK = 8, 21

func amqpMethod(class, method byte) string {
	return fmt.Sprintf("01 ?? ?? 00 00 ?? ?? 00 %02x 00 %02x", class, method)
}

// amqpNotice is an answer if the server sends it, as it does to confirm a publish.
func amqpNotice(name string, class, method byte) Message {
	return Message{Name: name, Start: amqpMethod(class, method), Length: counted(32, 6, 8), Client: Notice}
}
