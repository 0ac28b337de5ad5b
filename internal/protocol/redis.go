package protocol

import "slices"

// redis follows its "serialization protocol specification". A command is an array of strings, such as
// "*3\r\n$5\r\nBRPOP\r\n", so its name begins at the ninth byte, or later if a number has two digits.
var redis = Protocol{Name: "Redis", Messages: slices.Concat(
	// BLPOP, BLMOVE and BLMPOP; BRPOP and BRPOPLPUSH; BZPOPMIN, BZPOPMAX and BZMPOP. XREAD's BLOCK may be out of sight.
	redisWaits("BL"), redisWaits("BR"), redisWaits("BZ"), redisWaits("WAIT"), redisWaits("XREAD"),
	[]Message{
		{Name: "REPLCONF ACK", Start: text("*") + skip(1) + text("\r\n$8\r\nREPLCONF\r\n$3\r\nACK"), Client: Notice},
		{Name: "command", Start: text("*") + digit + text("\r\n$"), Client: Demands},
		{Name: "command", Start: text("*") + digit + digit + text("\r\n$"), Client: Demands},
	},
)}

const digit = " 30/f0 "

func redisWaits(prefix string) (all []Message) {
	for extraDigits := range 3 {
		start := text("*") + digit + skip(4+extraDigits) + text("\r\n") + anyCase(prefix)
		all = append(all, Message{Name: prefix, Start: start, Client: Waits})
	}
	return all
}
