package live

import (
	"cmp"
	"context"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/sockdiag"
)

const (
	// lookEvery lets one look serve all the queries of a scrape or an overview.
	lookEvery = 500 * time.Millisecond
	// mostStandstills are asked about in one look, and mostSockets are kept of each.
	mostStandstills, mostSockets = 8, 1000
	// unseenFor is how long before a service's last sampled answer its traffic may have begun to hang.
	unseenFor = time.Second
	// A delayed ACK comes within longestACK, and leaves the round trips' variance above delayedVariance.
	longestACK, delayedVariance = time.Second, 5 * time.Millisecond
	// A peer seldom sends an ACK alone if it has so many segments of data to each.
	seldom = 8
)

// Sockets is what Live asks the kernel about a service. An owner.Resolver is one.
type Sockets interface {
	Listener(context.Context, netip.AddrPort) sockdiag.Socket
	Connections(context.Context, netip.AddrPort, func(sockdiag.Socket))
}

// lookout keeps the monitor's waits up to date.
type lookout struct {
	mutex  sync.Mutex
	looked time.Time
	// idle has the last answer of each service that has stopped with nothing waiting.
	idle map[netip.AddrPort]int64
}

// refresh counts every packet timed before the call, and finds what waits.
func (l *Live) refresh(ctx context.Context) error {
	l.lookout.mutex.Lock()
	defer l.lookout.mutex.Unlock()
	if age := l.Now().Sub(l.lookout.looked); age >= 0 && age < lookEvery {
		l.Source.Flush()
		return nil
	}
	pending := l.Source.Pending()
	if l.Sockets != nil {
		l.lookout.askSockets(ctx, l.Sockets, &pending)
	}
	err := l.Monitor.SetWaits(ctx, pending.Waits, l.Monitor)
	if err == nil {
		l.lookout.looked = l.Now()
	}
	return err
}

// askSockets puts the kernel's count of a frozen service's requests in place of the few that were sampled.
func (o *lookout) askSockets(ctx context.Context, sockets Sockets, pending *flow.Pending) {
	idle, asked := map[netip.AddrPort]int64{}, 0
	for _, stop := range slices.SortedFunc(slices.Values(pending.Standstills), func(a, b flow.Standstill) int { return cmp.Compare(a.Ago, b.Ago) }) {
		service := netip.AddrPortFrom(stop.Addr.IP(), stop.Port)
		if o.idle[service] == stop.LastAnswer {
			idle[service] = stop.LastAnswer
			continue
		}
		if asked++; asked > mostStandstills {
			continue
		}
		hung := hungSockets{service: service, stop: stop, unread: map[netip.AddrPort]time.Duration{}, asked: map[netip.AddrPort]time.Duration{}}
		sockets.Connections(ctx, service, hung.take)
		isOwn := func(wait flow.Wait) bool {
			return wait.Kind == flow.Response && wait.Key.Dst == stop.Addr && wait.Key.DstPort == stop.Port && !wait.Sign.IsTrouble()
		}
		if waits := hung.waits(); len(waits) > 0 {
			pending.Waits = append(slices.DeleteFunc(pending.Waits, isOwn), waits...)
		} else if stop.Ago > flow.Overdue+2*unseenFor && ctx.Err() == nil {
			idle[service] = stop.LastAnswer
		}
	}
	o.idle = idle
}

// hungSockets are those of one service on which a request waits, with the time so far, by client.
type hungSockets struct {
	service netip.AddrPort
	stop    flow.Standstill
	// unread have a request that the server has not read. On those in asked the client spoke last, and on so many others the server.
	unread, asked map[netip.AddrPort]time.Duration
	answered      int
}

func (h *hungSockets) take(s sockdiag.Socket) {
	client, sinceRequest, clientSpokeLast := s.Remote, s.SinceReceived, peerSpokeLast(s)
	if s.Local != h.service {
		client, sinceRequest, clientSpokeLast = s.Local, s.SinceSent, spokeLast(s)
	}
	switch {
	case len(h.unread)+len(h.asked) >= mostSockets:
	case s.Local == h.service && s.Unread > 0:
		h.unread[client] = sinceRequest
	case sinceRequest > h.stop.Ago+unseenFor: // It was not among the traffic that stopped.
	case clientSpokeLast:
		h.asked[client] = sinceRequest
	case s.Local != h.service || spokeLast(s):
		h.answered++
	}
}

// spokeLast must often decide within one tick. A request that got no answer then shows by its ACK, which
// came alone and late. Once a keep-alive has got a later one, only the jump in the round trips is left of that.
func spokeLast(s sockdiag.Socket) bool {
	if s.Unacknowledged > 0 || s.SinceSent != s.SinceReceived {
		return s.Unacknowledged > 0 || s.SinceSent < s.SinceReceived
	}
	lag := s.SinceReceived - s.SinceACK
	return lag > 0 && (lag < longestACK || s.RTTVariance >= delayedVariance)
}

// peerSpokeLast takes the lack of a late ACK for a sign only if the peer seldom sends an ACK alone.
func peerSpokeLast(s sockdiag.Socket) bool {
	return !spokeLast(s) && (s.SinceReceived != s.SinceSent || s.SegmentsIn-s.DataSegmentsIn < s.DataSegmentsIn/seldom)
}

// waits believes the clients that spoke last only if most did, as a few may be waiting on purpose.
func (h *hungSockets) waits() (waits []flow.Wait) {
	if h.stop.AnswersAll && len(h.unread)+len(h.asked) >= h.answered {
		maps.Copy(h.unread, h.asked)
	}
	for client, waited := range h.unread {
		if key := (flow.Key{Proto: flow.TCP, Src: flow.AddrFrom(client.Addr()), SrcPort: client.Port(), Dst: h.stop.Addr, DstPort: h.stop.Port}); waited > flow.Overdue {
			waits = append(waits, flow.Wait{Record: flow.Record{Key: key, Kind: flow.Response, Latency: waited, Packets: 1}})
		}
	}
	return waits
}

// listenerOf returns nil unless the key is a service's, and the kernel tells.
func (l *Live) listenerOf(ctx context.Context, label *flow.Label) *query.Listener {
	ends := socketsOf(label)
	if l.Sockets == nil || len(ends) != 1 {
		return nil
	}
	if s := l.Sockets.Listener(ctx, ends[0].Local); s.Inode != 0 {
		return &query.Listener{Queued: s.Unread, Backlog: s.Unacknowledged, Drops: s.Drops}
	}
	return nil
}

// ignoringListeners are those that have ignored new connections, by key. Without the grouping service, there are none.
func (l *Live) ignoringListeners(ctx context.Context) map[string]query.Listener {
	var labels []flow.Label
	for _, kind := range []flow.Kind{flow.Connect, flow.Response} {
		result, _ := l.Monitor.Top(ctx, query.Query{Kind: &kind, By: new(flow.ByService), Limit: 1, AllFailing: true})
		for _, row := range result.Flows {
			if row.CountOf(flow.Ignored) > 0 {
				labels = append(labels, row.Label)
			}
		}
		for _, waits := range result.Waits {
			if waits.Sign.Symptom == flow.Ignored {
				labels = append(labels, waits.Label)
			}
		}
	}
	listeners := map[string]query.Listener{}
	for _, label := range labels {
		if found := l.listenerOf(ctx, &label); found != nil {
			listeners[label.Key] = *found
		}
	}
	return listeners
}
