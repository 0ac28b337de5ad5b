package e2e

import (
	"slices"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"xdpquant/internal/lab"
)

// packet is the innermost IPv4 packet of a captured frame, if that is TCP or UDP.
type packet struct {
	lab.Frame
	ip  *layers.IPv4
	tcp *layers.TCP
}

// end is the sequence number after a segment.
func (p packet) end() uint32 {
	end := p.tcp.Seq + uint32(p.ip.Length) - 4*uint32(p.ip.IHL+p.tcp.DataOffset)
	if p.tcp.SYN {
		end++
	}
	return end
}

func (p packet) isFromClient() bool { return p.ip.SrcIP.String() == clientIP }

// wiretap starts a capture, and returns the function that reads it.
func wiretap(t *testing.T, ns *lab.Namespace, name string) func() []packet {
	capture, err := ns.Capture(name)
	must(t, err)
	t.Cleanup(func() { capture.Close() })
	first := layers.LayerTypeEthernet
	if device(t, ns, name).Attrs().EncapType == "none" {
		first = layers.LayerTypeIPv4
	}
	return func() (packets []packet) {
		frames, err := capture.Frames()
		must(t, err)
		for _, frame := range frames {
			found := packet{Frame: frame}
			for _, layer := range gopacket.NewPacket(frame.Head, first, gopacket.NoCopy).Layers() {
				switch layer := layer.(type) {
				case *layers.IPv4:
					found.ip = layer
				case *layers.TCP:
					found.tcp = layer
				}
			}
			if found.ip != nil && (found.tcp != nil || found.ip.Protocol == layers.IPProtocolUDP) {
				packets = append(packets, found)
			}
		}
		return packets
	}
}

// roundTrips times each of the client's segments until its first ACK.
func roundTrips(packets []packet) (trips lab.Durations) {
	for i, sent := range packets {
		if sent.tcp == nil || !sent.Outgoing || !sent.isFromClient() || sent.end() == sent.tcp.Seq {
			continue
		}
		for _, answer := range packets[i:] {
			if answer.tcp != nil && !answer.Outgoing && !answer.isFromClient() && int32(answer.tcp.Ack-sent.end()) >= 0 {
				trips = append(trips, answer.At.Sub(sent.At))
				break
			}
		}
	}
	slices.Sort(trips)
	return trips
}

// transits times each of the client's packets that left, from its latest arrival.
// TCP is matched by sequence number, as it may be cut anew, and UDP by IP identifier.
func transits(arrivals, departures []packet) (stays lab.Durations) {
	for _, out := range departures {
		if !out.isFromClient() {
			continue
		}
		for _, in := range slices.Backward(arrivals) {
			if !in.isFromClient() || in.At.After(out.At) {
				continue
			}
			if in.tcp == nil && in.ip.Id == out.ip.Id || in.tcp != nil && out.tcp.Seq-in.tcp.Seq < in.end()-in.tcp.Seq {
				stays = append(stays, out.At.Sub(in.At))
				break
			}
		}
	}
	slices.Sort(stays)
	return stays
}

// wantMedian holds a flow's median to the true one, give or take some rank and some slack.
func wantMedian(t *testing.T, measured row, truth lab.Durations, rank float64, slack time.Duration) {
	t.Helper()
	median := time.Duration(measured.Quantiles[0].Value)
	t.Logf("%s: median %v of %.0f; captured %v of %d", measured.Key, median, measured.Count, truth.Quantile(0.5), len(truth))
	if low, high := truth.Quantile(0.5-rank)-slack, truth.Quantile(0.5+rank)+slack; median < low || median > high {
		t.Errorf("%s: the median is %v, want %v to %v", measured.Key, median, low, high)
	}
}
