package host

import (
	"context"
	"net/netip"
	"sync"
	"time"
)

const (
	// An end is asked about again after so long, as a container may have been replaced.
	neighboursFor = time.Minute
	// mostNeighbours bounds the ends that are remembered, and mostAsked those of one look-up.
	mostNeighbours, mostAsked = 8192, 256
	// askEvery keeps the look-ups to a small part of a core.
	askEvery = 250 * time.Millisecond
)

// FindListeners tells for each end whether a TCP socket of any network namespace listens there.
// It may take its time. Unless it is complete, a false is not final.
type FindListeners func(context.Context, []netip.AddrPort) (listens []bool, complete bool)

// neighbours know the listeners of other namespaces, such as containers. Finding one takes
// milliseconds, so it is done aside, and until then the end counts as not listening.
type neighbours struct {
	find FindListeners

	mutex   sync.Mutex
	known   map[netip.AddrPort]bool
	since   time.Time
	queue   []netip.AddrPort
	running bool
}

func (n *neighbours) listens(end netip.AddrPort) bool {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	listens, asked := n.known[end]
	if !asked && len(n.known) < mostNeighbours && len(n.queue) < mostAsked {
		if n.known == nil {
			n.known, n.since = map[netip.AddrPort]bool{}, time.Now()
		}
		if n.known[end], n.queue = false, append(n.queue, end); !n.running {
			n.running = true
			go n.ask()
		}
	}
	return listens
}

func (n *neighbours) age() {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	if !n.running && time.Since(n.since) > neighboursFor {
		n.known = nil
	}
}

func (n *neighbours) ask() {
	for ends := n.takeQueue(); len(ends) > 0; ends = n.takeQueue() {
		listens, complete := n.find(context.Background(), ends)
		n.mutex.Lock()
		for i, end := range ends {
			if n.known[end] = listens[i]; !listens[i] && !complete {
				delete(n.known, end)
			}
		}
		n.mutex.Unlock()
		time.Sleep(askEvery)
	}
}

func (n *neighbours) takeQueue() (ends []netip.AddrPort) {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	ends, n.queue, n.running = n.queue, nil, len(n.queue) > 0
	return ends
}
