package protocol

// memcached follows its doc/protocol.txt.
var memcached = Protocol{Name: "memcached", Messages: []Message{
	{Name: "quit", Start: text("quit"), Length: exactly(6), Client: Notice},
}}
