package packet

import (
	"math/rand/v2"
	"slices"
	"testing"

	"xdpquant/internal/capture/capturetest"
	"xdpquant/internal/capture/pcapfile"
	"xdpquant/internal/event"
	"xdpquant/internal/flow"
	"xdpquant/internal/wiretest"
)

var (
	client4 = wiretest.Key(flow.TCP, "192.0.2.1:40312", "192.0.2.9:443")
	client6 = wiretest.Key(flow.TCP, "[2001:db8::1]:40312", "[2001:db8::9]:443")
)

func segment(key flow.Key) []byte {
	return wiretest.TCP(key, wiretest.Segment{Seq: 7, Flags: wiretest.ACK, Payload: 40})
}

func examine(link uint16, data []byte, serverPorts ...uint16) (Result, event.Event) {
	var seen event.Event
	found := Examine(&pcapfile.Frame{Link: link, Data: data, Length: len(data)}, serverPorts, &seen)
	return found, seen
}

func TestACutHeaderIsBlamedOnTheSnapLength(t *testing.T) {
	const payload = 40
	// Only their content shows these, so a cut one is taken for what holds it.
	byContent := []string{"Teredo", "L2TPv3 in IP, with a cookie"}
	for _, dress := range wiretest.AllInFiles() {
		whole := dress.Wrap(segment(client4))
		for snap := range len(whole) - payload - 16 { // MACsec has a trailer.
			var seen event.Event
			found := Examine(&pcapfile.Frame{Link: dress.Link, Data: whole[:snap], Length: len(whole)}, nil, &seen)
			if found.Reason != Snapped && !slices.Contains(byContent, dress.Name) {
				t.Errorf("%s cut to %d bytes: %+v", dress.Name, snap, found)
				break
			}
		}
	}
}

func TestDNSFromATunnelsPortIsStillDNS(t *testing.T) {
	for _, port := range []uint16{portGTP, portVXLAN, portGeneve, portLinuxVXLAN, portL2TP, portGRE, portVXLANGPE, portCAPWAP, portMPLS, portTZSP} {
		for _, serverPort := range []uint16{53, 8053} {
			key := client4
			key.Proto, key.SrcPort, key.DstPort = flow.UDP, port, serverPort
			// The numbers are how the headers of GTP-U, L2TP, TZSP and CAPWAP begin.
			for _, id := range []uint16{0x30ff, 0x0002, 0x0100, 0x0010} {
				message := append([]byte{byte(id >> 8), byte(id), 0x80, 0, 0, 1}, make([]byte, 60)...)
				found, seen := examine(linkEthernet, wiretest.UDP(key.Reverse(), message), 8053)
				if found.Reason != Timeable || seen.Key != key.Reverse() || seen.Seq != uint32(id) {
					t.Errorf("answer %#x to %v: %+v, %+v", id, key, found, seen)
				}
			}
		}
	}
}

func TestAPseudowireIsReadWhateverItsMACs(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 6))
	for i := range 256 * 40 {
		key := []flow.Key{client4, client6}[random.IntN(2)]
		inner := segment(key)
		for at := range 12 {
			inner[at] = byte(random.Uint32())
		}
		frame := wiretest.Pseudowire(inner, random.IntN(2) == 0, byte(i))
		if found, seen := examine(linkEthernet, frame); found.Reason != Timeable || seen.Key != key {
			t.Errorf("%x: %+v, %v", frame, found, seen.Key)
		}
	}
}

// The source address lies where a bare pseudowire has its EtherType.
func TestIPBehindLabelsIsNotTakenForEthernet(t *testing.T) {
	for _, source := range []string{"8.0.69.0:9", "134.221.96.0:9", "129.0.0.7:9", "8.6.0.1:9", "[2001:db8:800:4500::1]:9"} {
		key := wiretest.Key(flow.TCP, source, "8.0.69.1:80")
		if !key.Src.IP().Is4() {
			key.Dst = client6.Dst
		}
		plain := segment(key)
		frame := slices.Concat(plain[:12], []byte{0x88, 0x47, 0, 2, 1, 64}, plain[14:])
		if found, seen := examine(linkEthernet, frame); found.Reason != Timeable || seen.Key != key {
			t.Errorf("%v: %+v, %v", key, found, seen.Key)
		}
	}
}

func TestAnErrorAboutACopyRefusesNothing(t *testing.T) {
	collector := wiretest.Key(flow.UDP, "198.51.100.1:0", "198.51.100.2:0")
	for _, mirror := range wiretest.Mirrors {
		copied := mirror.Wrap(segment(client4))
		if found, _ := examine(linkEthernet, wiretest.Unreachable(collector, copied, len(copied)-14)); found.Reason != OtherICMP {
			t.Errorf("%s: %+v", mirror.Name, found)
		}
	}
}

func TestPktapTellsInterfacesApart(t *testing.T) {
	points := map[uint32]bool{}
	for _, device := range []string{"en0", "en1", "bridge100", "en0"} {
		_, seen := examine(linkPktap, wiretest.Pktap(device, linkEthernet, segment(client4)))
		points[seen.Point] = true
	}
	if len(points) != 3 {
		t.Errorf("three interfaces have the points %v", points)
	}
}

// With the kernel's equivalence test, this makes a file give all that an interface would.
func TestAFileIsReadAtLeastAsTheKernelReads(t *testing.T) {
	compared := 0
	for _, frame := range capturetest.Random(2, 150, 30) {
		var ofKernel, ofFile event.Event
		if ParseAsKernel(&frame, nil, &ofKernel) != Parsed || ofKernel.Key.Proto == flow.UDP && ofKernel.Flags == 0 {
			continue
		}
		if compared++; Parse(&frame, nil, &ofFile) != Parsed || ofFile != ofKernel {
			t.Fatalf("%x\n  file: %+v\nkernel: %+v", frame.Data, ofFile, ofKernel)
		}
	}
	if compared < 1000 {
		t.Errorf("only %d frames were compared", compared)
	}
}

func TestParsingAllocatesNothing(t *testing.T) {
	var seen event.Event
	for _, dress := range wiretest.AllInFiles() {
		data := dress.Wrap(segment(client6))
		frame := pcapfile.Frame{Link: dress.Link, Data: data, Length: len(data)}
		if count := testing.AllocsPerRun(10, func() { Parse(&frame, nil, &seen) }); count > 0 {
			t.Errorf("%s: %v allocations", dress.Name, count)
		}
	}
}
