package main

import (
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

func TestUnitsAreFoundOnlyWithoutTheDefaultSocket(t *testing.T) {
	system := fstest.MapFS{"run/xdpquant/eth0/xdpquant.sock": {}, "run/xdpquant/eth1/other": {}}
	if got := unitSockets(system); !slices.Equal(got, []string{"/run/xdpquant/eth0/xdpquant.sock"}) {
		t.Errorf("found %q", got)
	}
	system["run/xdpquant/xdpquant.sock"] = &fstest.MapFile{}
	if got := unitSockets(system); got != nil {
		t.Errorf("found %q beside the default socket", got)
	}
}

func TestManPageHasEveryCommandAndFlag(t *testing.T) {
	page := strings.ReplaceAll(xdpquant(t, manWord).stdout, `\-`, "-")
	for _, command := range commands(&environment{}) {
		for _, flag := range command.Flags {
			if !strings.Contains(page, `.SS \&`+command.Name) || !strings.Contains(page, dashed(flag.Names()[0])) {
				t.Errorf("the page lacks %s %s", command.Name, flag.Names()[0])
			}
		}
	}
}
