package capture

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"xdpquant/internal/capture/capturetest"
	"xdpquant/internal/capture/pcapfile"
	"xdpquant/internal/flow"
	"xdpquant/internal/input"
	"xdpquant/internal/stats"
)

// reading is all that a capture gave.
type reading struct {
	records  []flow.Record
	counters stats.Counters
	notes    string
	err      error
}

// matched passes frames straight to the matcher, with no file and no change of order.
func matched(frames []pcapfile.Frame) reading {
	matcher := NewMatcher(Config{Timeout: flow.DefaultTimeout, Kinds: flow.DefaultKinds()}, seed)
	for i := range frames {
		matcher.Observe(&frames[i])
	}
	matcher.Finish()
	return reading{records: matcher.Records, counters: matcher.Counters}
}

// written names the files f0, f1 and so on.
func written(t *testing.T, files ...[]byte) (paths []string) {
	folder := t.TempDir()
	for i, file := range files {
		paths = append(paths, filepath.Join(folder, fmt.Sprint("f", i)))
		if err := os.WriteFile(paths[i], file, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return paths
}

func setOf(t *testing.T, paths []string) input.Set {
	files, err := input.NewSet(t.Context(), paths, nil)
	if err != nil {
		t.Fatal(err)
	}
	return files
}

func piped(t *testing.T, stdin io.Reader) input.Set {
	files, err := input.NewSet(t.Context(), []string{"-"}, stdin)
	if err != nil {
		t.Fatal(err)
	}
	return files
}

func (r *reading) collect(batch []flow.Record) error {
	r.records = append(r.records, batch...)
	return nil
}

func readPaths(t *testing.T, paths ...string) (got reading) {
	var notes []string
	got.counters, notes, got.err = ReadFiles(setOf(t, paths), Config{Timeout: flow.DefaultTimeout, Kinds: flow.DefaultKinds()}, got.collect)
	got.notes = strings.ReplaceAll(strings.Join(notes, "\n"), filepath.Dir(paths[0])+string(filepath.Separator), "")
	return got
}

func readFrames(t *testing.T, frames []pcapfile.Frame) reading {
	return readPaths(t, written(t, capturetest.Pcapng(t, frames))...)
}

// want asks for the same records in the same order, and for notes that hold a text, or for none.
func (r reading) want(t *testing.T, clean reading, note string) {
	t.Helper()
	if r.wantNote(t, note); len(clean.records) == 0 {
		t.Error("there is nothing to compare")
	}
	if !slices.Equal(r.records, clean.records) || r.counters.Retransmitted != clean.counters.Retransmitted {
		strange := r.notIn(clean)
		t.Errorf("%d records and %d resends, want %d and %d; %d differ, such as %+v", len(r.records), r.counters.Retransmitted,
			len(clean.records), clean.counters.Retransmitted, len(strange), strange[:min(len(strange), 2)])
	}
}

func (r reading) wantNote(t *testing.T, note string) {
	t.Helper()
	if r.err != nil || !strings.Contains(r.notes, note) || note == "" && r.notes != "" {
		t.Errorf("got %q and the error %v, want %q", r.notes, r.err, note)
	}
}

func (r reading) notIn(other reading) []flow.Record {
	known := map[flow.Record]bool{}
	for _, record := range other.records {
		known[record] = true
	}
	return slices.DeleteFunc(slices.Clone(r.records), func(record flow.Record) bool { return known[record] })
}
