package protocol

// smb follows [MS-SMB2], sections 2.1 and 2.2.1. After 4 bytes of length, a header has the
// protocol's id, its own size, a credit charge, a status and the command.
var smb = Protocol{Name: "SMB", Messages: []Message{
	{Name: "CANCEL", Start: smbHeader + "0c 00", Client: Notice},
	{Name: "CHANGE_NOTIFY", Start: smbHeader + "0f 00", Client: Waits},
	{Name: "command", Start: smbHeader, Client: Demands},
	// Section 2.2.41. It may hold a CANCEL.
	{Name: "encrypted", Start: "00" + skip(3) + "fd" + text("SMB")},
}}

var smbHeader = "00" + skip(3) + "fe" + text("SMB") + "40 00" + skip(6)
