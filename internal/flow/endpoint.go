package flow

import (
	"fmt"
	"net/netip"
	"strings"
)

// Endpoint is one end of a flow: an address, and perhaps a port.
type Endpoint struct {
	Addr    Addr
	Port    uint16
	HasPort bool
}

// ParseEndpoint reads ADDR or ADDR:PORT. An IPv6 address needs brackets before
// a port, and may have them without one.
func ParseEndpoint(text string) (Endpoint, error) {
	if both, err := netip.ParseAddrPort(text); err == nil {
		return Endpoint{Addr: AddrFrom(both.Addr()), Port: both.Port(), HasPort: true}, nil
	}
	bare := text
	if strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") {
		bare = text[1 : len(text)-1]
	}
	ip, err := netip.ParseAddr(bare)
	if err != nil {
		return Endpoint{}, fmt.Errorf("%q is not an endpoint: write 192.0.2.9, 192.0.2.9:443, 2001:db8::9 or [2001:db8::9]:443", text)
	}
	return Endpoint{Addr: AddrFrom(ip)}, nil
}

func (e Endpoint) String() string {
	if !e.HasPort {
		return e.Addr.String()
	}
	return netip.AddrPortFrom(e.Addr.IP(), e.Port).String()
}

func (e Endpoint) is(proto Proto, addr Addr, port uint16) bool {
	return addr == e.Addr && (!e.HasPort || proto.HasPorts() && port == e.Port)
}
