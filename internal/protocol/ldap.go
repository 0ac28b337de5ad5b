package protocol

// ldap follows RFC 4511, section 4. A message is a BER sequence that begins with its id. All but
// unbind and abandon are answered, and only those two fit in 11 bytes.
var ldap = Protocol{
	Name: "LDAP", TLSPort: 636, ClientNotices: []int{7, 8, 9, 10, 11},
	Messages: []Message{
		{Name: "unbind or abandon", Start: "30 04/fc 02", Length: counted(8, 1, 2), Client: Notice},
		{Name: "unbind or abandon", Start: "30 08/fc 02", Length: counted(8, 1, 2), Client: Notice},
		// Windows gives every length four bytes.
		{Name: "unbind or abandon", Start: "30 84 00 00 00 00/f8 02", Length: counted(8, 5, 6), Client: Notice},
		{Name: "unbind or abandon", Start: "30 84 00 00 00 08/fc 02", Length: counted(8, 5, 6), Client: Notice},
		{Name: "unbind with controls", Start: "30 00/80 02 01 ?? 42 00", Length: counted(7, 1, 2), Client: Notice},
		{Name: "unbind with controls", Start: "30 00/80 02 02 ?? ?? 42 00", Length: counted(7, 1, 2), Client: Notice},
		{Name: "request", Start: "30 00/80 02 00/fc", Length: counted(7, 1, 2), Client: Demands},
		{Name: "request", Start: "30 81 ?? 02 00/fc", Length: counted(8, 2, 3), Client: Demands},
		{Name: "request", Start: "30 82 ?? ?? 02 00/fc", Client: Demands},
		{Name: "request", Start: "30 84 00 00 ?? ?? 02 00/fc", Client: Demands},
	},
}
