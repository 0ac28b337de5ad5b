package owner

import (
	"context"
	"maps"
	"net/netip"
	"runtime"
	"slices"
	"time"

	"xdpquant/internal/flow"
)

const (
	callBudget = 100 * time.Millisecond
	// The first call may be the only one, so it has time to finish on a loaded machine too.
	firstCallFactor = 3
	// An answer is checked again after answerLife, and shown until answerLimit if there is no time for that.
	answerLife  = 2 * time.Second
	answerLimit = 15 * time.Second

	grantHint = "Some owners are hidden: run as root, or grant CAP_SYS_PTRACE and CAP_DAC_READ_SEARCH, " +
		"and for processes in containers also CAP_SYS_ADMIN (under systemd, with RestrictNamespaces=net)."
)

// Resolver finds owners. It holds no descriptor between calls, so it keeps no namespace alive.
type Resolver struct {
	// turn is a lock that a cancelled caller need not wait for.
	turn   chan struct{}
	budget time.Duration
	proc   procFS

	census  census
	holders holderIndex
	cgroups cgroupIndex
	answers map[Socket]answer
}

type answer struct {
	text   string
	hidden bool
	// interim marks an answer that waits for a search to end.
	interim bool
	checked time.Time
}

// New returns a Resolver, which does no work until it is asked.
func New() *Resolver {
	return &Resolver{turn: make(chan struct{}, 1), budget: callBudget, proc: "/proc", answers: map[Socket]answer{}}
}

// Lookup returns the owner of each socket, or "" where it is not on this machine, and a hint if
// privileges hid something. The calling thread's network namespace counts as the host's. What does
// not fit in about 100 ms (300 ms the first time) is resumed by the next call. It is safe for concurrent use.
func (r *Resolver) Lookup(ctx context.Context, sockets []Socket) (owners []string, hint string) {
	owners = make([]string, len(sockets))
	if len(sockets) == 0 {
		return owners, ""
	}
	r.inTurn(ctx, func(c *call) {
		maps.DeleteFunc(r.answers, func(_ Socket, a answer) bool { return c.start.Sub(a.checked) > answerLimit })
		due, foreign := r.due(sockets, c.start)
		c.resolve(due)

		hidden := foreign && c.containersHidden()
		for i, socket := range sockets {
			found := r.answers[socket.plain()]
			owners[i], hidden = found.text, hidden || found.hidden
		}
		if hidden {
			hint = grantHint
		}
	})
	return owners, hint
}

// Listeners tells for each end whether a TCP socket of any namespace listens there. It has Lookup's
// time, and is not complete if that ran out.
func (r *Resolver) Listeners(ctx context.Context, ends []netip.AddrPort) (listens []bool, complete bool) {
	listens = make([]bool, len(ends))
	r.inTurn(ctx, func(c *call) {
		for i, end := range ends {
			if c.share(1).spent() {
				return
			}
			if len(r.census.places(end.Addr())) > 0 {
				listens[i] = c.match(Socket{Proto: flow.TCP, Local: end}).listener.Inode != 0
			}
		}
		complete = r.census.next == nil
	})
	return listens, complete
}

// inTurn does the work with the census brought up to date, unless ctx ends first.
func (r *Resolver) inTurn(ctx context.Context, work func(*call)) {
	if ctx.Err() != nil {
		return
	}
	select {
	case r.turn <- struct{}{}:
		defer func() { <-r.turn }()
	case <-ctx.Done():
		return
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()

	if host := r.proc.namespaceID(thisThread); host != r.census.hostID {
		r.census = census{hostID: host}
		clear(r.answers)
	}
	c := newCall(ctx, r)
	defer c.close()
	r.census.advance(r.proc, c.share(0.4))
	work(c)
}

// due returns the local sockets without a fresh answer, oldest first so that none starves,
// and whether any socket was not local.
func (r *Resolver) due(sockets []Socket, now time.Time) (due []Socket, foreign bool) {
	checked := map[Socket]time.Time{}
	for _, socket := range sockets {
		socket = socket.plain()
		if len(r.census.places(socket.Local.Addr())) == 0 {
			delete(r.answers, socket)
			foreign = true
			continue
		}
		last := r.answers[socket]
		if _, listed := checked[socket]; !listed && (last.interim || now.Sub(last.checked) > answerLife) {
			checked[socket] = last.checked
			due = append(due, socket)
		}
	}
	slices.SortStableFunc(due, func(a, b Socket) int { return checked[a].Compare(checked[b]) })
	return due, foreign
}

// plain drops zones and the IPv4-in-IPv6 form.
func (s Socket) plain() Socket {
	plain := func(end netip.AddrPort) netip.AddrPort {
		return netip.AddrPortFrom(end.Addr().Unmap().WithZone(""), end.Port())
	}
	return Socket{s.Proto, plain(s.Local), plain(s.Remote)}
}

// allowance is the time that a step may take. Each step makes some progress before it asks.
type allowance struct {
	ctx context.Context
	end time.Time
}

func (a allowance) spent() bool { return a.ctx.Err() != nil || time.Now().After(a.end) }
