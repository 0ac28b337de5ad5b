package loader

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"xdpquant/internal/stats"

	"github.com/cilium/ebpf"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

func newOldSite(t *testing.T) site {
	s := newSite(t)
	s.programs.withoutTCX = true
	return s
}

func (s site) qdisc() netlink.QdiscAttrs {
	return netlink.QdiscAttrs{LinkIndex: s.link("veth0").Attrs().Index, Parent: netlink.HANDLE_CLSACT, Handle: netlink.MakeHandle(0xffff, 0)}
}

// addForeign adds another agent's egress filter, whose verdict ends the chain.
func (s site) addForeign(priority, protocol uint16) {
	_ = s.ns.Netlink().QdiscAdd(&netlink.Clsact{QdiscAttrs: s.qdisc()})
	check(s, s.ns.Netlink().FilterAdd(&netlink.BpfFilter{
		FilterAttrs: netlink.FilterAttrs{LinkIndex: s.qdisc().LinkIndex, Parent: leaving.parent, Priority: priority, Protocol: protocol, Handle: 1},
		Fd:          constantProgram(s, ebpf.SchedCLS, 0, 0).FD(), Name: "other", DirectAction: true,
	}))
}

func (s site) expectEgress(want ...string) {
	s.Helper()
	var got []string
	for _, filter := range s.filters("veth0", leaving) {
		name, _, _ := strings.Cut(filter.(*netlink.BpfFilter).Name, "/")
		got = append(got, fmt.Sprint(name, " ", filter.Attrs().Priority))
	}
	if !slices.Equal(got, want) {
		s.Errorf("the egress filters are %q, want %q", got, want)
	}
}

func (s site) repair(attachments *Attachments) {
	check(s, s.ns.Do(func() error { attachments.Repair(); return nil }))
}

func TestClsactGoesFirstAndLeavesOthersAlone(t *testing.T) {
	for _, c := range []struct {
		priority, protocol uint16
		want               []string
	}{
		{10, unix.ETH_P_ALL, []string{"xdpquant 9", "other 10"}},
		{1, unix.ETH_P_ALL, []string{"xdpquant 1", "other 1"}},
		{1, unix.ETH_P_IP, []string{"other 1", "xdpquant 2"}},
	} {
		s := newOldSite(t)
		s.addForeign(c.priority, c.protocol)
		attachments := must(s.attach(HookTC, "veth0"))(t)
		s.repair(attachments)
		s.expectEgress(c.want...)
		if got := attachments.Interfaces()[0]; got.Egress != "clsact" || got.Ingress != "tc" {
			t.Errorf("%+v", got)
		}
		check(t, attachments.Close())
		s.expectEgress(fmt.Sprint("other ", c.priority))
	}
}

func TestClsactComesBackAndMovesAhead(t *testing.T) {
	s := newOldSite(t)
	attachments := must(s.attach(HookTC, "veth0"))(t)
	s.addForeign(5, unix.ETH_P_IP)
	s.repair(attachments)
	s.expectEgress("xdpquant 4", "other 5")

	check(t, s.ns.Netlink().QdiscDel(&netlink.Clsact{QdiscAttrs: s.qdisc()}))
	attachments.Repair() // From another namespace it can only look.
	if got := attachments.Interfaces()[0]; got.Egress != stats.HookGone || got.Ingress != stats.HookGone {
		t.Errorf("without a qdisc: %+v", got)
	}
	s.repair(attachments)
	if _, filters := s.hooks("veth0"); filters != 2 {
		t.Errorf("%d filters after the repair, want 2", filters)
	}
}

func TestClsactClearsOnlyAbandonedFilters(t *testing.T) {
	s := newOldSite(t)
	s.addForeign(3, unix.ETH_P_ALL)
	living, killed := must(s.attach(HookTC, "veth0"))(t), must(s.attach(HookTC, "veth0"))(t)
	s.expectEgress("xdpquant 2", "xdpquant 2", "other 3")
	check(t, killed.namespace.claim.Close()) // All that SIGKILL does.

	check(t, must(s.attach(HookTC, "veth0"))(t).Close())
	s.expectEgress("xdpquant 2", "other 3")
	if got := living.Interfaces()[0]; got.Egress != "clsact" || got.Ingress != "tc" {
		t.Errorf("the living instance: %+v", got)
	}
}

func TestIngressQdiscIsNeverReplaced(t *testing.T) {
	s := newOldSite(t)
	check(t, s.ns.Netlink().QdiscAdd(&netlink.Ingress{QdiscAttrs: s.qdisc()}))
	if _, err := s.attach(HookTC, "veth0"); err == nil || !strings.Contains(err.Error(), "ingress qdisc") {
		t.Errorf("error %v", err)
	}
}

func TestRepairStaysInItsNamespace(t *testing.T) {
	s, elsewhere := newSite(t), newSite(t)
	attachments := must(s.attach(HookTC, "veth0"))(t)
	check(t, attachments.list[0].release(every))
	elsewhere.repair(attachments)
	if _, programs := elsewhere.hooks("veth0"); programs != 0 {
		t.Errorf("%d programs were attached in another namespace", programs)
	}
}
