package protocol

// beanstalkd follows "Worker Commands" in its doc/protocol.txt.
var beanstalkd = Protocol{Name: "beanstalkd", Messages: []Message{
	{Name: "reserve", Start: text("reserve\r\n"), Client: Waits},
	{Name: "reserve", Start: text("reserve-with-timeout "), Client: Waits},
}}
