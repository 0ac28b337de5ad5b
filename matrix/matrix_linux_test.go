package matrix

import (
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"xdpquant/internal/lab"
	"xdpquant/internal/lab/labtest"
)

var (
	chosen = flag.String("pairings", "", "run the pairings that match this `expression`, instead of the quick ones")
	keep   = flag.String("keep", "", "leave the captures in this `directory`")
	binary = os.Getenv("XDPQUANT_BINARY")
)

func TestMain(m *testing.M) {
	if binary == "" && os.Geteuid() == 0 {
		dir, err := os.MkdirTemp("", "xdpquant")
		if err != nil {
			log.Fatal(err)
		}
		defer os.RemoveAll(dir)
		binary = filepath.Join(dir, "xdpquant")
		if output, err := exec.Command("go", "-C", "..", "build", "-o", binary, "./cmd/xdpquant").CombinedOutput(); err != nil {
			log.Panicf("build xdpquant: %v\n%s", err, output)
		}
	}
	takePriority()
	m.Run()
}

// takePriority keeps other work from holding up the wire and the clients, where that is allowed.
func takePriority() {
	runtime.GOMAXPROCS(4 * runtime.NumCPU()) // or the wire waits for a goroutine to yield
	threads, _ := os.ReadDir("/proc/self/task")
	for _, thread := range threads {
		if id, err := strconv.Atoi(thread.Name()); err == nil {
			_ = syscall.Setpriority(syscall.PRIO_PROCESS, id, -10)
		}
	}
}

// pairing is a client and a server.
type pairing struct {
	name string
	// serve returns once the server is started, and ask once the client is done.
	serve, ask func(*run)
	traits     trait
	// mark is what the row must carry, where the truth cannot be known from outside.
	mark string
}

type trait uint

const (
	// quick pairings run in scripts/test.
	quick trait = 1 << iota
	// lasting ones keep their connections, and so can be joined late.
	lasting
	// bulky ones send several segments at a time.
	bulky
	// chopped ones hide their framing, so the row may be marked instead of right.
	chopped
	// On a WebSocket, only the first message tells who leads. An observer that missed it marks the row.
	ledByClient
	overUDP
	// legible ones show which waits are on purpose, so their rows must have no mark.
	legible
)

func pairings() []pairing {
	return slices.Concat(http1Pairings(), http2Pairings(), grpcPairings(), databasePairings(), messagePairings(), otherPairings())
}

func choose(t *testing.T, from []pairing, with trait) []pairing {
	if testing.Short() {
		t.Skip("skipped under -short: it needs a processor that keeps the pace")
	}
	expression, err := regexp.Compile(*chosen)
	must(t, err)
	if *chosen == "" {
		with |= quick
	}
	from = slices.DeleteFunc(from, func(p pairing) bool { return p.traits&with != with || !expression.MatchString(p.name) })
	if len(from) == 0 {
		t.Skip("none of the chosen pairings takes part")
	}
	return from
}

// A device has room for one XDP program, so the tests give it different shares.
func TestSteady(t *testing.T) {
	s := newStage(t, labtest.Direct(t))
	runs := s.open(choose(t, pairings(), 0))
	observers := s.attach(mode{"xdp", 1}, mode{"tc", 1}, mode{"tc", 0.25}, mode{"tc", 0.0625})
	captured := s.capture()
	askAll(runs, 4)
	judge(t, runs, append(detach(t, observers), captured(time.Time{})...))
}

func TestMergedByGRO(t *testing.T) {
	chosen := choose(t, pairings(), bulky)
	s := newStage(t, mergingNetwork(t))
	runs := s.open(chosen)
	observers := s.attach(mode{"tc", 1}, mode{"tc", 0.25})
	captured := s.capture()
	askAll(runs, 4)
	judge(t, runs, append(detach(t, observers), captured(time.Time{})...))
	s.wantMergedFrames()
}

func TestAttachedLate(t *testing.T) {
	s := newStage(t, labtest.Direct(t))
	runs := s.open(choose(t, pairings(), lasting))
	captured := s.capture()
	var asking sync.WaitGroup
	defer asking.Wait()
	var ports []string // A capture with no handshake and few clients can only guess which end serves.
	for _, r := range runs {
		r.clients, r.requests, ports = 3, 160, append(ports, strconv.Itoa(r.port))
	}
	asking.Go(func() { askAll(runs, len(runs)) })
	time.Sleep(time.Second)
	observers := s.attach(mode{"tc", 1}, mode{"xdp", 0.25})
	asking.Wait()
	judge(t, runs, append(detach(t, observers), captured(observers[0].since, "--server-port", strings.Join(ports, ","))...))
}

// askAll runs the clients, so many pairings at a time.
func askAll(runs []*run, atOnce int) {
	var all sync.WaitGroup
	places := make(chan struct{}, atOnce)
	// Neighbours in the list load the machine alike.
	mixed := slices.Clone(runs)
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(mixed), reflect.Swapper(mixed))
	for _, r := range mixed {
		places <- struct{}{}
		all.Go(func() {
			defer r.timePath()()
			r.ask(r)
			<-places
		})
	}
	all.Wait()
}

func (r *run) key() string {
	if r.traits&overUDP != 0 {
		return fmt.Sprintf("udp %s:%d", lab.ServerIP, r.port)
	}
	return fmt.Sprintf("tcp %s:%d", lab.ServerIP, r.port)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
