package capture

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"xdpquant/internal/capture/packet"
	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

const (
	// A warning is due if one packet in so many could not be read.
	unreadOneIn   = 10
	maxListed     = 6
	maxOneWayKeys = 1 << 16
)

// Census counts what the packets of a capture were, to say why some gave no latency.
// Its memory is bounded by the 16 bits of a result's number. The zero value is ready.
type Census struct {
	Packets uint64
	// TCP counts all segments, Data those with more than a probe's byte, and Marks the other SYNs and FINs.
	TCP, Data, Marks uint64
	// TwoWayTCP is set once both directions of a connection were seen.
	TwoWayTCP bool
	Ping, DNS Exchanges
	// Refusals are ICMP errors that quote a packet of the sorts above.
	Refusals uint64

	oneWay  map[flow.Key]struct{}
	untimed map[packet.Result]uint64
	logged  bool
}

// Exchanges counts the two halves of a protocol whose answers repeat a number.
type Exchanges struct{ Requests, Replies uint64 }

// Share is a number of packets, and what they are.
type Share struct {
	Packets uint64
	What    string
}

func (c *Census) add(found packet.Result, p *event.Event) {
	c.Packets++
	c.logged = c.logged || found.Logged
	switch {
	case found.Reason != packet.Timeable:
		if c.untimed == nil {
			c.untimed = map[packet.Result]uint64{}
		}
		c.untimed[found]++
	case p.Context&event.Quoted != 0:
		c.Refusals++
	case p.Key.Proto == flow.TCP:
		c.addTCP(p)
	case p.Key.Proto == flow.ICMP:
		c.Ping.add(p)
	default:
		c.DNS.add(p)
	}
}

func (e *Exchanges) add(p *event.Event) {
	if p.Flags == event.Request {
		e.Requests++
	} else {
		e.Replies++
	}
}

func (c *Census) addTCP(p *event.Event) {
	switch c.TCP++; {
	case p.Flags&event.RST != 0:
	case p.Payload > 1, p.Payload == 1 && p.Flags&event.PSH != 0:
		c.Data++
	case p.Flags&(event.SYN|event.FIN) != 0:
		c.Marks++
	}
	if c.TwoWayTCP {
		return
	}
	if _, c.TwoWayTCP = c.oneWay[p.Key.Reverse()]; c.TwoWayTCP {
		c.oneWay = nil
		return
	}
	// A long scan must not keep a later connection out.
	if c.oneWay == nil || len(c.oneWay) == maxOneWayKeys {
		c.oneWay = map[flow.Key]struct{}{}
	}
	c.oneWay[p.Key] = struct{}{}
}

// shares sorts the packets that were not timeable by whether they may hide some that are.
func (c *Census) shares() (unread, others []Share) {
	byCause := map[cause]uint64{}
	for found, packets := range c.untimed {
		byCause[causeOf(found)] += packets
	}
	for cause, packets := range byCause {
		if cause.hides {
			unread = append(unread, Share{packets, cause.text})
		} else {
			others = append(others, Share{packets, cause.text})
		}
	}
	return unread, others
}

func (c *Census) count(outcome packet.Outcome) (packets uint64) {
	for found, count := range c.untimed {
		if found.Outcome() == outcome {
			packets += count
		}
	}
	return packets
}

func (c *Census) isWorthAWarning(unread []Share) bool {
	return len(unread) > 0 && total(unread)*unreadOneIn >= c.Packets || c.count(packet.UnknownLink) > 0
}

// Untimed are the packets that are neither TCP, pings nor DNS, without those that a warning has listed.
func (c *Census) Untimed() []Share {
	unread, others := c.shares()
	if c.isWorthAWarning(unread) {
		return others
	}
	return append(others, unread...)
}

// explain gives an error if no packet had a known link type.
func (c *Census) explain() (notes []string, err error) {
	unread, _ := c.shares()
	if c.Packets > 0 && c.count(packet.UnknownLink) == c.Packets {
		return nil, errors.New(slices.MinFunc(unread, largestFirst).What)
	}
	if c.isWorthAWarning(unread) {
		notes = List(fmt.Sprintf("Warning: %d of %d packets could not be read, so any latency in them is missing:", total(unread), c.Packets), nil, unread)
	}
	if c.logged {
		notes = append(notes, "Warning: NFLOG holds packets back for up to a second, and they are dated when it lets go. "+
			"The latencies are right only if the rule has --nflog-threshold 1, or queue-threshold 1 in nftables.")
	}
	return notes, nil
}

func total(shares []Share) (packets uint64) {
	for _, share := range shares {
		packets += share.Packets
	}
	return packets
}

func largestFirst(a, b Share) int {
	return cmp.Or(cmp.Compare(b.Packets, a.Packets), cmp.Compare(a.What, b.What))
}

// List has a line for the heading, each leading share, the largest of the others, and the rest.
func List(heading string, leading, others []Share) []string {
	others = slices.SortedFunc(slices.Values(others), largestFirst)
	if len(others) > maxListed {
		rest := others[maxListed-1:]
		others = append(others[:maxListed-1], Share{total(rest), fmt.Sprintf("of %d other sorts", len(rest))})
	}
	shares, width := slices.Concat(leading, others), 0
	for _, share := range shares {
		width = max(width, len(fmt.Sprint(share.Packets)))
	}
	lines := []string{heading}
	for _, share := range shares {
		lines = append(lines, fmt.Sprintf("  %*d  %s", width, share.Packets, share.What))
	}
	return lines
}
