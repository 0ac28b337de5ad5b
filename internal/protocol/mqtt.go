package protocol

// mqtt follows OASIS MQTT 3.1.1 and 5.0, chapter 3. A packet begins with its type and
// flags, and the length of the rest, which takes one byte if it is below 128.
var mqtt = Protocol{
	Name: "MQTT", Otherwise: Optional, TLSPort: 8883, ClientNotices: []int{mqttACK, 2 * mqttACK, 3 * mqttACK},
	Messages: []Message{
		{Name: "CONNECT", Start: "10 ?? 00 04" + text("MQTT"), Client: Demands},
		mqttPacket("PUBACK", "40 00/f8", Notice, Ordinary),
		mqttPacket("PUBREC", "50 00/f8", Notice, Ordinary),
		mqttPacket("PUBREL", "62 00/f8", Demands, Notice),
		mqttPacket("PUBCOMP", "70 00/f8", Notice, Ordinary),
		mqttPacket("SUBSCRIBE", "82 00/80 ?? ?? 00", Demands, Ordinary),
		mqttPacket("PINGREQ", "c0 00", Demands, Ordinary),
		mqttPacket("DISCONNECT", "e0 00/fc", Notice, Notice),
		// The zero is the top of the topic's length.
		mqttPacket("PUBLISH at QoS 0", "30/f6 00/80 00", Notice, Notice),
		mqttPacket("PUBLISH at QoS 1", "32/f6 00/80 00", Demands, Notice),
		mqttPacket("PUBLISH at QoS 2", "34/f6 00/80 00", Demands, Notice),
		// Its length cannot be checked, so one random segment in 16,384 has this. It gets the mildest verdict.
		{Name: "long PUBLISH", Start: "30/f0 80/80 00/80 00", Client: Optional, Weak: true},
	},
}

const mqttACK = 4

func mqttPacket(name, start string, client, server Verdict) Message {
	return Message{Name: name, Start: start, Length: counted(7, 1, 2), Client: client, Server: server}
}
