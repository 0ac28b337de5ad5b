package e2e

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"xdpquant/internal/lab"
	"xdpquant/internal/lab/labtest"
)

const (
	shortTimeout = time.Second
	// noticed is how long after its start a timing has surely timed out.
	noticed = shortTimeout + 600*ms
	// failures is the number of each kind: enough to tell them from none, or from
	// twice as many, when a quarter is drawn.
	failures = 200
	// failurePeriod is the time over which their clients start.
	failurePeriod = 1500 * ms
)

// stage is a network on which many troubles happen at once, each at its own port or address.
type stage struct {
	*testing.T
	network *lab.Network
	crowd
	losses []func(lab.Packet) bool
}

// trouble sets its servers up, and returns how to start its clients and what must then be seen.
type trouble func(s *stage) (start func(), check func(*testing.T, view))

var troubles = map[string]trouble{
	"an answer after the timeout":  answerAfterTheTimeout,
	"the client gives up":          clientGivesUp,
	"the server hangs up":          serverHangsUp,
	"the server never answers":     serverNeverAnswers,
	"a dead service":               deadService,
	"a dead service, tried again":  deadServiceTriedAgain,
	"a closed port":                portIsClosed,
	"a lossy path":                 lossyPath,
	"a lossy resolver":             lossyResolver,
	"a dead resolver":              deadResolver,
	"a resolver that does not run": absentResolver,
}

func TestEveryTimingEndsUnderItsKey(t *testing.T) {
	needSpeed(t, "keeps a thousand connections to a timeout of one second")
	t.Parallel()
	inEveryMode(t, func(t *testing.T, modes []mode) {
		const roundTrip = 10 * ms
		s := &stage{T: t, network: labtest.Direct(t)}
		observers := observe(t, modes, bothEnds(s.network, roundTrip), "--timeout", shortTimeout.String())
		var starts []func()
		checks := map[string]func(*testing.T, view){}
		for name, prepare := range troubles {
			start, check := prepare(s)
			starts, checks[name] = append(starts, start), check
		}
		s.network.ClientWire.Set(lab.Conditions{Delay: roundTrip / 2, Drop: func(p lab.Packet) bool {
			return slices.ContainsFunc(s.losses, func(loses func(lab.Packet) bool) bool { return loses(p) })
		}})
		for _, start := range starts {
			start()
		}
		s.wait(t)
		time.Sleep(noticed)

		judge(t, observers, func(t *testing.T, v view) {
			v.rows("rtt")
			v.rows("response")
			for name, check := range checks {
				t.Run(name, func(t *testing.T) { check(t, v) })
			}
			table := v.sh.run("top", "--kind", "response")
			if !regexp.MustCompile(`(?m):8002 .*>\d+ms`).MatchString(table) {
				t.Errorf("the table shows no lower bound for the clients that gave up:\n%s", table)
			}
		})
	})
}

func answerAfterTheTimeout(s *stage) (func(), func(*testing.T, view)) {
	late := newService(s.T, s.network, 8001)
	client := late.session(func(c caller) error { return errors.Join(c.ask(1, 0), c.ask(1, noticed)) })
	return func() { s.add(failures, failurePeriod, client) }, func(t *testing.T, v view) {
		v.service(t, "response", late.key()).wantTally(tally{count: 2 * failures, unanswered: failures}).wantLowerBound(0.99, shortTimeout, noticed)
	}
}

func clientGivesUp(s *stage) (func(), func(*testing.T, view)) {
	const answered, wait = 4, 400 * ms
	hanging := newService(s.T, s.network, 8002)
	client := hanging.session(func(c caller) error {
		defer time.Sleep(wait)
		return errors.Join(c.ask(answered, 0), c.send(never))
	})
	return func() { s.add(failures, failurePeriod, client) }, func(t *testing.T, v view) {
		got := v.service(t, "response", hanging.key()).wantTally(tally{count: (answered + 1) * failures, unanswered: failures})
		got.wantLowerBound(0.99, wait*9/10, shortTimeout-ms)
		if median := got.quantile(0.5); time.Duration(median.Value) < v.toServer || time.Duration(median.Value) >= wait {
			t.Errorf("the median is %v, want one of the answers", time.Duration(median.Value))
		}
		quickest := slices.MinFunc(hanging.timings, func(a, b timing) int { return int(a.waited - b.waited) }).waited - v.toClient
		if least := time.Duration(got.Min); least <= v.toServer || least > time.Duration(got.quantile(0.5).Value) || v.sample == 1 && least > quickest {
			t.Errorf("min is %v, want %v to %v", least, v.toServer, quickest)
		}
	}
}

func serverHangsUp(s *stage) (func(), func(*testing.T, view)) {
	crashing := newService(s.T, s.network, 8003)
	client := crashing.session(func(c caller) error {
		return wantError(c.ask(1, hangUp), io.EOF)
	})
	return func() { s.add(failures, failurePeriod, client) }, func(t *testing.T, v view) {
		v.service(t, "response", crashing.key()).wantTally(tally{count: failures, unanswered: failures}).wantLowerBound(0.5, hangUpThought, shortTimeout-ms)
	}
}

func serverNeverAnswers(s *stage) (func(), func(*testing.T, view)) {
	silent := newSink(s.T, s.network, 8004)
	client := silent.session(func(c caller) error {
		defer time.Sleep(noticed)
		return c.send(never)
	})
	return func() { s.add(failures, failurePeriod, client) }, func(t *testing.T, v view) {
		v.service(t, "response", silent.key()).wantTally(tally{count: failures, unanswered: failures}).wantLowerBound(0.5, shortTimeout, noticed)
		if v.name == atClient {
			// The path is sound: the SYN, the request and the FIN are all acknowledged.
			v.service(t, "rtt", silent.key()).wantTally(tally{count: 3 * failures})
		}
	}
}

// blackHole loses all that goes to a port, and counts the SYNs.
func (s *stage) blackHole(port int) (*service, *atomic.Int64) {
	syns := new(atomic.Int64)
	s.losses = append(s.losses, func(p lab.Packet) bool {
		if int(p.Dst.Port()) != port {
			return false
		}
		syns.Add(1)
		return true
	})
	return closedPort(s.T, s.network, port), syns
}

// dialInVain returns a client that expects to wait for its handshake until it gives up.
func dialInVain(dead *service, wait time.Duration) func(int) error {
	return func(int) error {
		_, err := dead.dial(net.Dialer{Timeout: wait})
		if os.IsTimeout(err) {
			return nil
		}
		return fmt.Errorf("dialling a dead service gave %w, want a timeout", err)
	}
}

// TCP's first resend of a SYN comes after a second, so each client sends one.
// On a busy machine a few give up before they have sent any.
func deadService(s *stage) (func(), func(*testing.T, view)) {
	dead, syns := s.blackHole(8005)
	return func() { s.add(failures, failurePeriod, dialInVain(dead, 400*ms)) }, func(t *testing.T, v view) {
		if sent := int(syns.Load()); v.name == atClient {
			for _, kind := range []string{"rtt", "response"} {
				v.service(t, kind, dead.key()).wantTally(tally{count: sent, unanswered: sent}).wantLowerBound(0.5, shortTimeout, noticed)
			}
		}
	}
}

// The second SYN leaves just as the first one's timing runs out, so it may start another.
func deadServiceTriedAgain(s *stage) (func(), func(*testing.T, view)) {
	dead, syns := s.blackHole(8006)
	return func() { s.add(failures, failurePeriod, dialInVain(dead, noticed)) }, func(t *testing.T, v view) {
		if v.name == atClient {
			for _, kind := range []string{"rtt", "response"} {
				got := v.service(t, kind, dead.key())
				got.wantBetween("unanswered", got.Unanswered, failures, int(syns.Load()))
			}
		}
	}
}

func portIsClosed(s *stage) (func(), func(*testing.T, view)) {
	closed := closedPort(s.T, s.network, 8007)
	client := func(int) error {
		_, err := closed.dial(net.Dialer{})
		return wantError(err, syscall.ECONNREFUSED)
	}
	return func() { s.add(failures, failurePeriod, client) }, func(t *testing.T, v view) {
		v.service(t, "response", closed.key()).wantTally(tally{count: failures, refused: failures})
		if v.name == atClient {
			v.service(t, "rtt", closed.key()).wantTally(tally{count: failures, refused: failures})
		}
	}
}

// The wire loses the first copy of each connection's second request.
func lossyPath(s *stage) (func(), func(*testing.T, view)) {
	const requests = 3
	distant := newService(s.T, s.network, 8008)
	seen := map[netip.AddrPort]int{}
	s.losses = append(s.losses, func(p lab.Packet) bool {
		if int(p.Dst.Port()) != distant.port {
			return false
		}
		if p.TCP.SYN {
			seen[p.Src] = 0
		} else if len(p.Payload) > 0 {
			seen[p.Src]++
		}
		return len(p.Payload) > 0 && seen[p.Src] == 2
	})
	copies := s.countCopies(distant.port)
	client := distant.session(func(c caller) error { return c.ask(requests, 0) })
	return func() { s.add(failures, failurePeriod, client) }, func(t *testing.T, v view) {
		// A handshake that was held up makes TCP wait longer than the timeout before it sends again.
		late := len(slices.DeleteFunc(slices.Clone(distant.timings), func(timed timing) bool { return timed.waited < shortTimeout }))
		wantAll := func(got reading, count int) reading {
			got.wantBetween("count", got.Count, count, count)
			got.wantBetween("unanswered", got.Unanswered, 0, late)
			got.wantBetween("refused", got.Refused, 0, 0)
			return got
		}
		if got := wantAll(v.service(t, "response", distant.key()), requests*failures); late == 0 {
			got.wantTimings(distant.timings, 0.5, 0.99)
		} else {
			got.wantTimings(distant.timings, 0.5)
		}
		if v.name == atClient {
			// With the SYN and the FIN.
			got := wantAll(v.service(t, "rtt", distant.key()), (requests+2)*failures)
			got.wantBetween("resent", got.Resent, failures-late, int(copies.Load()))
		}
	}
}

// countCopies counts the segments toward a port that TCP sends again, needed or not.
func (s *stage) countCopies(port int) *atomic.Int64 {
	type segment struct {
		from     netip.AddrPort
		sequence uint32
	}
	copies, seen := new(atomic.Int64), map[segment]bool{}
	// First, so that no loss hides a segment from it.
	s.losses = slices.Insert(s.losses, 0, func(p lab.Packet) bool {
		if int(p.Dst.Port()) == port && (p.TCP.SYN || p.TCP.FIN || len(p.Payload) > 0) {
			id := segment{p.Src, p.TCP.Seq}
			if seen[id] {
				copies.Add(1)
			}
			seen[id] = true
		}
		return false
	})
	return copies
}

// resolverAt gives the server another address, and returns a stub that asks there.
func (s *stage) resolverAt(address string) *stub {
	must(s.T, s.network.Server.AddAddress(edge, address+"/32"))
	return newStub(s.T, s.network.Client, address+":53")
}

func lossyResolver(s *stage) (func(), func(*testing.T, view)) {
	const every, queries = 5, 5 * failures
	asker := s.resolverAt("192.0.2.131")
	serveDNS(s.T, s.network.Server, asker.resolver.String())
	s.losses = append(s.losses, asker.loseEvery(every))
	return func() { s.add(1, 0, asker.askCounting(queries, queries-failures, failurePeriod)) }, func(t *testing.T, v view) {
		got := v.service(t, "response", asker.key())
		if v.name == atClient {
			got.wantTally(tally{count: queries, unanswered: failures}).wantLowerBound(0.99, shortTimeout, noticed)
		} else {
			got.wantTally(tally{count: queries - failures}).wantTimings(asker.timings, 0.5, 0.99)
		}
	}
}

func deadResolver(s *stage) (func(), func(*testing.T, view)) {
	asker := s.resolverAt("192.0.2.132")
	udpSocket(s.T, s.network.Server, asker.resolver.String())
	return func() { s.add(1, 0, asker.askCounting(failures, 0, failurePeriod)) }, func(t *testing.T, v view) {
		v.service(t, "response", asker.key()).wantTally(tally{count: failures, unanswered: failures}).wantLowerBound(0.5, shortTimeout, noticed)
	}
}

func absentResolver(s *stage) (func(), func(*testing.T, view)) {
	asker := s.resolverAt("192.0.2.133")
	// Or the kernel would send one ICMP error a second.
	must(s.T, s.network.Server.Sysctl("net.ipv4.icmp_ratemask", "0"))
	return func() { s.add(1, 0, asker.askCounting(failures, 0, failurePeriod)) }, func(t *testing.T, v view) {
		v.service(t, "response", asker.key()).wantTally(tally{count: failures, refused: failures})
	}
}

func wantError(got, want error) error {
	if errors.Is(got, want) {
		return nil
	}
	return fmt.Errorf("the client got %w, want %w", got, want)
}
