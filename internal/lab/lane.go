package lab

import (
	"math/rand/v2"
	"time"

	"github.com/gopacket/gopacket/layers"
)

// lane is the part of the delay line that belongs to one flow. Only the
// relay's goroutine touches it, but for the channel.
type lane struct {
	path    Path
	random  *rand.Rand
	lastDue time.Time
	ledger  ledger
	// truth gets one value, when the ledger is settled.
	truth chan Truth
}

func newLane(path Path, seed uint64, port uint16) *lane {
	return &lane{path: path, random: rand.New(rand.NewPCG(seed, uint64(port))), truth: make(chan Truth, 1)}
}

// schedule decides when a packet reaches the far end, if it does.
func (l *lane) schedule(tcp *layers.TCP, left time.Time) (due time.Time, arrives bool) {
	delay := l.path.Delay
	if len(tcp.Payload) > 0 {
		if l.random.Float64() < l.path.Loss {
			return time.Time{}, false
		}
		if l.random.Float64() < l.path.TailShare {
			delay = l.path.TailDelay
		}
	}
	if due := left.Add(delay); due.After(l.lastDue) {
		l.lastDue = due
	}
	return l.lastDue, true
}
