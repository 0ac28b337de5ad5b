package packet

import (
	"slices"
	"testing"

	"xdpquant/internal/capture/capturetest"
	"xdpquant/internal/capture/pcapfile"
	"xdpquant/internal/event"
	"xdpquant/internal/wiretest"
)

// FuzzParse also checks that a snap length changes no field but the options and the framing.
func FuzzParse(f *testing.F) {
	links := []uint16{linkEthernet, linkRaw, linkNull, linkCooked, linkCooked2}
	for i, frame := range capturetest.Random(1, 60, 2) {
		f.Add(frame.Data, uint8(0), uint16(i%160))
		f.Add(frame.Data[14:], uint8(i), uint16(i%160))
	}
	for i, dress := range wiretest.AllInFiles() {
		if !slices.Contains(links, dress.Link) {
			links = append(links, dress.Link)
		}
		f.Add(dress.Wrap(segment(client4)), uint8(slices.Index(links, dress.Link)), uint16(60+i))
		f.Add(dress.Wrap(wiretest.DNS(client6, false, 1)), uint8(slices.Index(links, dress.Link)), uint16(200-i))
	}
	f.Fuzz(func(t *testing.T, data []byte, link uint8, snap uint16) {
		frame := pcapfile.Frame{Link: links[int(link)%len(links)], Data: data, Length: len(data)}
		var whole, cut event.Event
		outcome := Parse(&frame, nil, &whole)
		// Only a header that names the link type behind it can name an unknown one.
		namesLink := frame.Link == linkPPI || frame.Link == linkPktap || frame.Link == linkPktapApple
		if outcome == UnknownLink && !namesLink || outcome == Parsed && whole.Payload >= whole.Bytes {
			t.Fatalf("outcome %d: %+v", outcome, whole)
		}
		frame.Data = data[:min(int(snap), len(data))]
		// A tunnel that only its content shows is plain UDP once that is cut off.
		if found := Examine(&frame, nil, &cut); found.Outcome() != Parsed || found.Reason != Timeable && whole.Bytes != cut.Bytes {
			return
		}
		cut.SACK, cut.Bits, cut.Timestamp, cut.Echo = whole.SACK, whole.Bits, whole.Timestamp, whole.Echo
		if cut.Framing, cut.Units, cut.UnitCount = whole.Framing, whole.Units, whole.UnitCount; cut != whole {
			t.Fatalf("whole: %+v\n  cut: %+v", whole, cut)
		}
	})
}

// FuzzFraming also checks that a snap length changes what a segment is taken for only with a mark, or past its first unit.
func FuzzFraming(f *testing.F) {
	for _, script := range wiretest.FramingScripts {
		for i, step := range script.Steps {
			f.Add(step.Start, uint16(i))
		}
	}
	f.Fuzz(func(t *testing.T, payload []byte, snap uint16) {
		whole := event.Event{Payload: uint32(len(payload))}
		cut := whole
		readFraming(&whole, payload, 0)
		readFraming(&cut, payload[:min(int(snap), len(payload))], 0)
		if whole.Is(event.Cut) || whole.UnitCount > event.MaxUnits || whole.Framing >= event.TLS && whole.UnitCount == 0 {
			t.Fatalf("whole: %+v", whole)
		}
		family := func(s event.Event) event.Framing {
			if s.Framing == event.TLSHandshake {
				return event.TLS
			}
			return s.Framing
		}
		if !cut.Is(event.Cut) && family(cut) != family(whole) && cut.Framing != event.HTTP2 {
			t.Fatalf("whole: %+v\n  cut: %+v", whole, cut)
		}
	})
}

func TestAFrameBeyondTheSnapLengthIsNoted(t *testing.T) {
	payload := append(wiretest.Frame(http2Headers, 1, 40), wiretest.Frame(http2Headers, 3, 40)...)
	for snap, want := range map[int]bool{30: true, 57: true, 58: false} {
		seen := event.Event{Payload: uint32(len(payload))}
		if readFraming(&seen, payload[:snap], 0); seen.Is(event.Cut) != want {
			t.Errorf("%d bytes: %+v, want cut: %t", snap, seen, want)
		}
	}
}
