package probe

import (
	"cmp"
	"errors"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
	"github.com/vishvananda/netlink"

	"xdpquant/internal/flow"
	"xdpquant/internal/lab"
	"xdpquant/internal/lab/labtest"
	"xdpquant/internal/loader"
)

const patience = 30 * time.Second

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

var objectID = regexp.MustCompile(`(?m)^(map|prog)_id:\s*(\d+)$`)

// holdings counts this process's descriptors, and adds the BPF objects behind them to ids.
func holdings(ids map[[2]string]bool) int {
	files, _ := filepath.Glob("/proc/self/fdinfo/*")
	for _, file := range files {
		info, _ := os.ReadFile(file)
		for _, match := range objectID.FindAllStringSubmatch(string(info), -1) {
			ids[[2]string{match[1], match[2]}] = true
		}
	}
	return len(files)
}

func stillLoaded(object [2]string) bool {
	id, _ := strconv.Atoi(object[1])
	if object[0] == "map" {
		found, err := ebpf.NewMapFromID(ebpf.MapID(id))
		return err == nil && found.Close() == nil
	}
	found, err := ebpf.NewProgramFromID(ebpf.ProgramID(id))
	return err == nil && found.Close() == nil
}

// dnsPair returns two sockets, joined by a veth whose end in near is named "near".
func dnsPair(t *testing.T) (near *lab.Namespace, client, server *net.UDPConn) {
	near, far := labtest.Namespace(t), labtest.Namespace(t)
	must(t, errors.Join(lab.Veth(near, far, "near", "far"), near.AddAddress("near", "192.0.2.1/24"), far.AddAddress("far", "192.0.2.2/24")))
	prepareClsact(t, near, "near")
	here, there := &net.UDPAddr{IP: net.IPv4(192, 0, 2, 1), Port: 4000}, &net.UDPAddr{IP: net.IPv4(192, 0, 2, 2), Port: 53}
	must(t, near.Do(func() (err error) { client, err = net.DialUDP("udp", here, there); return err }))
	must(t, far.Do(func() (err error) { server, err = net.DialUDP("udp", there, here); return err }))
	t.Cleanup(func() { must(t, errors.Join(client.Close(), server.Close())) })
	return near, client, server
}

func start(t *testing.T, near *lab.Namespace, sink Sink) (running *Probe) {
	must(t, near.Do(func() (err error) {
		running, err = Start(Config{Interfaces: []string{"near"}, Hook: loader.HookAuto, Timeout: flow.DefaultTimeout, Kinds: []flow.Kind{flow.Response}}, sink)
		return err
	}))
	return running
}

// askOnAndOn sends DNS queries over UDP, one at a time, so that a single lost
// packet ends it with an error.
func askOnAndOn(client, server *net.UDPConn) (stop func() error) {
	var stopped atomic.Bool
	result := make(chan error, 1)
	go func() {
		var err error
		message := make([]byte, 12)
		pass := func(from, to *net.UDPConn, flags byte) error {
			message[2] = flags
			_, sendErr := from.Write(message)
			deadlineErr := to.SetReadDeadline(time.Now().Add(patience))
			_, receiveErr := to.Read(message)
			return errors.Join(sendErr, deadlineErr, receiveErr)
		}
		for ; err == nil && !stopped.Load(); time.Sleep(100 * time.Microsecond) {
			err = errors.Join(pass(client, server, 0), pass(server, client, 0x80))
		}
		result <- err
	}()
	return func() error { stopped.Store(true); return <-result }
}

// prepareClsact gives the device its qdisc, on a kernel without TCX. The kernel
// drops what is sent while it adds one, whoever asks: see docs/kernels.md.
func prepareClsact(t *testing.T, ns *lab.Namespace, name string) {
	if _, err := link.QueryPrograms(link.QueryOptions{Target: 1, Attach: ebpf.AttachTCXIngress}); err == nil {
		return
	}
	device, err := ns.Netlink().LinkByName(name)
	must(t, err)
	must(t, ns.Netlink().QdiscAdd(&netlink.Clsact{QdiscAttrs: netlink.QdiscAttrs{LinkIndex: device.Attrs().Index, Parent: netlink.HANDLE_CLSACT}}))
}

func TestHundredRoundsLeakNothingAndLoseNoPacket(t *testing.T) {
	rounds := 100
	if testing.Short() {
		rounds = 3
	}
	near, client, server := dnsPair(t)
	stop := askOnAndOn(client, server)

	objects := map[[2]string]bool{}
	var afterFirst int
	for round := range rounds {
		var records atomic.Uint64
		running := start(t, near, func(batch []flow.Record) {
			for _, record := range batch {
				if record.Outcome != flow.Unanswered { // On a slow machine, the last query may be.
					records.Add(1)
				}
			}
		})
		for deadline := time.Now().Add(patience); records.Load() == 0; running.Flush() {
			if time.Now().After(deadline) {
				t.Fatalf("round %d measured nothing; the traffic: %v", round, stop())
			}
		}
		holdings(objects)
		must(t, running.Close())
		if status, _ := running.Status(); status.Counters.Records != records.Load() {
			t.Fatalf("round %d: %d of %d records were drained", round, records.Load(), status.Counters.Records)
		}
		if descriptors := holdings(objects); round == 0 {
			afterFirst = descriptors
		} else if descriptors != afterFirst {
			t.Fatalf("%d descriptors after round %d, and %d after the first", descriptors, round, afterFirst)
		}
	}
	must(t, stop())

	if len(objects) < 2*rounds {
		t.Fatalf("only %d programs and maps were seen", len(objects))
	}
	// The kernel frees them a little later, and the library unmaps variables at a collection.
	deadline := time.Now().Add(patience)
	for object := range objects {
		for ; stillLoaded(object); time.Sleep(50 * time.Millisecond) {
			if runtime.GC(); time.Now().After(deadline) {
				t.Fatalf("%v is still loaded", object)
			}
		}
	}
}

func TestTheKernelTakesNoMoreThanIsSetAside(t *testing.T) {
	near, _, _ := dnsPair(t)
	for _, config := range []Config{
		{Kinds: flow.DefaultKinds()}, {Kinds: flow.DefaultKinds(), Memory: 0.1}, {Kinds: []flow.Kind{flow.RTT, flow.Response, flow.RTTTimestamp}, Sample: 1},
	} {
		config.Interfaces, config.Hook = []string{"near"}, loader.HookAuto
		var running *Probe
		must(t, near.Do(func() (err error) {
			running, err = Start(config, func([]flow.Record) {})
			return err
		}))
		status, err := running.Status()
		must(t, errors.Join(err, running.Close()))
		if taken := float64(status.MapBytes); taken > config.KernelBytes() || taken < config.KernelBytes()-2<<20 {
			t.Errorf("%+v: the maps take %.0f bytes, and %.0f are set aside", config, taken, config.KernelBytes())
		}
	}
}

func TestASlowDetachMakesNoFailure(t *testing.T) {
	near, client, _ := dnsPair(t)
	var records []flow.Record
	running := start(t, near, func(batch []flow.Record) { records = append(records, batch...) })
	ask := func(id byte) {
		_, err := client.Write([]byte{1: id, 11: 0})
		must(t, err)
	}
	const longWait = 1100 * time.Millisecond
	ask(1)
	time.Sleep(longWait)
	asked := time.Now()
	ask(2)

	running.repairing.Lock() // Close waits for this, once the hooks are gone.
	closed := make(chan error)
	go func() { closed <- running.Close() }()
	<-running.stopped
	watched := time.Since(asked)
	time.Sleep(longWait)
	running.repairing.Unlock()
	must(t, <-closed)

	slices.SortFunc(records, func(a, b flow.Record) int { return cmp.Compare(b.Latency, a.Latency) })
	if len(records) == 0 || records[0].Outcome != flow.Unanswered || len(records) > 1 && records[1].Latency > watched {
		t.Errorf("records %+v, want the first query unanswered, and no wait above %v for the second", records, watched)
	}
}
