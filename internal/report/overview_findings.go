package report

import (
	"fmt"

	"xdpquant/internal/flow"
	"xdpquant/internal/overview"
	"xdpquant/internal/query"
)

// explain puts a finding in words.
func explain(e overview.Evidence, unit string) string {
	toClients, took := e.Toward == flow.ToClients.String(), latency(e.Value, unit)
	either := func(server, clients string) string { return map[bool]string{false: server, true: clients}[toClients] }
	what := either("packets", "packets to its clients")
	switch e.Kind {
	case flow.Response.String():
		what = "requests"
	case flow.Connect.String():
		what = "connections"
	}
	switch e.Finding {
	case overview.BlackHole:
		hanging := map[bool]string{true: fmt.Sprintf("; %s hang now, for %s so far", count(e.Count), took)}[e.Ongoing]
		return fmt.Sprintf("black hole: full-sized packets %s never arrive, though small ones do%s. Check the path's MTU, and that ICMP gets back to %s",
			either("to the server", "from the server"), hanging, either("the clients", "the server"))
	case overview.Stalled:
		when := map[bool]string{false: "for " + took + " at a time", true: took + " ago"}[e.Ongoing]
		return fmt.Sprintf("stalled: %s stopped reading %s. Look at what blocks %s", either("the server", "its clients"), when, either("it", "them"))
	case overview.Unanswered:
		return fmt.Sprintf("unanswered: %s of %s got no answer", share(e.Share), what)
	case overview.Waiting:
		return fmt.Sprintf("waiting: %s %s have waited %s so far", count(e.Count), what, took)
	case overview.Refused:
		return fmt.Sprintf("refused: %s of %s met a closed port or a firewall", share(e.Share), what)
	case overview.Errors:
		return fmt.Sprintf("errors: %s of answers were server errors", share(e.Share))
	case overview.SlowConnect:
		return explainSlowConnect(e, took)
	case overview.Lossy:
		return fmt.Sprintf("lossy: %s of %s had to be sent again", share(e.Share), what)
	case overview.Nagle:
		return fmt.Sprintf("nagle: the rest of %s of %s waits %s for a delayed ACK. Have %s write once, or set TCP_NODELAY",
			share(e.Share), either("requests", "answers"), took, either("the clients", "the server"))
	}
	return explainSlowness(e, either("the path", "the path to its clients"), unit)
}

func explainSlowConnect(e overview.Evidence, took string) string {
	words, ignored := fmt.Sprintf("%s of connections waited a second or more to open", share(e.Share)), "their SYNs"
	if e.Kind == flow.Response.String() {
		words, ignored = fmt.Sprintf("%s of requests waited %s for the server to take their new connection", share(e.Share), took), "their packets"
	}
	if e.Ongoing {
		words = fmt.Sprintf("%s connections have waited %s to open", count(e.Count), took)
	}
	if !e.Ignored {
		return "slow connect: " + words + ". Look at the server's accept queue and firewall"
	}
	return "slow connect: " + words + ". This host ignored " + ignored + explainListener(e.Listener)
}

func explainListener(l *query.Listener) string {
	switch {
	case l == nil:
		return ": look at its accept queue and firewall"
	case l.Drops == 0:
		return ", and its accept queue has dropped none: look at the firewall"
	}
	return fmt.Sprintf(": its accept queue has been full (%s drops; now %d of %d). Accept faster, or raise the backlog", count(float64(l.Drops)), l.Queued, l.Backlog)
}

func explainSlowness(e overview.Evidence, path, unit string) string {
	slow, usual := fmt.Sprintf("%s at %s", latency(e.Value, unit), quantileName(e.Q)), latency(e.Usual, unit)
	switch {
	case e.Finding == overview.Slower && e.Kind == flow.Response.String():
		return fmt.Sprintf("slower: lately a request takes %s, against %s before", slow, usual)
	case e.Finding == overview.Slower:
		return fmt.Sprintf("slower: lately %s takes %s, against %s before", path, slow, usual)
	case e.Finding == overview.SlowNetwork && e.Share > 0:
		return fmt.Sprintf("slow network: %s takes %s for %s of packets, and %s at best. Look for a deep queue", path, latency(e.Value, unit), share(e.Share), usual)
	case e.Finding == overview.SlowNetwork && e.Against == overview.AgainstMin:
		return fmt.Sprintf("slow network: %s takes %s, and %s at best", path, slow, usual)
	case e.Finding == overview.SlowNetwork:
		return fmt.Sprintf("slow network: %s takes %s, and usually %s", path, slow, usual)
	case e.Against == overview.AgainstLimit:
		return fmt.Sprintf("slow server: a request takes %s, and --slow allows %s", slow, usual)
	}
	return fmt.Sprintf("slow server: a request takes %s, and usually %s", slow, usual)
}
