package capture

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"xdpquant/internal/capture/capturetest"
	"xdpquant/internal/capture/pcapfile"
	"xdpquant/internal/flow"
)

const pcapHeaderSize = 24

func gzipped(t *testing.T, file []byte) []byte {
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, err := packer.Write(file)
	if err := errors.Join(err, packer.Close()); err != nil {
		t.Fatal(err)
	}
	return packed.Bytes()
}

// rotated gives pieces of so many packets, in mixed formats.
func rotated(t *testing.T, frames []pcapfile.Frame, packets int) (files [][]byte) {
	for part := range slices.Chunk(frames, packets) {
		switch len(files) % 3 {
		case 0:
			files = append(files, capturetest.Pcap(t, part))
		case 1:
			files = append(files, capturetest.Pcapng(t, part))
		default:
			files = append(files, gzipped(t, capturetest.Pcap(t, part)))
		}
	}
	return files
}

func shuffled(files [][]byte) [][]byte {
	rand.New(rand.NewPCG(6, 6)).Shuffle(len(files), func(i, j int) { files[i], files[j] = files[j], files[i] })
	return files
}

// dealt gives each frame to one of so many files.
func dealt(frames []pcapfile.Frame, count int, choose func(pcapfile.Frame) int) [][]pcapfile.Frame {
	parts := make([][]pcapfile.Frame, count)
	for _, frame := range frames {
		to := choose(frame) % count
		parts[to] = append(parts[to], frame)
	}
	return parts
}

func isFromServer(frame pcapfile.Frame) int { return int(frame.Data[26] >> 7) }

func TestRotatedFilesAreOneCapture(t *testing.T) {
	frames, random := dialogues(1), rand.New(rand.NewPCG(7, 7))
	jittered := inOrderOf(frames, func(f *pcapfile.Frame) int64 { return f.Time + random.Int64N(int64(5*time.Millisecond)) })
	for _, packets := range []int{150, 5000} {
		for _, frames := range [][]pcapfile.Frame{frames, jittered} {
			files := append(rotated(t, frames, packets), nil, capturetest.Pcap(t, frames[:1])[:pcapHeaderSize], gzipped(t, nil))
			readPaths(t, written(t, shuffled(files)...)...).want(t, matched(dialogues(1)), "")
		}
	}
}

func TestRealCapturesSurviveRotation(t *testing.T) {
	for _, path := range capturetest.Real(t) {
		frames := capturetest.Frames(t, path)
		if len(frames) > 10_000 || slices.ContainsFunc(frames, func(f pcapfile.Frame) bool { return f.Link != frames[0].Link }) {
			continue
		}
		got, whole := readPaths(t, written(t, shuffled(rotated(t, frames, 100))...)...), readPaths(t, path)
		if !slices.Equal(got.records, whole.records) || strings.Contains(got.notes, "are missing") || got.err != nil {
			t.Errorf("%s: %d records, want %d: %s %v", path, len(got.records), len(whole.records), got.notes, got.err)
		}
	}
}

func TestPiecesWithTheSameTimesKeepTheirOrder(t *testing.T) {
	frames, _ := capturetest.Dialogues(capturetest.Traffic{Clients: 3, Rounds: 30})
	for i := range frames {
		frames[i].Time -= frames[i].Time % int64(time.Second)
	}
	paths := written(t, rotated(t, frames, 20)...)
	slices.Reverse(paths)
	got := readPaths(t, paths...)
	got.notes = "" // Such a clock seems to pause between some pieces.
	got.want(t, matched(frames), "")
}

func TestFilesOfEachDirectionAreMerged(t *testing.T) {
	frames := dialogues(1)
	sides := dealt(frames, 2, isFromServer)
	files := slices.Concat(rotated(t, sides[0], 3000), rotated(t, sides[1], 2000))
	readPaths(t, written(t, shuffled(files)...)...).want(t, matched(frames), "")
	files = slices.Concat(slices.Delete(rotated(t, sides[0], 3000), 1, 2), rotated(t, sides[1], len(frames)))
	readPaths(t, written(t, files...)...).wantNote(t, "between f0 and f1")
}

func TestFilesOfEachInterfaceHoldCopies(t *testing.T) {
	frames := dialogues(2)
	forwarded := slices.Clone(frames)
	for i := range forwarded {
		forwarded[i].Time += int64(5 * time.Millisecond)
	}
	readPaths(t, written(t, capturetest.Pcap(t, forwarded), capturetest.Pcap(t, frames))...).want(t, matched(frames), "")
}

type closerFunc func()

func (f closerFunc) Close() error { f(); return nil }

func TestThousandsOfFilesAreNotOpenAtOnce(t *testing.T) {
	frames, _ := capturetest.Dialogues(capturetest.Traffic{Clients: 200, Rounds: 80})
	turn := 0
	for most, parts := range map[int][][]pcapfile.Frame{
		1:           slices.Collect(slices.Chunk(frames, len(frames)/2000)),
		maxOpen + 1: dealt(frames, 2000, func(pcapfile.Frame) int { turn++; return turn }),
	} {
		var pieces []*piece
		open, peak := 0, 0
		for _, part := range parts {
			file := capturetest.Pcap(t, part)
			pieces = append(pieces, &piece{open: func() (*bufio.Reader, io.Closer, error) {
				open++
				peak = max(peak, open)
				return bufio.NewReader(bytes.NewReader(file)), closerFunc(func() { open-- }), nil
			}})
		}
		var got reading
		got.counters, _, _, got.err = read(pieces, Config{Timeout: flow.DefaultTimeout, Kinds: flow.DefaultKinds()}, got.collect)
		if got.want(t, matched(frames), ""); peak > most || open != 0 {
			t.Errorf("%d files were open at once, and %d still are; want %d and none", peak, open, most)
		}
	}
}

func TestAPieceAtFaultIsNamed(t *testing.T) {
	frames := dialogues(1)
	files := rotated(t, frames, len(frames)/2+1)
	cut := written(t, files[0], files[1][:len(files[1])-1])
	readPaths(t, cut...).want(t, matched(frames[:len(frames)-1]), "f1 is cut short")
	for _, stub := range [][]byte{files[0][:10], gzipped(t, files[0])[:5], gzipped(t, files[0])[:20]} {
		readPaths(t, written(t, files[0], files[1], stub)...).want(t, matched(frames), "f2 is cut short")
	}
	for want, file := range map[string][]byte{
		"f1: this is not a capture":                  []byte("path,ms\n/a,1\n"),
		"f1: this is a Microsoft Network Monitor":    []byte("GMBU\x00\x02"),
		"f1: after packet 1: the capture is damaged": append(capturetest.Pcap(t, frames[:1]), bytes.Repeat([]byte{0xff}, 16)...),
	} {
		if err := readPaths(t, written(t, files[0], file)...).err; err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestEachCompressionMayBeCutShort(t *testing.T) {
	frames := dialogues(1)
	whole, clean := capturetest.Pcap(t, frames), matched(frames)
	// Blocks are unpacked whole, so the file must have several.
	for _, command := range [][]string{{"gzip"}, {"zstd"}, {"xz", "-0"}, {"lz4", "-B4"}, {"bzip2", "-1"}} {
		t.Run(command[0], func(t *testing.T) {
			packer := exec.CommandContext(t.Context(), command[0], append(command[1:], "-c")...)
			packer.Stdin = bytes.NewReader(whole)
			packed, err := packer.Output()
			if errors.Is(err, exec.ErrNotFound) {
				t.Skip(err)
			} else if err != nil {
				t.Fatal(err)
			}
			readPaths(t, written(t, packed)...).want(t, clean, "")
			for _, length := range []int{len(packed) / 3, len(packed) / 2, len(packed) - 9, len(packed) - 8, len(packed) - 4, len(packed) - 1} {
				got := readPaths(t, written(t, packed[:length])...)
				if got.counters.Packets == 0 {
					t.Fatalf("%d bytes of %d gave nothing: %v", length, len(packed), got.err)
				}
				got.want(t, matched(frames[:got.counters.Packets]), "cut short")
			}
		})
	}
}

func TestAMissingPieceGivesNoFalseRecord(t *testing.T) {
	for seed := range uint64(4) {
		frames := dialogues(seed)
		parts := slices.Collect(slices.Chunk(slices.Clone(frames), len(frames)/5))
		if seed >= 2 { // The piece after the gap begins with a later burst than it goes on with.
			parts[3] = slices.Concat(parts[3][800:900], parts[3][:800], parts[3][900:])
		}
		files := rotated(t, slices.Concat(parts...), len(frames)/5)
		got := readPaths(t, written(t, slices.Delete(files, 2, 3)...)...)
		got.wantNote(t, "packets are missing in the")
		// A resend whose original is missing passes for an original, which makes it quicker.
		var slowest time.Duration
		for _, record := range matched(frames).records {
			slowest = max(slowest, record.Latency)
		}
		for _, record := range got.records {
			if record.Outcome == flow.Unanswered || record.Latency > slowest {
				t.Errorf("seed %d: %+v", seed, record)
			}
		}
	}
}

func TestCapturesOfTwoDaysAreEachFinished(t *testing.T) {
	first, second := dialogues(1)[:9000], dialogues(2)
	for i := range second {
		second[i].Time += int64(24 * time.Hour)
	}
	want := matched(first)
	want.records = append(want.records, matched(second).records...)
	want.counters.Add(matched(second).counters)
	readPaths(t, written(t, capturetest.Pcap(t, second), capturetest.Pcap(t, first))...).want(t, want, "between f1 and f0")
}

// Each three bytes give a frame its time and its file. Whatever they are, no packet is lost.
func FuzzTimesAndFiles(f *testing.F) {
	frames, _ := capturetest.Dialogues(capturetest.Traffic{Clients: 3, Rounds: 5})
	f.Add(bytes.Repeat([]byte{1, 20, 0, 250, 24, 1, 3, 31, 2}, 40))
	f.Fuzz(func(t *testing.T, plan []byte) {
		var parts [4][]pcapfile.Frame
		count, now := min(len(plan)/3, len(frames)), frames[0].Time
		for i, frame := range frames[:count] {
			now += int64(int8(plan[3*i])) << (plan[3*i+1] % 64)
			frame.Time = now
			parts[plan[3*i+2]%4] = append(parts[plan[3*i+2]%4], frame)
		}
		var pieces []*piece
		for _, part := range parts {
			if len(part) > 0 {
				file := capturetest.Pcapng(t, part)
				pieces = append(pieces, &piece{open: func() (*bufio.Reader, io.Closer, error) { return bufio.NewReader(bytes.NewReader(file)), nil, nil }})
			}
		}
		if len(pieces) == 0 {
			t.Skip()
		}
		counters, _, _, err := read(pieces, Config{Timeout: flow.DefaultTimeout, Kinds: flow.DefaultKinds()}, new(reading).collect)
		if err != nil || counters.Packets != uint64(count) {
			t.Errorf("%d packets of %d: %v", counters.Packets, count, err)
		}
	})
}
