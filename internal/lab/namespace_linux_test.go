package lab_test

import (
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"

	"xdpquant/internal/lab"
	"xdpquant/internal/lab/labtest"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestVethCarriesBothIPVersions(t *testing.T) {
	left, right := labtest.Namespace(t), labtest.Namespace(t)
	must(t, lab.Veth(left, right, "left0", "right0"))
	must(t, left.AddAddress("left0", "192.0.2.1/24", "2001:db8::1/64"))
	must(t, right.AddAddress("right0", "192.0.2.2/24", "2001:db8::2/64"))

	for _, address := range []string{"192.0.2.2:80", "[2001:db8::2]:80"} {
		must(t, right.Do(func() error {
			listener, err := net.Listen("tcp", address)
			if err != nil {
				return err
			}
			defer listener.Close()
			return left.Do(func() error {
				conn, err := net.Dial("tcp", address)
				if err != nil {
					return err
				}
				return conn.Close()
			})
		}))
	}
	if _, err := net.InterfaceByName("left0"); err == nil {
		t.Error("the namespace's device is visible outside it")
	}
}

func TestSysctlAndProcessesStayInside(t *testing.T) {
	const path = "/proc/sys/net/ipv4/ip_default_ttl"
	ns := labtest.Namespace(t)
	must(t, ns.Sysctl("net.ipv4.ip_default_ttl", "77"))

	var inside strings.Builder
	cat := exec.Command("cat", path)
	cat.Stdout = &inside
	must(t, ns.Start(cat))
	must(t, cat.Wait())
	outside, err := os.ReadFile(path)
	must(t, err)
	if inside.String() != "77\n" || string(outside) == "77\n" {
		t.Errorf("TTL is %q inside and %q outside, want 77 inside only", inside.String(), outside)
	}
}
