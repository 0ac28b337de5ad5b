package capture

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"xdpquant/internal/capture/capturetest"
	"xdpquant/internal/capture/pcapfile"
	"xdpquant/internal/flow"
	"xdpquant/internal/wiretest"
)

// roundTrips are a segment that is acknowledged in 20 ms, and an answer that is in 3 ms.
func roundTrips(dress wiretest.FileEncapsulation, key flow.Key, start time.Duration) (frames []pcapfile.Frame) {
	add := func(millis time.Duration, key flow.Key, seq, ack uint32, payload int) {
		segment := wiretest.Segment{Seq: seq, Ack: ack, Payload: payload, Flags: wiretest.ACK}
		frame := capturetest.Ethernet(start+millis*time.Millisecond, dress.Wrap(wiretest.TCP(key, segment)))
		frame.Link = dress.Link
		frames = append(frames, frame)
	}
	add(0, key, 1, 1, 60)
	add(20, key.Reverse(), 1, 61, 10)
	add(23, key, 61, 11, 0)
	return frames
}

func clientsOn(port int) []flow.Key {
	return []flow.Key{
		wiretest.Key(flow.TCP, fmt.Sprint("192.0.2.1:", port), "192.0.2.9:9"),
		wiretest.Key(flow.TCP, fmt.Sprint("[2001:db8::1]:", port), "[2001:db8::9]:9"),
	}
}

func recordsOf(t *testing.T, file []byte) (records []flow.Record) {
	t.Helper()
	counters, _, err := ReadFiles(piped(t, bytes.NewReader(file)), Config{Timeout: flow.DefaultTimeout, Kinds: []flow.Kind{flow.RTT}}, func(batch []flow.Record) error {
		records = append(records, batch...)
		return nil
	})
	if err != nil || counters.Unparsed != 0 {
		t.Errorf("%d packets unparsed, error %v", counters.Unparsed, err)
	}
	return records
}

func TestEveryEncapsulationIsTimedByItsInnerFlow(t *testing.T) {
	for _, dress := range wiretest.AllInFiles() {
		t.Run(dress.Name, func(t *testing.T) {
			for _, key := range clientsOn(40000) {
				got := recordsOf(t, capturetest.Pcap(t, roundTrips(dress, key, 0)))
				if len(got) != 2 || got[0].Key != key || got[0].Latency != 20*time.Millisecond || got[1].Key != key.Reverse() || got[1].Latency != 3*time.Millisecond {
					t.Errorf("%v: records %+v, want 20 ms there and 3 ms back", key, got)
				}
			}
		})
	}
}

// The frames are laid out by hand, so a second reader must vouch for them.
func TestTsharkReadsTheEncapsulationsAlike(t *testing.T) {
	capturetest.RequireTshark(t)
	// It lacks the first three. The others it reads only in a big-endian file, with settings, or not as TCP.
	skipped := []string{"switch's", "HDLC with a direction", "ERSPAN III of IP", "big-endian", "L2TPv3", "FabricPath", "first fragment"}
	dresses := slices.DeleteFunc(wiretest.AllInFiles(), func(dress wiretest.FileEncapsulation) bool {
		return slices.ContainsFunc(skipped, func(part string) bool { return strings.Contains(dress.Name, part) })
	})
	var frames []pcapfile.Frame
	for i, dress := range dresses {
		for _, key := range clientsOn(40000 + i) {
			frames = append(frames, roundTrips(dress, key, time.Duration(len(frames))*time.Second)...)
		}
	}
	lines := tsharksRoundTrips(t, frames)
	for i, dress := range dresses {
		there := strings.Count(lines, fmt.Sprintf("9\t%d\t0.020000000\n", 40000+i))
		back := strings.Count(lines, fmt.Sprintf("%d\t9\t0.003000000\n", 40000+i))
		if there != 2 || back != 2 {
			t.Errorf("%s: tshark finds %d and %d round trips, want 2 of each", dress.Name, there, back)
		}
	}
	t.Logf("%d of %d compared", len(dresses), len(wiretest.AllInFiles()))
}

// pcapngOf gives each frame an interface of its own, for its link type.
func pcapngOf(t *testing.T, frames []pcapfile.Frame) []byte {
	var file bytes.Buffer
	writer, err := pcapgo.NewNgWriter(&file, layers.LinkTypeEthernet)
	if err != nil {
		t.Fatal(err)
	}
	for _, frame := range frames {
		info := capturetest.Info(frame)
		var addErr error
		info.InterfaceIndex, addErr = writer.AddInterface(pcapgo.NgInterface{LinkType: layers.LinkType(frame.Link)})
		err = errors.Join(err, addErr, writer.WritePacket(info, frame.Data))
	}
	if err := errors.Join(err, writer.Flush()); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func tsharksRoundTrips(t *testing.T, frames []pcapfile.Frame) string {
	path := filepath.Join(t.TempDir(), "dressed.pcapng")
	if err := os.WriteFile(path, pcapngOf(t, frames), 0o600); err != nil {
		t.Fatal(err)
	}
	lines, err := exec.CommandContext(t.Context(), "tshark", "-n", "-r", path, "-d", "udp.port==8472,vxlan",
		"-d", fmt.Sprintf("mpls.label==%d,pwethcw", wiretest.LabelWithControlWord), "-d", fmt.Sprintf("mpls.label==%d,pwethnocw", wiretest.LabelWithoutOne),
		"-T", "fields", "-e", "tcp.srcport", "-e", "tcp.dstport", "-e", "tcp.analysis.ack_rtt").Output()
	if err != nil {
		t.Fatal(err)
	}
	return string(lines)
}

func TestTheEncapsulatedCasesGiveThePlainRecords(t *testing.T) {
	read := func(t *testing.T, name string) []flow.Record {
		file, err := os.ReadFile(capturetest.Case(t, "captures/"+name+".pcap"))
		if err != nil {
			t.Fatal(err)
		}
		return recordsOf(t, file)
	}
	want := read(t, "plain")
	if len(want) != 22 {
		t.Fatalf("the plain capture has %d round trips, want 22", len(want))
	}
	for _, name := range strings.Fields("erspan1 erspan2 erspan3 gtpu mpls-pw ppp nflog pktap tzsp l2tp capwap llc-snap radiotap") {
		if got := read(t, name); !slices.Equal(got, want) {
			t.Errorf("%s: %+v\nwant %+v", name, got, want)
		}
	}
	read(t, "dns-fragments") // A later fragment is not unparsed.
}
