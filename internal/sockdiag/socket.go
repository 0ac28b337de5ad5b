package sockdiag

import (
	"net/netip"
	"time"
)

// Socket has a zero Inode if no process can hold it.
type Socket struct {
	Local, Remote netip.AddrPort
	Inode, UID    uint32
	Cgroup        uint64
	Connected     bool
	// Unread and Unacknowledged are bytes. Of a listener, they are the connections that wait to be accepted, and the most that may.
	Unread, Unacknowledged uint32
	// Drops counts the packets that it had no room for.
	Drops uint32
	// Of TCP: how long ago it last sent data, got data and got an ACK, to a tick of the kernel's clock.
	SinceSent, SinceReceived, SinceACK time.Duration
	RTTVariance                        time.Duration
	// SegmentsIn counts all that it has received, and DataSegmentsIn those with data.
	SegmentsIn, DataSegmentsIn uint32
}
