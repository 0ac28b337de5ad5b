package e2e

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"xdpquant/internal/lab"
	"xdpquant/internal/lab/labtest"
	"xdpquant/internal/stats"
)

// awaitInterfaces waits until just these are listed, each with both hooks.
func (s *shell) awaitInterfaces(want ...string) {
	s.t.Helper()
	var got []string
	if !eventually(func() bool {
		got = nil
		for _, found := range s.status().Interfaces {
			if got = append(got, found.Name); found.Ingress == stats.HookGone || found.Egress == stats.HookGone {
				return false
			}
		}
		return slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want)))
	}) {
		s.t.Fatalf("status lists %q, want %q with all hooks", got, want)
	}
}

func TestAPatternFollowsTwoHundredVeths(t *testing.T) {
	needSpeed(t, "attaches to 200 interfaces")
	const early, total, deleted, requests = 160, 200, 20, 5
	host := labtest.Namespace(t)
	bridge := &netlink.Bridge{LinkAttrs: netlink.NewLinkAttrs()}
	bridge.Name = "bridge0"
	must(t, errors.Join(host.Sysctl("net.ipv6.conf.default.disable_ipv6", "1"), host.Netlink().LinkAdd(bridge), host.Netlink().LinkSetUp(bridge)))
	var names []string
	var guests []*lab.Namespace
	address := func(guest int) string { return fmt.Sprint("192.0.2.", guest+1) }
	growTo := func(count int) {
		for i := len(guests); i < count; i++ {
			guest, name := labtest.Namespace(t), fmt.Sprint("veth", i)
			must(t, errors.Join(guest.Sysctl("net.ipv6.conf.default.disable_ipv6", "1"), lab.Veth(host, guest, name, edge)))
			must(t, errors.Join(host.Netlink().LinkSetMaster(device(t, host, name), bridge), guest.AddAddress(edge, address(i)+"/24")))
			guests, names = append(guests, guest), append(names, name)
		}
	}

	growTo(early)
	sh, start := newShell(t, host), time.Now()
	instance := sh.attachTo("veth*", "--kind", "response")
	t.Logf("attaching to %d took %v", early, time.Since(start))
	growTo(total)
	sh.awaitInterfaces(names...)

	// Each guest talks once, so that early and late ones meet.
	want := map[string]float64{}
	for i := range total / 2 {
		peer := total - 1 - i
		client, server := hosts{client: guests[i], server: guests[peer]}.connect(t, "tcp", address(peer), "80")
		for range requests {
			exchange(t, client, server, make([]byte, 100), make([]byte, 100), 0)
		}
		want["tcp "+client.LocalAddr().String()+" > "+client.RemoteAddr().String()] = requests
	}
	for _, name := range names[:deleted] {
		must(t, host.Netlink().LinkDel(device(t, host, name)))
	}
	sh.awaitInterfaces(names[deleted:]...)

	var table struct{ Flows []row }
	sh.decode(&table, "top", "-n", "1000")
	for _, found := range table.Flows {
		if found.Count != want[found.Key] {
			t.Errorf("%s counts %g, want %g", found.Key, found.Count, want[found.Key])
		}
	}
	if len(table.Flows) != len(want) {
		t.Errorf("top lists %d flows, want %d", len(table.Flows), len(want))
	}
	if status := sh.run("status"); strings.Count(status, "interface ") != 1 || strings.Count(instance.stderr.String(), "\n") != 1 {
		t.Errorf("want one line for all interfaces in each of:\n%s\n%s", &instance.stderr, status)
	}
	start = time.Now()
	sh.run("detach")
	sh.expect(0, instance)
	t.Logf("detaching from %d took %v", total-deleted, time.Since(start))
}

func TestAPatternWaitsAndFollowsNames(t *testing.T) {
	t.Parallel()
	ns := labtest.Namespace(t)
	sh := newShell(t, ns)
	wantText(t, sh.expect(2, sh.start("attach", "pod[0")).stderr.String(), `"pod[0" is no valid pattern`)
	must(t, lab.Veth(ns, ns, "fixed0", "other0"))
	instance := sh.attachTo("pod?", "fixed0", "fix*", "--hook", "xdp")
	wantText(t, sh.run("status"), "pod?: nothing matches yet")
	sh.awaitInterfaces("fixed0")

	must(t, lab.Veth(ns, ns, "pod0", "pod1"))
	sh.awaitInterfaces("fixed0", "pod0", "pod1")
	for old, name := range map[string]string{"pod0": "pod7", "pod1": "retired"} {
		link := device(t, ns, old)
		must(t, errors.Join(ns.Netlink().LinkSetDown(link), ns.Netlink().LinkSetName(link, name)))
	}
	sh.awaitInterfaces("fixed0", "pod7")
	if !eventually(func() bool { return !device(t, ns, "retired").Attrs().Xdp.Attached }) {
		t.Error("an interface that no longer matches keeps its hook")
	}
	said := instance.stderr.String()
	if wantText(t, said, "No interface matches pod? yet"); strings.Count(said, "pod?: native XDP") != 1 || strings.Contains(said, "fix*") {
		t.Errorf("want one warning for pod?, and no word of fix*:\n%s", said)
	}
}
