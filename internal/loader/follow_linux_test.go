package loader

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/lab"
	"xdpquant/internal/lab/labtest"
	"xdpquant/internal/stats"
)

func (s site) follow(pattern Pattern) (attachments *Attachments) {
	check(s, s.ns.Do(func() (err error) {
		attachments, err = s.programs.Attach(nil, HookTC, nil, pattern)
		return err
	}))
	s.Cleanup(func() { attachments.Close() })
	return attachments
}

func (s site) addPods(pairs int) {
	for i := range pairs {
		check(s, lab.Veth(s.ns, s.ns, fmt.Sprint("pod", 2*i), fmt.Sprint("pod", 2*i+1)))
	}
}

func TestEveryMatchGetsItsTurnToBeRepaired(t *testing.T) {
	s := newOldSite(t)
	const pods = 3 * checksPerRepair
	s.addPods(pods / 2)
	attachments := s.follow("pod*")
	for _, a := range attachments.list {
		check(t, a.egress.Close())
	}
	for range pods / checksPerRepair {
		s.repair(attachments)
	}
	for i := range pods {
		if _, filters := s.hooks(fmt.Sprint("pod", i)); filters != 2 {
			t.Errorf("pod%d has %d filters, want 2", i, filters)
		}
	}
}

func TestAMatchBeyondTransitsRoomSaysSo(t *testing.T) {
	if testing.Short() {
		t.Skip("skipped under -short: it attaches to 256 interfaces")
	}
	labtest.RequireBTF(t)
	s := site{newRig(t, Config{Kinds: []flow.Kind{flow.Transit}}), labtest.Namespace(t)}
	attachments, room := s.follow("pod*"), len(bpfExits{}.List)
	s.addPods(room/2 + 1)
	s.repair(attachments)
	start := time.Now()
	s.repair(attachments)
	t.Logf("a repair with nothing to do took %v", time.Since(start))
	got := attachments.Interfaces()
	if len(got) != room+2 {
		t.Fatalf("%d interfaces are listed, want %d", len(got), room+2)
	}
	for i, device := range got {
		_, hooks := s.hooks(device.Name)
		if refused := i >= room; strings.Contains(device.Note, "at most 256") != refused || (hooks == 0) != refused {
			t.Errorf("interface %d has %d hooks: %+v", i, hooks, device)
		}
	}
}

// countedBinding counts the questions about it, each of which takes the RTNL lock.
type countedBinding struct {
	binding
	asked *int
}

func (b countedBinding) runs() bool {
	*b.asked++
	return b.binding.runs()
}

func TestHooksAreCheckedOnlyOnNewsOrPatrol(t *testing.T) {
	s := newSite(t)
	s.addPods(4)
	attachments, asked := s.follow("pod*"), 0
	for range repairsPerPatrol { // for the news of the attach itself
		s.repair(attachments)
	}
	for _, a := range attachments.list {
		a.egress = countedBinding{a.egress, &asked}
	}
	check(t, s.ns.Netlink().LinkSetDown(s.link("pod3")))
	states := map[string]string{}
	for _, device := range attachments.Interfaces() {
		states[device.Name] = device.State
	}
	if asked > 0 || len(states) != 8 || states["pod3"] != stats.StateDown {
		t.Errorf("a query asked about %d hooks, and found %v", asked, states)
	}
	time.Sleep(1500 * ms) // The news of a lost carrier can be a second late.
	if s.repair(attachments); asked == 0 {
		t.Error("news of an interface brought no check")
	}
	asked = 0
	for range 3 * repairsPerPatrol {
		s.repair(attachments)
	}
	if asked != 3 {
		t.Errorf("%d checks without news, want three patrols", asked)
	}
}
