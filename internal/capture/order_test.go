package capture

import (
	"cmp"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"xdpquant/internal/capture/capturetest"
	"xdpquant/internal/capture/pcapfile"
	"xdpquant/internal/flow"
	"xdpquant/internal/wiretest"
)

func dialogues(seed uint64) []pcapfile.Frame {
	frames, _ := capturetest.Dialogues(capturetest.Traffic{Seed: seed, Clients: 30, Rounds: 60, IPv6: seed%2 == 0, Timestamps: true, Lossy: true})
	return frames
}

// inOrderOf sorts the frames by when they were written.
func inOrderOf(frames []pcapfile.Frame, writtenAt func(*pcapfile.Frame) int64) []pcapfile.Frame {
	frames, times := slices.Clone(frames), map[int64]int64{}
	for i := range frames {
		times[frames[i].Time] = writtenAt(&frames[i])
	}
	slices.SortStableFunc(frames, func(a, b pcapfile.Frame) int { return cmp.Compare(times[a.Time], times[b.Time]) })
	return frames
}

func TestDisorderGivesTheCleanResult(t *testing.T) {
	for seed, most := range []time.Duration{100 * time.Microsecond, 5 * time.Millisecond, 900 * time.Millisecond} {
		frames, random := dialogues(uint64(seed)), rand.New(rand.NewPCG(uint64(seed), 3))
		jittered := inOrderOf(frames, func(f *pcapfile.Frame) int64 { return f.Time + random.Int64N(int64(most)) })
		readFrames(t, jittered).want(t, matched(frames), "")
	}
}

func TestBurstsOfInterfacesGiveTheCleanResult(t *testing.T) {
	const burst = int64(700 * time.Millisecond)
	frames, random := dialogues(1), rand.New(rand.NewPCG(1, 4))
	bursts := inOrderOf(frames, func(f *pcapfile.Frame) int64 {
		f.Interface = random.Uint32N(3)
		phase := int64(f.Interface) * burst / 3
		return (f.Time+phase)/burst*burst - phase
	})
	readFrames(t, bursts).want(t, matched(frames), "")
}

// The first sign of the quiet interface comes after more packets than a narrow window holds.
func TestABusyInterfaceWaitsForAQuietOne(t *testing.T) {
	frames, _ := capturetest.Dialogues(capturetest.Traffic{Clients: 1000, Rounds: 2})
	var busy, quiet []pcapfile.Frame
	for i, frame := range frames[:2*narrowWindow] {
		if i%100 == 0 {
			quiet = append(quiet, onInterface(0)(frame))
		} else {
			busy = append(busy, onInterface(1)(frame))
		}
	}
	readFrames(t, slices.Concat(busy, quiet)).want(t, matched(frames[:2*narrowWindow]), "")
}

func TestWindowIsAStableSortWithinItsBounds(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	var all, got [][2]int64
	w := newWindow(func(p *parsed) { got = append(got, [2]int64{p.Time, int64(p.Seq)}) })
	for i := range int64(2 * wideWindow) {
		var p parsed
		p.Time, p.Seq = 10_000*(i/8-random.Int64N(min(i/8+1, 5000))), uint32(i)
		all = append(all, [2]int64{p.Time, i})
		if w.add(&p); len(all)-len(got) > wideWindow {
			t.Fatalf("%d packets are held", len(all)-len(got))
		}
	}
	w.flush()
	slices.SortStableFunc(all, func(a, b [2]int64) int { return cmp.Compare(a[0], b[0]) })
	if !slices.Equal(got, all) || w.stepsBack != 0 {
		t.Errorf("the order differs, with %d steps back", w.stepsBack)
	}
}

func TestDisorderBeyondTheWindowIsCounted(t *testing.T) {
	frames := dialogues(1)
	late := map[int64]bool{frames[1000].Time: true, frames[3000].Time: true, frames[5000].Time: true}
	got := readFrames(t, inOrderOf(frames, func(f *pcapfile.Frame) int64 {
		if late[f.Time] {
			return f.Time + 2*windowSpan
		}
		return f.Time
	}))
	if got.wantNote(t, "time steps back at 3 of the packets"); got.counters.Packets != uint64(len(frames)) {
		t.Errorf("%d packets of %d", got.counters.Packets, len(frames))
	}
}

// The order of the file is then the true one.
func TestAClockThatIsSetBackIsNotSorted(t *testing.T) {
	for _, step := range []time.Duration{130 * time.Millisecond, time.Second, time.Hour} {
		frames := dialogues(1)
		for i := len(frames) / 2; i < len(frames); i++ {
			frames[i].Time -= int64(step)
		}
		readFrames(t, frames).want(t, matched(frames), "time steps back at 1 of the packets")
	}
}

func TestALeapOfTheClockIsNamed(t *testing.T) {
	frames := dialogues(1)
	for i := len(frames) / 2; i < len(frames); i++ {
		frames[i].Time += int64(time.Hour)
	}
	readFrames(t, frames).wantNote(t, "time leaps by 1h0m0s in f0")
}

func TestAnAnswerDatedBeforeItsRequestTakesNoTime(t *testing.T) {
	key := wiretest.Key(flow.TCP, "192.0.2.1:40000", "192.0.2.9:53")
	segment := func(key flow.Key, seq, ack uint32, flags wiretest.Flags, payload int) []byte {
		return wiretest.TCP(key, wiretest.Segment{Seq: seq, Ack: ack, Flags: flags, Payload: payload})
	}
	exchanges := [][2][]byte{
		{segment(key, 0, 0, wiretest.SYN, 0), segment(key.Reverse(), 0, 1, wiretest.SYN|wiretest.ACK, 0)},
		{segment(key, 1, 1, wiretest.ACK, 10), segment(key.Reverse(), 1, 11, wiretest.ACK, 5)},
		{segment(key, 11, 6, wiretest.ACK, 10), segment(key.Reverse(), 6, 21, wiretest.ACK, 0)},
		{wiretest.DNS(key, false, 7), wiretest.DNS(key.Reverse(), true, 7)},
		{wiretest.Echo(key, false, 1, 1), wiretest.Echo(key.Reverse(), true, 1, 1)},
	}
	for early, note := range map[time.Duration]string{0: "", 50 * time.Microsecond: "", 3 * time.Millisecond: "5 of the packets are dated over 1 ms after"} {
		var clean, misdated []pcapfile.Frame
		for i, pair := range exchanges {
			at := time.Duration(i) * 50 * time.Millisecond
			clean = append(clean, capturetest.Ethernet(at, pair[0]), capturetest.Ethernet(at, pair[1]))
			misdated = append(misdated, capturetest.Ethernet(at, pair[1]), capturetest.Ethernet(at+early, pair[0]))
		}
		readFrames(t, misdated).want(t, matched(clean), note)
		for i := 0; i < len(misdated); i += 2 {
			slices.Reverse(misdated[i : i+2])
		}
		readFrames(t, misdated).want(t, matched(clean), note)
	}
}

func TestAResendThatCrossesItsACKStaysWhereItIs(t *testing.T) {
	key := wiretest.Key(flow.TCP, "192.0.2.1:40000", "192.0.2.9:80")
	data := wiretest.TCP(key, wiretest.Segment{Seq: 1, Ack: 1, Flags: wiretest.ACK, Payload: 10})
	ack := wiretest.TCP(key.Reverse(), wiretest.Segment{Seq: 1, Ack: 11, Flags: wiretest.ACK})
	frames := []pcapfile.Frame{capturetest.Ethernet(0, data), capturetest.Ethernet(200*time.Millisecond, ack), capturetest.Ethernet(202*time.Millisecond, data)}
	readFrames(t, frames).want(t, matched(frames), "")
}

func TestASilentPipeHoldsNothingBack(t *testing.T) {
	frames, _ := capturetest.Dialogues(capturetest.Traffic{Clients: 1, Rounds: 2})
	synctest.Test(t, func(t *testing.T) {
		source, pipe := io.Pipe()
		files, batches, ended := piped(t, source), make(chan []flow.Record, len(frames)), make(chan error)
		go func() {
			_, _, err := ReadFiles(files, Config{Timeout: flow.DefaultTimeout, Kinds: flow.DefaultKinds(), Prompt: true}, func(batch []flow.Record) error {
				batches <- slices.Clone(batch)
				return nil
			})
			ended <- err
		}()
		// tcpdump's buffer ends anywhere.
		_, err := pipe.Write(append(capturetest.Pcap(t, frames), 1, 2, 3))
		time.Sleep(time.Duration(windowSpan))
		synctest.Wait()
		var got reading
		for len(batches) > 0 {
			got.records = append(got.records, <-batches...)
		}
		got.err = errors.Join(err, pipe.Close(), <-ended)
		got.want(t, matched(frames), "")
	})
}

// synctest fails the test if a stage is left waiting.
func TestAFailingSinkEndsEveryStage(t *testing.T) {
	paths := written(t, capturetest.Pcap(t, slices.Repeat(dialogues(1), 4)))
	synctest.Test(t, func(t *testing.T) {
		full := errors.New("the disk is full")
		if _, _, err := ReadFiles(setOf(t, paths), Config{Timeout: flow.DefaultTimeout, Kinds: flow.DefaultKinds()}, func([]flow.Record) error { return full }); !errors.Is(err, full) {
			t.Errorf("got %v", err)
		}
	})
}
