package protocol

import "fmt"

// kafka follows its "Protocol Guide". A request has a size, an API key, a version, a
// correlation id, and the length of the client's name.
var kafka = Protocol{Name: "Kafka", Otherwise: Optional, TLSPort: 9093, Messages: []Message{
	kafkaRequest("Fetch", 1, Waits), kafkaRequest("JoinGroup", 11, Waits), kafkaRequest("SyncGroup", 14, Waits),
	// With acks=0 it gets no answer.
	kafkaRequest("Produce", 0, Optional),
}}

func kafkaRequest(name string, key byte, verdict Verdict) Message {
	start := fmt.Sprintf("00 00 ?? ?? 00 %02x 00 00/e0 00/80 ?? ?? ?? 00 00/80", key)
	return Message{Name: name, Start: start, Length: counted(32, 3, 4), Client: verdict}
}
