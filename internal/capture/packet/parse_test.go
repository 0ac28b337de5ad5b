package packet

import (
	"testing"

	"xdpquant/internal/capture/capturetest"
	"xdpquant/internal/capture/pcapfile"
)

// FuzzParse also checks that a snap length changes no field but the SACK blocks.
func FuzzParse(f *testing.F) {
	links := []uint16{linkEthernet, linkRaw, linkNull, linkCooked, linkCooked2}
	for i, frame := range capturetest.Random(1, 60, 2) {
		f.Add(frame.Data, uint8(0), uint16(i%160))
		f.Add(frame.Data[14:], uint8(i), uint16(i%160))
	}
	f.Fuzz(func(t *testing.T, data []byte, link uint8, snap uint16) {
		frame := pcapfile.Frame{Link: links[int(link)%len(links)], Data: data, Length: len(data)}
		var whole, cut Packet
		outcome := whole.Parse(&frame)
		if outcome >= UnknownLink || outcome == Parsed && whole.Payload >= whole.Bytes {
			t.Fatalf("outcome %d: %+v", outcome, whole)
		}
		frame.Data = data[:min(int(snap), len(data))]
		if cut.Parse(&frame) != Parsed {
			return
		}
		if cut.SACK, cut.HasSACK = whole.SACK, whole.HasSACK; cut != whole {
			t.Fatalf("whole: %+v\n  cut: %+v", whole, cut)
		}
	})
}
