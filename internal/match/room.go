package match

import "unsafe"

// Room bounds the memory. Where it ends, timings are merged.
type Room struct {
	// Ways are the most connections in each of 4096 sets. Exchanges have twice as many.
	Ways int
	// Connections are the most in all sets together, and Exchanges the same for each of their tables.
	Connections, Exchanges int
	// Slots are the most timings of one flow and kind.
	Slots int
	// SharedSlots are for all flows together, beyond the first few of each.
	SharedSlots int
}

// LiveRoom is a part of the size of the kernel's tables.
func LiveRoom(part float64) Room {
	scaled := func(count int) int { return int(part * float64(count)) }
	return Room{Ways: 6, Connections: scaled(slots), Exchanges: scaled(slots), Slots: 1024, SharedSlots: scaled(1 << 15)}
}

// FileRoom holds a long fat pipe's segments in flight.
func FileRoom() Room {
	const ways = 16
	return Room{Ways: ways, Connections: ways << setBits, Exchanges: 2 * ways << setBits, Slots: 4096, SharedSlots: 1 << 18}
}

// Bytes is the most that a live matcher holds, with so many tables of exchanges in use.
func (r Room) Bytes(tables int) int {
	const pointer, sets, queues = 8, 1 << setBits, 4
	timingBytes := int(unsafe.Sizeof(timing{}))
	connections := r.Connections*(int(unsafe.Sizeof(connection{})+unsafe.Sizeof(held{}))+queues*ownSlots*timingBytes+pointer) + sets*r.Ways*int(unsafe.Sizeof(way{}))
	// An empty set always takes one.
	exchanges := (r.Exchanges+sets)*int(unsafe.Sizeof(exchange{})) + slots*pointer
	services := sets*serviceWays*(int(unsafe.Sizeof(service{}))+pointer) + 2*pointer<<peerBits
	return int(unsafe.Sizeof(Matcher{})+unsafe.Sizeof(recentPackets{})) + connections + r.SharedSlots*timingBytes + tables*exchanges + services
}
