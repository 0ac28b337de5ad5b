package wiretest

import (
	"encoding/hex"
	"slices"
	"strings"
)

// Message is a segment's payload, and the protocol and the message that it is by their specifications.
type Message struct {
	// Is reads "MQTT PUBACK". It is empty for data that has no signature.
	Is      string
	Payload []byte
}

func fromHex(digits string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(digits, " ", ""))
	if err != nil {
		panic(err)
	}
	return data
}

func padded(digits string, size int) []byte {
	start := fromHex(digits)
	return append(start, filler(size-len(start))...)
}

func filler(size int) []byte { return text(strings.Repeat("q", size)) }

func mongo(flags, command string) []byte {
	return append(fromHex("50000000 07000000 00000000 dd070000"+flags+"00 3b000000 10"), command+"\x00"+strings.Repeat("q", 30)...)
}

const earlyHints = "HTTP/1.1 103 Early Hints\r\nLink: </style.css>; rel=preload; as=style\r\n\r\n"

// Messages has each signature at least once, and data that just misses it.
var Messages = []Message{
	{"HTTP/1 GET", text("GET / HTTP/1.1\r\n\r\n")}, {"HTTP/1 PUT", text("PUT /a")}, {"HTTP/1 POST", text("POST /a")}, {"HTTP/1 HEAD", text("HEAD /a")},
	{"HTTP/1 PATCH", text("PATCH /a")}, {"HTTP/1 DELETE", text("DELETE /a")}, {"HTTP/1 OPTIONS", text("OPTIONS /a")}, {"", text("GET key\r\n")},
	{"HTTP/1 101", upgrade}, {"HTTP/1 1xx", text(earlyHints)}, {"HTTP/1 1xx", text(earlyHints + earlyHints)},
	{"HTTP/1 status", text("HTTP/1.1 200 OK\r\n\r\n")}, {"HTTP/1 status", text("HTTP/1.0 404 Not Found\r\n\r\n")},
	{"HTTP/1 5xx", text("HTTP/1.1 503 Service Unavailable\r\n\r\n")}, {"", text(earlyHints + "HTTP/1.1 204 No Content\r\n\r\n")},

	{"DNS SERVFAIL", padded("001d 1234 8182 0001 0000 0000 0000", 31)}, {"DNS answer", padded("001d 1234 8183 0001 0000 0000 0000", 31)},
	{"", padded("001d 1234 0100 0001 0000 0000 0000", 31)}, // a query

	{"MongoDB command", mongo("00000000", "find")}, {"MongoDB moreToCome", mongo("02000000", "insert")}, {"MongoDB getMore", mongo("00000000", "getMore")},
	{"MongoDB hello", mongo("00000100", "hello")}, {"MongoDB hello", mongo("00000100", "isMaster")},
	{"", padded("50000000 07000000 06000000 dd070000 00000000", 80)}, // an answer

	{"SMB command", padded("00000075 fe534d42 4000 0100 00000000 0800", 121)}, {"SMB CANCEL", padded("00000044 fe534d42 4000 0000 00000000 0c00", 72)},
	{"SMB CHANGE_NOTIFY", padded("00000060 fe534d42 4000 0100 00000000 0f00", 100)}, {"SMB encrypted", padded("000000a0 fd534d42", 164)},

	{"AMQP protocol header", text("AMQP\x00\x00\x09\x01")}, {"AMQP heartbeat", fromHex("08 0000 00000000 ce")},
	{"AMQP basic.ack", amqpACK}, {"AMQP basic.ack", slices.Concat(amqpACK, amqpACK)}, {"", slices.Concat(amqpACK, amqpPublish)},
	{"AMQP basic.reject", padded("01 0001 0000000d 003c 005a", 21)}, {"AMQP basic.nack", padded("01 0001 0000000d 003c 0078", 21)},
	{"AMQP connection.tune-ok", padded("01 0000 0000000c 000a 001f", 20)}, {"AMQP connection.close-ok", fromHex("01 0000 00000004 000a 0033 ce")},
	{"AMQP channel.close-ok", fromHex("01 0001 00000004 0014 0029 ce")}, {"AMQP basic.publish", amqpPublish},
	{"AMQP basic.deliver", padded("01 0001 00000030 003c 003c", 120)}, {"AMQP method", padded("01 0001 0000000d 0032 000a", 21)},
	{"AMQP content", amqpBody}, {"AMQP content", padded("02 0001 0000000e 003c 0000", 22)},

	{"Redis command", redisGET}, {"Redis command", text("*12\r\n$4\r\nMSET\r\n")}, {"Redis command", text("*2\r\n$8\r\nBITCOUNT\r\n$1\r\nk\r\n")},
	{"Redis BR", redisBRPOP}, {"Redis BR", text("*4\r\n$10\r\nbrpoplpush\r\n")}, {"Redis BL", text("*3\r\n$5\r\nBLPOP\r\n")}, {"Redis BL", text("*14\r\n$5\r\nblpop\r\n")},
	{"Redis BZ", text("*3\r\n$8\r\nBZPOPMIN\r\n")}, {"Redis WAIT", text("*3\r\n$4\r\nWAIT\r\n")}, {"Redis XREAD", text("*11\r\n$10\r\nXREADGROUP\r\n")},
	{"Redis REPLCONF ACK", text("*3\r\n$8\r\nREPLCONF\r\n$3\r\nACK\r\n$1\r\n0\r\n")}, {"", text("* OK ready\r\n")},

	{"PostgreSQL Terminate", text("X\x00\x00\x00\x04")}, {"PostgreSQL Query", text("Q\x00\x00\x00\x0dselect 1\x00")}, {"", text("Q\x00\x00\x00\x0eselect 1\x00")},
	{"", text(strings.Repeat("Q\x00\x00\x00\x0dselect 1\x00", 2))}, // Only notices may repeat.
	{"PostgreSQL NotificationResponse", padded("41 0000000c", 13)}, {"PostgreSQL standby status update", padded("64 00000026 72", 39)},
	{"MySQL COM_QUIT", fromHex("01000000 01")}, {"MySQL COM_STMT_CLOSE", fromHex("05000000 19 01000000")}, {"", fromHex("01000000 0e")},
	{"memcached quit", text("quit\r\n")}, {"", text("quite right\r\n")},
	{"beanstalkd reserve", text("reserve\r\n")}, {"beanstalkd reserve", text("reserve-with-timeout 5\r\n")}, {"", text("reserve-job 7\r\n")},

	{"Kafka Fetch", padded("00000060 0001 000d 00000009 0007", 100)}, {"Kafka JoinGroup", padded("00000060 000b 0007 00000009 0007", 100)},
	{"Kafka SyncGroup", padded("00000060 000e 0005 00000009 0007", 100)}, {"Kafka Produce", padded("00000060 0000 0009 00000009 0007", 100)},
	{"", padded("00000061 0001 000d 00000009 0007", 100)}, {"", padded("00000060 0003 000c 00000009 0007", 100)},

	{"LDAP unbind or abandon", fromHex("3005 020102 4200")}, {"LDAP unbind or abandon", fromHex("3008 02020100 500200ff")},
	{"LDAP unbind or abandon", fromHex("3084 00000005 020102 4200")}, {"LDAP unbind or abandon", fromHex("3084 00000008 02020100 500200ff")},
	{"LDAP unbind with controls", padded("3022 020103 4200 a01b", 36)}, {"LDAP unbind with controls", padded("3023 02020103 4200 a01b", 37)},
	{"LDAP request", fromHex("300c 020101 6007 020103 0400 8000")}, {"LDAP request", padded("308190 020102 63", 147)},
	{"LDAP request", padded("30820100 020102 63", 260)}, {"LDAP request", padded("3084 0000002d 020102 63", 51)},

	{"MQTT CONNECT", fromHex("100d 0004 4d515454 04 02 003c 0001 63")}, {"MQTT PUBACK", mqttPUBACK}, {"MQTT PUBACK", fromHex("4002 0001 4002 0002")}, {"", fromHex("4002 00")},
	{"MQTT PUBREC", fromHex("5002 0001")}, {"MQTT PUBREL", fromHex("6202 0001")}, {"MQTT PUBCOMP", fromHex("7002 0001")},
	{"MQTT SUBSCRIBE", fromHex("8206 0001 0001 61 01")}, {"MQTT PINGREQ", fromHex("c000")}, {"MQTT DISCONNECT", fromHex("e000")},
	{"MQTT PUBLISH at QoS 0", fromHex("3105 0001 61 6f6e")}, {"MQTT PUBLISH at QoS 1", mqttPUBLISH}, {"MQTT PUBLISH at QoS 2", fromHex("3407 0001 61 0001 6f6e")},
	{"MQTT long PUBLISH", padded("32c801 0001 61", 203)},

	{"WebSocket close or ping", fromHex("8900")}, {"WebSocket masked close or ping", fromHex("8882 01020304 03e8")},
	{"WebSocket pong", fromHex("8a00")}, {"WebSocket masked pong", fromHex("8a80 01020304")}, {"", fromHex("8b80 01020304")},
	{"WebSocket text", masked}, {"WebSocket binary", padded("c284", 10)}, {"", padded("8184", 11)},
	{"WebSocket long text", padded("81fe 0100", 264)}, {"WebSocket long binary", padded("82fe 0100", 264)},
}

var (
	amqpACK     = fromHex("01 0001 0000000d 003c 0050 0000000000000001 00 ce")
	amqpPublish = padded("01 0001 0000000c 003c 0028", 20)
	amqpBody    = fromHex("03 0001 00000002 6f6e ce")
	redisGET    = text("*2\r\n$3\r\nGET\r\n$1\r\nk\r\n")
	redisBRPOP  = text("*3\r\n$5\r\nBRPOP\r\n$4\r\njobs\r\n$1\r\n2\r\n")
	mqttPUBACK  = fromHex("4002 0001")
	mqttPUBLISH = fromHex("3207 0001 61 0001 6f6e")
)
