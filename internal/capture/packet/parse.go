// Package packet parses a captured frame as bpf/parse parses a live one, with the same limits.
//
// Files hold more than an interface shows. What only they are read through is in
// the files named file_*.go, and is tried only before and after the kernel's layers.
package packet

import (
	"xdpquant/internal/capture/pcapfile"
	"xdpquant/internal/event"
	"xdpquant/internal/flow"
)

// layer is the header that comes next, among those that the kernel reads.
type layer uint8

const (
	// layerEnd leaves the result in the cursor.
	layerEnd layer = iota
	layerEthernet
	layerVLAN
	layerPPPoE
	layerMPLS
	layerMPLSPayload
	layerIP
	layerIPv4
	layerIPv6
	layerIPv6Options
	layerIPv6Fragment
	layerAuthentication
	layerGRE
	layerVXLAN
	layerGeneve
	layerERSPAN
	layerGTP
	layerGTPExtension
	layerUDP
	layerDNS
	layerTCP
	layerTCPOption
	layerICMP
	layerICMPv6
)

// MAX_PARSE_STEPS in bpf/.
const maxSteps = 64

// Parse is Examine for a caller that needs no reason.
func Parse(frame *pcapfile.Frame, serverPorts []uint16, p *event.Event) Outcome {
	return Examine(frame, serverPorts, p).Outcome()
}

// Examine overwrites the event, which is valid only if the outcome is Parsed.
// UDP on any of the server ports may be DNS. It is safe for concurrent use.
func Examine(frame *pcapfile.Frame, serverPorts []uint16, p *event.Event) Result {
	var c cursor
	c.start(frame, serverPorts, p)
	first := layerEthernet
	if frame.Link != linkEthernet {
		first = c.link(frame.Link)
	}
	c.walk(first)
	if c.result.Reason != Timeable {
		c.walkBeyondKernel()
	}
	found := c.finish()
	found.Logged = frame.Link == linkNFLOG
	return found
}

// ParseAsKernel reads an Ethernet frame no further than bpf/parse does.
func ParseAsKernel(frame *pcapfile.Frame, serverPorts []uint16, p *event.Event) Outcome {
	var c cursor
	c.start(frame, serverPorts, p)
	c.walk(layerEthernet)
	return c.finish().Outcome()
}

func (c *cursor) start(frame *pcapfile.Frame, serverPorts []uint16, p *event.Event) {
	*p = event.Event{Time: frame.Time, Point: frame.Interface << 22}
	c.packet, c.dnsPorts, c.data, c.end, c.snapped = p, serverPorts, frame.Data, frame.Length, len(frame.Data) < frame.Length
}

func (c *cursor) walk(next layer) {
	step := 0
	for ; next != layerEnd && next != layerTCPOption && step < maxSteps; step++ {
		next = c.step(next)
	}
	// Options come last, and are half the steps of most packets.
	for ; next == layerTCPOption && step < maxSteps; step++ {
		next = c.tcpOption()
	}
	if next != layerEnd {
		c.stop(TooDeep)
	}
}

func (c *cursor) finish() Result {
	switch p := c.packet; {
	case c.result.Reason == Timeable:
		if p.Key.Proto == flow.TCP && p.Flags&(event.ACK|event.SYN|event.RST) == event.ACK {
			readFraming(p, c.data, c.payloadOffset)
		}
	case c.isQuoted() && c.result.Outcome() != Parsed: // A quote may be cut anywhere.
		return Result{Reason: OtherICMP}
	}
	return c.result
}

func (c *cursor) step(current layer) layer {
	switch current {
	case layerEthernet:
		return c.typed(14, 12)
	case layerVLAN:
		return c.typed(4, 2)
	case layerPPPoE:
		return c.pppoe()
	case layerMPLS:
		return c.mpls()
	case layerMPLSPayload:
		return c.mplsPayload()
	case layerIP:
		return c.ipVersion()
	case layerIPv4:
		return c.ipv4()
	case layerIPv6:
		return c.ipv6()
	case layerIPv6Options, layerIPv6Fragment, layerAuthentication:
		return c.extension(current)
	case layerGRE, layerVXLAN, layerGeneve:
		return c.tunnel(current)
	case layerERSPAN:
		return c.erspan()
	case layerGTP:
		return c.gtp()
	case layerGTPExtension:
		return c.gtpExtension()
	case layerUDP:
		return c.udp()
	case layerDNS:
		return c.dns()
	case layerTCP:
		return c.tcp()
	case layerICMP:
		return c.icmp(false)
	default:
		return c.icmp(true)
	}
}
