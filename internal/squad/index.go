package squad

// leastHeads keeps a few busy keys from sharing chains.
const leastHeads = 256

// index finds slots by the hash of their keys. Chains make removal cheap, and
// removal is as common as insertion here. A slot is stored plus one, so that
// zero ends a chain.
type index struct {
	heads []uint32 // a power of two, and at least twice the slots
	links []link   // by slot
}

type link struct{ hash, next uint32 }

func (x *index) head(hash uint32) *uint32 { return &x.heads[hash&uint32(len(x.heads)-1)] }

// add makes a new last slot.
func (x *index) add(hash uint32) {
	x.links = append(x.links, link{})
	if 2*len(x.links) > len(x.heads) {
		x.heads = make([]uint32, 2*len(x.heads))
		for slot, old := range x.links[:len(x.links)-1] {
			x.chain(slot, old.hash)
		}
	}
	x.chain(len(x.links)-1, hash)
}

// move files a slot under another hash.
func (x *index) move(slot int, hash uint32) {
	from := x.head(x.links[slot].hash)
	for *from != uint32(slot+1) {
		from = &x.links[*from-1].next
	}
	*from = x.links[slot].next
	x.chain(slot, hash)
}

// chain puts a slot last, so that the keys that stay, which are the heavy ones, are found first.
func (x *index) chain(slot int, hash uint32) {
	end := x.head(hash)
	for *end != 0 {
		end = &x.links[*end-1].next
	}
	x.links[slot], *end = link{hash: hash}, uint32(slot+1)
}
