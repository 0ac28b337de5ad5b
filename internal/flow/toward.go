package flow

// Toward tells apart the round trips of one service. Those toward its clients
// measure another path than those toward the server, so they never share a key.
type Toward uint8

// The directions. Their numbers are in snapshots.
const (
	// Undirected is for all but a service's round trips, and for those of a version 1 snapshot.
	Undirected Toward = iota
	ToServer
	ToClients
	// ToOwnClients is ToClients of a server on this host. Its key reads as ToServer's does.
	ToOwnClients
)

var towardNames = []string{Undirected: "", ToServer: "server", ToClients: "clients", ToOwnClients: "clients"}

func (t Toward) String() string { return towardNames[t] }

// IsRoundTrip reports whether either end of a connection can start the kind's timing.
func (k Kind) IsRoundTrip() bool { return k == RTT || k == Network || k == RTTTimestamp }

func (r *Record) toward() Toward {
	switch {
	case !r.Kind.IsRoundTrip():
		return Undirected
	case !r.SrcIsServer:
		return ToServer
	case r.Traits&LocalServer != 0:
		return ToOwnClients
	}
	return ToClients
}

// Facing returns a service's key in another direction.
func (k Key) Facing(toward Toward) Key {
	k.Toward = toward
	return k
}

// Directions returns a service's key in every direction.
func (k Key) Directions() []Key {
	return []Key{k.Facing(Undirected), k.Facing(ToServer), k.Facing(ToClients), k.Facing(ToOwnClients)}
}

// ShownAs returns the key under which a service's key is listed, given which of
// its Directions are present, so that no two rows read alike.
func (k Key) ShownAs(present func(Key) bool) Key {
	switch {
	case k.Toward == ToOwnClients && present(k.Facing(ToServer)):
		return k.Facing(ToClients)
	case k.Toward != ToClients && present(k.Facing(Undirected)):
		return k.Facing(Undirected)
	}
	return k
}
