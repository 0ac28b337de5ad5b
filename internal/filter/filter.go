// Package filter says which flows --only and --except let through.
package filter

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"xdpquant/internal/flow"
)

// MaxItems is the most that each list can have, as the kernel tries them in turn.
const MaxItems = 64

// Item matches a flow if one of its ends has all that the item names.
type Item struct {
	// Proto is zero for any.
	Proto flow.Proto
	// Network is invalid for any address. An IPv4 one is never in its mapped form.
	Network netip.Prefix
	Port    uint16
	HasPort bool
}

// Rules pass a flow that matches one of Only, if there are any, and none of Except.
type Rules struct{ Only, Except []Item }

// Parse reads the values of the two flags.
func Parse(only, except []string) (rules Rules, err error) {
	if rules.Only, err = parseList("--only", only); err == nil {
		rules.Except, err = parseList("--except", except)
	}
	return rules, err
}

func parseList(flag string, texts []string) (items []Item, err error) {
	if len(texts) > MaxItems {
		return nil, fmt.Errorf("%s has %d items: give %d at most, joining addresses into networks", flag, len(texts), MaxItems)
	}
	for _, text := range texts {
		item, ok := ParseItem(strings.TrimSpace(text))
		if !ok {
			return nil, fmt.Errorf("%s cannot use %q: write a port, an address, a network or a protocol, as in 443, 192.0.2.9:443, 192.0.2.0/24, [2001:db8::9]:443 or udp", flag, text)
		}
		items = append(items, item)
	}
	return items, nil
}

// ParseItem reads one item of a list.
func ParseItem(text string) (item Item, ok bool) {
	for _, proto := range []flow.Proto{flow.TCP, flow.UDP, flow.ICMP} {
		if strings.EqualFold(text, proto.String()) {
			return Item{Proto: proto}, true
		}
	}
	if port, err := strconv.ParseUint(strings.TrimPrefix(text, ":"), 10, 16); err == nil {
		return Item{Port: uint16(port), HasPort: true}, true
	}
	place, ok := flow.ParsePlace(text)
	return Item{Network: place.Network, Port: place.Port, HasPort: place.HasPort}, ok
}

// IsEmpty reports whether everything passes.
func (r Rules) IsEmpty() bool { return len(r.Only)+len(r.Except) == 0 }

// Pass judges a whole flow.
func (r Rules) Pass(key flow.Key) bool { return r.PassRow(key, flow.Grouper{By: flow.ByFlow}) }

// PassRow judges a grouping's key by what it has kept. Check must have accepted the grouping.
func (r Rules) PassRow(key flow.Key, grouper flow.Grouper) bool {
	matches := func(item Item) bool {
		switch {
		case item.Proto != 0:
			return item.Proto == key.Proto
		case grouper.By == flow.BySubnet:
			return item.Network.Overlaps(grouper.Prefixes.Subnet(key.Dst))
		}
		return item.has(key.Proto, key.Dst, key.DstPort) || grouper.By != flow.ByService && item.has(key.Proto, key.Src, key.SrcPort)
	}
	return (len(r.Only) == 0 || slices.ContainsFunc(r.Only, matches)) && !slices.ContainsFunc(r.Except, matches)
}

// MatchesLabel judges a row by the fields of its label. One that lacks what the item names does not match.
func (item Item) MatchesLabel(label *flow.Label) bool {
	if item.Proto != 0 {
		return label.Proto == item.Proto.String()
	}
	hasEnd := func(network string, port *uint16) bool {
		place, isKnown := flow.ParsePlace(network)
		return isKnown && (!item.Network.IsValid() || item.Network.Overlaps(place.Network)) && (!item.HasPort || port != nil && *port == item.Port)
	}
	return hasEnd(label.Dst, label.DstPort) || hasEnd(label.Src, label.SrcPort) || hasEnd(label.Subnet, nil)
}

func (item Item) has(proto flow.Proto, addr flow.Addr, port uint16) bool {
	return (!item.Network.IsValid() || item.Network.Contains(addr.IP())) && (!item.HasPort || proto.HasPorts() && item.Port == port)
}

// Check refuses the items that a grouping's keys have lost the answer to.
func (r Rules) Check(by flow.Grouping) error {
	for _, item := range slices.Concat(r.Only, r.Except) {
		if by == flow.ByName || !by.HasPorts() && (item.HasPort || item.Proto != 0) {
			return fmt.Errorf("the rows of --by %s lack what --only or --except asks about: use --by flow or --by service, or filter on attach or analyze", by)
		}
	}
	return nil
}

// Texts are the two lists, as Parse takes them.
func (r Rules) Texts() (only, except []string) { return texts(r.Only), texts(r.Except) }

func texts(items []Item) (all []string) {
	for _, item := range items {
		all = append(all, item.String())
	}
	return all
}

// OrNil is nil for rules that pass everything.
func (r Rules) OrNil() flow.Filter {
	if r.IsEmpty() {
		return nil
	}
	return r
}

// String writes the item as it could be typed.
func (item Item) String() string {
	switch {
	case item.Proto != 0:
		return item.Proto.String()
	case !item.Network.IsValid():
		return strconv.Itoa(int(item.Port))
	case item.Network.IsSingleIP() && item.HasPort:
		return netip.AddrPortFrom(item.Network.Addr(), item.Port).String()
	case item.Network.IsSingleIP():
		return item.Network.Addr().String()
	case item.HasPort:
		return fmt.Sprintf("%s:%d", item.Network, item.Port)
	}
	return item.Network.String()
}
